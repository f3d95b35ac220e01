// Makes custom attributes from their blobs (ECMA-335 II.23.3).

import type { BlobReader } from '../../metadata/blob-reader.ts';
import { BadImageError } from '../../metadata/errors.ts';
import { ElementType, TypeFlags } from '../../metadata/flags.ts';
import { deeper } from '../../metadata/signature-walk.ts';
import { call, type Steps, type Word } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { Assembly } from '../../types/assembly.ts';
import { ManagedError } from '../../types/errors.ts';
import { sizeOf, storageOf } from '../../types/layout.ts';
import { methodNamed } from '../../types/lookup.ts';
import type { Method } from '../../types/members.ts';
import { ArrayLayout, Header } from '../../types/object-layout.ts';
import type { Type } from '../../types/type.ts';
import type { MemberTable } from '../members.ts';
import { methodOfInfo, typeOfObject } from './handles.ts';
import { blobAt } from './marshalling.ts';

const PROLOG = 1;
const Tag = { type: 0x50, boxed: 0x51, property: 0x54, enum: 0x55 } as const;

const malformed = (): ManagedError => new ManagedError('System.Reflection.CustomAttributeFormatException');

/** Reads values as objects. The library keeps its place in the blob in the variable at `cursor`. */
class ArgumentReader {
  readonly blob: BlobReader;
  private readonly vm: Vm;
  private readonly module: number;

  constructor(vm: Vm, module: number, cursor: number, end: number) {
    const start = vm.memory.pointer(cursor);
    this.vm = vm;
    this.module = module;
    this.blob = blobAt(vm, start, end - start);
  }

  *taggedType(depth = 0): Steps<Type> {
    const { system } = this.vm;
    const tag = this.blob.u8();
    if (tag === Tag.type) return system.core('System.Type');
    if (tag === Tag.boxed) return system.object;
    if (tag === ElementType.vector) return system.vector(yield* this.taggedType(deeper(depth)));
    if (tag !== Tag.enum) return system.primitive(tag);
    const type = yield* this.namedType();
    if (type === 0) throw malformed();
    return typeOfObject(this.vm, type);
  }

  *value(type: Type, depth = 0): Steps<number> {
    const { objects, memory, system } = this.vm;
    if (type === system.object) return yield* this.value(yield* this.taggedType(), deeper(depth));
    if (type.is('System.Type')) return yield* this.namedType();
    if (type.kind === 'vector') return yield* this.vector(type, deeper(depth));
    if (type === system.string) {
      const text = this.blob.serializedString();
      return text === undefined ? 0 : objects.string(text);
    }
    if (!type.underlying.isPrimitive) throw malformed();
    const box = objects.create(type);
    memory.bytes.set(this.blob.take(sizeOf(type)), box + Header.size);
    return box;
  }

  private *vector(type: Type, depth: number): Steps<number> {
    const { objects, memory } = this.vm;
    const { element } = type;
    const length = this.blob.i32();
    if (length === -1) return 0;
    if (length < 0 || length > this.blob.remaining) throw malformed();
    const vector = objects.vector(type, length);
    for (let index = 0; index < length; index++) {
      const address = vector + ArrayLayout.elements + index * sizeOf(element);
      if (element.isReference) memory.setPointer(address, yield* this.value(element, depth));
      else memory.bytes.set(this.blob.take(sizeOf(element)), address);
    }
    return vector;
  }

  private *namedType(): Steps<number> {
    const { system, objects } = this.vm;
    const name = this.blob.serializedString();
    if (name === undefined) return 0;
    const resolve = methodNamed(
      system.core('System.Reflection.TypeNameResolver'),
      'GetTypeReferencedByCustomAttribute',
    );
    return yield* call(resolve, objects.string(name), this.module);
  }
}

/** Reads on from the library's place in a blob, and moves that place. */
function* reading<Result>(
  vm: Vm,
  module: number,
  cursor: number,
  end: number,
  read: (reader: ArgumentReader) => Steps<Result>,
): Steps<Result> {
  const reader = new ArgumentReader(vm, module, cursor, end);
  try {
    const result = yield* read(reader);
    vm.memory.setPointer(cursor, vm.memory.pointer(cursor) + reader.blob.position);
    return result;
  } catch (error) {
    throw error instanceof BadImageError ? malformed() : error;
  }
}

function unboxed({ memory }: Vm, type: Type, object: number): Word {
  const storage = storageOf(type) ?? 'ref';
  if (storage === 'ref') return object;
  const address = object + Header.size;
  return storage === 'i64' ? memory.view.getBigInt64(address, true) : memory.read(storage, address);
}

function* createInstance(
  vm: Vm,
  module: number,
  type: Type,
  info: number,
  cursor: number,
  end: number,
  namedCount: number,
): Steps<number> {
  const method = methodOfInfo(vm, info);
  const args = yield* reading(vm, module, cursor, end, function* (reader) {
    if (reader.blob.u16() !== PROLOG) throw malformed();
    const words: Word[] = [];
    for (const parameter of method.signature.parameters)
      words.push(unboxed(vm, parameter, yield* reader.value(parameter)));
    vm.memory.write('i32', namedCount, reader.blob.remaining > 0 ? reader.blob.u16() : 0);
    return words;
  });
  const attribute = vm.objects.create(type);
  yield* call(method, attribute, ...args);
  return attribute;
}

function namedArgument(
  vm: Vm,
  module: number,
  cursor: number,
  end: number,
  name: number,
  isProperty: number,
  declaredType: number,
  result: number,
): Steps {
  const { memory } = vm;
  return reading(vm, module, cursor, end, function* (reader) {
    memory.write('u8', isProperty, Number(reader.blob.u8() === Tag.property));
    const type = yield* reader.taggedType();
    memory.setPointer(name, yield* reader.value(vm.system.string));
    memory.setPointer(result, yield* reader.value(type));
    memory.setPointer(declaredType, vm.constants.runtimeType(type));
  });
}

function parseUsage(
  vm: Vm,
  address: number,
  size: number,
  targets: number,
  multiple: number,
  inherited: number,
): boolean {
  const { memory } = vm;
  const blob = blobAt(vm, address, size);
  if (blob.u16() !== PROLOG) return false;
  memory.write('i32', targets, blob.i32());
  memory.write('i32', multiple, 0);
  memory.write('i32', inherited, 1);
  for (let count = blob.u16(); count > 0; count--) {
    blob.skip(2);
    memory.write('i32', blob.serializedString() === 'Inherited' ? inherited : multiple, blob.u8());
  }
  return true;
}

/** An attribute class that another assembly keeps to itself is left out, unless that assembly has friends. */
function isVisible(_: Vm, { definition }: Type, __: Method, ___: Type, decorated: Assembly): boolean {
  if (!definition || definition.assembly === decorated) return true;
  const isHidden = (definition.flags & TypeFlags.visibility) === 0;
  return !isHidden || definition.assembly.hasAttribute('System.Runtime.CompilerServices.InternalsVisibleToAttribute');
}

export const ATTRIBUTE_MEMBERS: MemberTable = {
  'System.Reflection.CustomAttribute': {
    'CreateCustomAttributeInstance(RuntimeModule, RuntimeType, IRuntimeMethodInfo, IntPtr&, IntPtr, Int32&)':
      createInstance,
    'GetPropertyOrFieldData(RuntimeModule, IntPtr&, IntPtr, String&, Boolean&, RuntimeType&, Object&)': namedArgument,
    'ParseAttributeUsageAttribute(IntPtr, Int32, Int32*, Int32*, Int32*)': parseUsage,
  },
  'System.RuntimeMethodHandle': {
    'IsCAVisibleFromDecoratedType(QCallTypeHandle, RuntimeMethodHandleInternal, QCallTypeHandle, QCallModule)':
      isVisible,
  },
};
