// `Marshal.SizeOf`, `OffsetOf`, and the copying of structs to and from native memory.

import { readPointer, writePointer } from '../../runtime/memory.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import { ManagedError } from '../../types/errors.ts';
import { offsetOf, sizeOf } from '../../types/layout.ts';
import { hasNativeLayout, type NativeField, type NativeForm, nativeFormOf } from '../../types/native-layout.ts';
import { ArrayLayout, Form, Header } from '../../types/object-layout.ts';
import type { Type } from '../../types/type.ts';
import type { MemberTable } from '../members.ts';
import { typeOfObject } from './handles.ts';
import { utf16At } from './marshalling.ts';

const ASCII_LIMIT = 0x80;

const fieldsOf = (form: NativeForm): readonly NativeField[] => (form.kind === 'struct' ? form.fields : []);

const encode = (text: string, isWide: boolean): Buffer => Buffer.from(`${text}\0`, isWide ? 'utf16le' : 'utf8');

const refusal = (message: string, parameter: string): ManagedError =>
  new ManagedError('System.ArgumentException', `${message} (Parameter '${parameter}')`);

function requirePresent(value: number, parameter: string): void {
  if (value === 0)
    throw new ManagedError('System.ArgumentNullException', `Value cannot be null. (Parameter '${parameter}')`);
}

function formOfStructure(type: Type, parameter: string): NativeForm {
  if (hasNativeLayout(type)) return nativeFormOf(type);
  throw refusal('The specified structure must be blittable or have layout information.', parameter);
}

/** Where the offsets of an object's fields count from. */
const dataOf = (type: Type, object: number): number => (type.isValueType ? object + Header.size : object);

/** `value` is the address of a managed value, which must be readable. `native` starts out as zeros. */
function* toNative(vm: Vm, form: NativeForm, value: number, native: Buffer): Steps {
  const { memory } = vm;
  const object = (): number => memory.pointer(value);
  switch (form.kind) {
    case 'bytes':
      native.set(memory.slice(value, form.size));
      break;
    case 'boolean':
      if (memory.bytes[value] !== 0) native.writeIntLE(form.size === 2 ? -1 : 1, 0, form.size);
      break;
    case 'narrowChar':
      native.write(memory.read('u16', value) < ASCII_LIMIT ? String.fromCharCode(memory.bytes[value]) : '?');
      break;
    case 'inlineText':
      if (object() !== 0) encode(memory.text(object()), form.isWide).copy(native, 0, 0, form.size - form.alignment);
      break;
    case 'textPointer': {
      if (object() === 0) break;
      const bytes = encode(memory.text(object()), form.isWide);
      const copy = vm.native.allocate(bytes.length);
      memory.bytes.set(bytes, copy);
      writePointer(native, 0, copy);
      break;
    }
    case 'inlineArray':
      if (object() !== 0) yield* arrayToNative(vm, form, object(), native);
      break;
    case 'struct':
      for (const { field, offset, form: inner } of form.fields)
        yield* toNative(vm, inner, value + offsetOf(field), native.subarray(offset));
  }
}

function* arrayToNative(vm: Vm, form: NativeForm & { kind: 'inlineArray' }, array: number, native: Buffer): Steps {
  if (vm.memory.lengthOf(array) < form.count) {
    throw new ManagedError(
      'System.ArgumentException',
      'Type could not be marshaled because the length of an embedded array instance does not match the declared length in the layout.',
    );
  }
  const stride = sizeOf(vm.tables.typeOf(array).element);
  yield* vm.openObject(array, Form.unreadable);
  for (let index = 0; index < form.count; index++) {
    const element = array + ArrayLayout.elements + index * stride;
    yield* toNative(vm, form.element, element, native.subarray(index * form.element.size));
  }
}

function fromNative(vm: Vm, form: NativeForm, type: Type, value: number, native: Buffer): void {
  const { memory, objects } = vm;
  const own = native.subarray(0, form.size);
  switch (form.kind) {
    case 'bytes':
      memory.bytes.set(own, value);
      break;
    case 'boolean':
      memory.bytes[value] = Number(own.some(Boolean));
      break;
    case 'narrowChar':
      memory.write('u16', value, own.toString().charCodeAt(0));
      break;
    case 'inlineText':
      memory.setPointer(value, objects.string(own.toString(form.isWide ? 'utf16le' : 'utf8').split('\0')[0]));
      break;
    case 'textPointer': {
      const text = readPointer(own, 0);
      memory.setPointer(value, text && objects.string(form.isWide ? utf16At(vm, text) : memory.utf8(text)));
      break;
    }
    case 'inlineArray': {
      const array = objects.vector(type, form.count);
      for (let index = 0; index < form.count; index++) {
        const element = array + ArrayLayout.elements + index * sizeOf(type.element);
        fromNative(vm, form.element, type.element, element, own.subarray(index * form.element.size));
      }
      memory.setPointer(value, array);
      break;
    }
    case 'struct':
      for (const { field, offset, form: inner } of form.fields)
        fromNative(vm, inner, field.type, value + offsetOf(field), own.subarray(offset));
  }
}

/** Frees the strings that `toNative` copied. */
function destroy(vm: Vm, form: NativeForm, native: Buffer): void {
  if (form.kind === 'textPointer') vm.native.free(readPointer(native, 0));
  for (const { offset, form: inner } of fieldsOf(form)) destroy(vm, inner, native.subarray(offset));
  for (let index = 0; form.kind === 'inlineArray' && index < form.count; index++)
    destroy(vm, form.element, native.subarray(index * form.element.size));
}

function* structureToPointer(vm: Vm, object: number, pointer: number, deletesOld: number): Steps {
  requirePresent(pointer, 'ptr');
  requirePresent(object, 'structure');
  const type = vm.tables.typeOf(object);
  if (type.typeArguments.length > 0)
    throw refusal('The specified object must not be an instance of a generic type.', 'structure');
  const form = formOfStructure(type, 'structure');
  if (deletesOld) destroy(vm, form, yield* vm.readBytes(pointer, form.size));
  const native = Buffer.alloc(form.size);
  yield* vm.openObject(object, Form.unreadable);
  yield* toNative(vm, form, dataOf(type, object), native);
  yield* vm.writeBytes(pointer, native);
}

function* pointerToStructure(vm: Vm, pointer: number, object: number, allowsBoxes: number): Steps {
  const type = vm.tables.typeOf(object);
  if (type.isValueType && !allowsBoxes) throw refusal('The structure must not be a value class.', 'structure');
  const form = formOfStructure(type, 'structure');
  const native = yield* vm.readBytes(pointer, form.size);
  yield* vm.openObject(object, Form.unwritable);
  fromNative(vm, form, type, dataOf(type, object), native);
}

export const STRUCTURE_MEMBERS: MemberTable = {
  'System.Runtime.InteropServices.Marshal': {
    'SizeOfHelper(RuntimeType, Boolean)': (_, type: Type) =>
      type.kind === 'pointer' ? sizeOf(type) : nativeFormOf(type).size,
    'OffsetOf(IntPtr)': (vm, handle: number) => {
      const wanted = vm.fieldIds.at(handle);
      return fieldsOf(nativeFormOf(wanted.owner)).find(({ field }) => field === wanted)?.offset;
    },
    'StructureToPtr(Object, IntPtr, Boolean)': structureToPointer,
    'PtrToStructureHelper(IntPtr, Object, Boolean)': pointerToStructure,
    'DestroyStructure(IntPtr, Type)': function* (vm, pointer: number, type: number) {
      requirePresent(pointer, 'ptr');
      requirePresent(type, 'structuretype');
      const form = formOfStructure(typeOfObject(vm, type), 'structuretype');
      destroy(vm, form, yield* vm.readBytes(pointer, form.size));
    },
  },
};
