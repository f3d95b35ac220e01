// Copies values between their managed and native forms, for marshalling stubs and for `Marshal`.
//
// `value` is the address of a managed value, which must be open. `native` is its native form's bytes. What a form
// points to comes from the program's `malloc`, so native code may free it, and the reverse.

import { Global } from '../../ir/memory-map.ts';
import { readPointer, writePointer } from '../../runtime/memory.ts';
import { outOfMemory } from '../../runtime/native-memory.ts';
import { call, type Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import { ManagedError } from '../../types/errors.ts';
import { offsetOf, sizeOf } from '../../types/layout.ts';
import { methodNamed } from '../../types/lookup.ts';
import type { Method } from '../../types/members.ts';
import { isBlittable, type NativeForm } from '../../types/native-layout.ts';
import { elementsOffset, Form } from '../../types/object-layout.ts';
import type { Type } from '../../types/type.ts';
import { allocateBlock, freeBlock } from '../platform/memory.ts';
import { readText } from './text.ts';

type Builder = Extract<NativeForm, { isWide: boolean }>;

const ASCII_LIMIT = 0x80;
const MAX_UTF8_BYTES_PER_CHAR = 3;

const encode = (text: string, isWide: boolean): Buffer => Buffer.from(`${text}\0`, isWide ? 'utf16le' : 'utf8');

const coreMethod = ({ system }: Vm, className: string, key: string): Method => methodNamed(system.core(className), key);
const marshal = (vm: Vm, key: string): Method => coreMethod(vm, 'System.Runtime.InteropServices.Marshal', key);
const ofBuilder = (vm: Vm, key: string): Method => coreMethod(vm, 'System.Text.StringBuilder', key);

function* copyOf(vm: Vm, bytes: Buffer): Steps<number> {
  const block = allocateBlock(vm, Math.max(1, bytes.length));
  if (block === 0) throw outOfMemory();
  yield* vm.writeBytes(block, bytes);
  return block;
}

function* elementsToNative(vm: Vm, element: NativeForm, array: number, count: number, native: Buffer): Steps {
  const type = vm.tables.typeOf(array);
  for (let index = 0; index < count; index++) {
    yield* vm.openObject(array, Form.unreadable);
    const value = array + elementsOffset(type) + index * sizeOf(type.element);
    yield* toNative(vm, element, value, native.subarray(index * element.size));
  }
}

function* elementsFromNative(vm: Vm, element: NativeForm, array: number, native: Buffer): Steps {
  const type = vm.tables.typeOf(array);
  const first = array + elementsOffset(type);
  const count = vm.memory.lengthOf(array);
  if (isBlittable(element)) return yield* vm.writeBytes(first, native.subarray(0, count * element.size));
  for (let index = 0; index < count; index++)
    yield* fromNative(
      vm,
      element,
      type.element,
      first + index * sizeOf(type.element),
      native.subarray(index * element.size),
    );
}

function* builderSize(vm: Vm, { isWide }: Builder, builder: number): Steps<number> {
  return ((yield* call(ofBuilder(vm, 'get_Capacity'), builder)) + 2) * (isWide ? 2 : MAX_UTF8_BYTES_PER_CHAR);
}

/** What an array, a `StringBuilder` or an object of a class is copied to. It is left as zeros unless `isFilled`. */
export function* contentsToNative(vm: Vm, form: NativeForm, object: number, isFilled = true): Steps<Buffer> {
  if (form.kind === 'builderPointer') {
    const bytes = Buffer.alloc(yield* builderSize(vm, form, object));
    if (isFilled) bytes.set(encode(vm.memory.text(yield* call(ofBuilder(vm, 'ToString()'), object)), form.isWide));
    return bytes;
  }
  if (form.kind === 'arrayPointer') {
    const count = vm.memory.lengthOf(object);
    const bytes = Buffer.alloc(count * form.element.size);
    if (isFilled) yield* elementsToNative(vm, form.element, object, count, bytes);
    return bytes;
  }
  if (!('contents' in form)) throw new Error(`a ${form.kind} has no contents`);
  const bytes = Buffer.alloc(form.contents.size);
  yield* vm.openObject(object, Form.unreadable);
  if (isFilled) yield* toNative(vm, form.contents, object, bytes);
  return bytes;
}

/** The reverse, into an object that exists. */
export function* contentsFromNative(vm: Vm, form: NativeForm, object: number, pointer: number): Steps {
  if (form.kind === 'builderPointer') {
    const text = yield* readText(vm, pointer, form.isWide);
    yield* call(ofBuilder(vm, 'Clear'), object);
    yield* call(ofBuilder(vm, 'Append(String)'), object, vm.objects.string(text));
  } else if (form.kind === 'arrayPointer') {
    const bytes = yield* vm.readBytes(pointer, vm.memory.lengthOf(object) * form.element.size);
    yield* elementsFromNative(vm, form.element, object, bytes);
  } else if (form.kind === 'objectPointer') {
    const bytes = yield* vm.readBytes(pointer, form.contents.size);
    yield* fromNative(vm, form.contents, vm.tables.typeOf(object), object, bytes);
  }
}

/** `native` starts out as zeros. */
export function* toNative(vm: Vm, form: NativeForm, value: number, native: Buffer, isFilled = true): Steps {
  const { memory } = vm;
  switch (form.kind) {
    case 'bytes':
      return native.set(memory.slice(value, form.size));
    case 'boolean':
      if (memory.bytes[value] !== 0) native.writeIntLE(form.size === 2 ? -1 : 1, 0, form.size);
      return;
    case 'narrowChar':
      native.write(memory.read('u16', value) < ASCII_LIMIT ? String.fromCharCode(memory.bytes[value]) : '?');
      return;
    case 'date':
      native.writeDoubleLE(yield* call(coreMethod(vm, 'System.DateTime', 'ToOADate'), value));
      return;
    case 'struct':
      for (const { field, offset, form: inner } of form.fields)
        yield* toNative(vm, inner, value + offsetOf(field), native.subarray(offset));
      return;
    default:
      if (memory.pointer(value) !== 0) yield* objectToNative(vm, form, memory.pointer(value), native, isFilled);
  }
}

function* objectToNative(vm: Vm, form: NativeForm, object: number, native: Buffer, isFilled: boolean): Steps {
  const { memory } = vm;
  switch (form.kind) {
    case 'inlineText':
      encode(memory.text(object), form.isWide).copy(native, 0, 0, form.size - form.alignment);
      return;
    case 'textPointer':
      return writePointer(native, 0, yield* copyOf(vm, encode(memory.text(object), form.isWide)));
    case 'basicString':
      return writePointer(native, 0, yield* call(marshal(vm, 'StringToBSTR'), object));
    case 'callback':
      return writePointer(
        native,
        0,
        yield* call(marshal(vm, 'GetFunctionPointerForDelegateInternal(Delegate)'), object),
      );
    case 'handle':
      yield* vm.openObject(object, Form.unreadable);
      native.writeBigInt64LE(BigInt(vm.objects.get(object, 'handle')));
      return;
    case 'inlineArray':
      if (memory.lengthOf(object) >= form.count)
        return yield* elementsToNative(vm, form.element, object, form.count, native);
      throw new ManagedError(
        'System.ArgumentException',
        'Type could not be marshaled because the length of an embedded array instance does not match the declared length in the layout.',
      );
    case 'inlineObject':
      return native.set(yield* contentsToNative(vm, form, object));
    default:
      writePointer(native, 0, yield* copyOf(vm, yield* contentsToNative(vm, form, object, isFilled)));
  }
}

/** `count` is the length of an array that `native` points to. */
export function* fromNative(vm: Vm, form: NativeForm, type: Type, value: number, native: Buffer, count = 1): Steps {
  const own = native.subarray(0, form.size);
  const bytes = Buffer.alloc(form.kind === 'struct' ? 0 : sizeOf(type));
  switch (form.kind) {
    case 'struct':
      for (const { field, offset, form: inner } of form.fields)
        yield* fromNative(vm, inner, field.type, value + offsetOf(field), own.subarray(offset));
      return;
    case 'bytes':
      return yield* vm.writeBytes(value, own);
    case 'boolean':
      bytes[0] = Number(own.some(Boolean));
      break;
    case 'narrowChar':
      bytes.writeUInt16LE(own.toString().charCodeAt(0));
      break;
    case 'date':
      yield* call(coreMethod(vm, 'System.DateTime', 'FromOADate'), own.readDoubleLE());
      // The result has more bits than a number holds.
      bytes.set(vm.memory.slice(Global.cells, bytes.length));
      break;
    case 'handle': {
      const handle = vm.memory.pointer(value);
      if ((handle === 0 ? 0n : BigInt(vm.objects.get(handle, 'handle'))) === own.readBigInt64LE()) return;
      throw new ManagedError(
        'System.NotSupportedException',
        'A handle in a field cannot be made or changed by native code.',
      );
    }
    default:
      writePointer(bytes, 0, yield* objectFromNative(vm, form, type, own, count));
  }
  yield* vm.writeBytes(value, bytes);
}

function* objectFromNative(vm: Vm, form: NativeForm, type: Type, native: Buffer, count: number): Steps<number> {
  const { objects } = vm;
  // A collection may come before the object is stored.
  const kept = (object: number): number => {
    vm.scheduler.currentRoots.push(object);
    return object;
  };
  if (form.kind === 'inlineText')
    return objects.string(native.toString(form.isWide ? 'utf16le' : 'utf8').split('\0')[0]);
  if (form.kind === 'inlineArray' || form.kind === 'inlineObject') {
    const object = kept(form.kind === 'inlineArray' ? objects.vector(type, form.count) : objects.create(type));
    if (form.kind === 'inlineArray') yield* elementsFromNative(vm, form.element, object, native);
    else yield* fromNative(vm, form.contents, type, object, native);
    return object;
  }
  const pointer = readPointer(native, 0);
  if (pointer === 0) return 0;
  if (form.kind === 'textPointer') return objects.string(yield* readText(vm, pointer, form.isWide));
  if (form.kind === 'basicString') return yield* call(marshal(vm, 'PtrToStringBSTR'), pointer);
  if (form.kind === 'callback') {
    const convert = marshal(vm, 'GetDelegateForFunctionPointerInternal(IntPtr, RuntimeType)');
    return yield* call(convert, pointer, vm.constants.runtimeType(type));
  }
  const object = kept(form.kind === 'arrayPointer' ? objects.vector(type, count) : objects.create(type));
  if (form.kind === 'builderPointer') yield* call(ofBuilder(vm, '.ctor()'), object);
  yield* contentsFromNative(vm, form, object, pointer);
  return object;
}

/** Frees all that `native` points to. */
export function* destroy(vm: Vm, form: NativeForm, native: Buffer, count = 1): Steps {
  if (form.kind === 'struct')
    for (const { offset, form: inner } of form.fields) yield* destroy(vm, inner, native.subarray(offset));
  if (form.kind === 'inlineObject') yield* destroy(vm, form.contents, native);
  if (form.kind === 'inlineArray') yield* destroyEach(vm, form.element, native, form.count);
  const pointer = form.kind.endsWith('Pointer') || form.kind === 'basicString' ? readPointer(native, 0) : 0;
  if (pointer === 0) return;
  if (form.kind === 'arrayPointer' && !isBlittable(form.element))
    yield* destroyEach(vm, form.element, yield* vm.readBytes(pointer, count * form.element.size), count);
  if (form.kind === 'objectPointer')
    yield* destroy(vm, form.contents, yield* vm.readBytes(pointer, form.contents.size));
  if (form.kind === 'basicString') yield* call(marshal(vm, 'FreeBSTR'), pointer);
  else yield* freeBlock(vm, pointer) ?? [];
}

function* destroyEach(vm: Vm, element: NativeForm, native: Buffer, count: number): Steps {
  for (let index = 0; index < count; index++) yield* destroy(vm, element, native.subarray(index * element.size));
}
