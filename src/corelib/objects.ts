// What `ValueType` and `Stream` ask the runtime about a class.

import { ElementType } from '../metadata/flags.ts';
import { call, type Steps } from '../runtime/steps.ts';
import type { Vm } from '../runtime/vm.ts';
import { resolveVirtual } from '../types/dispatch.ts';
import { ManagedError } from '../types/errors.ts';
import { layoutOf, offsetOf, sizeOf, storageOf } from '../types/layout.ts';
import { methodNamed } from '../types/lookup.ts';
import type { Method } from '../types/members.ts';
import { typeName } from '../types/names.ts';
import { Form, Header } from '../types/object-layout.ts';
import type { Type } from '../types/type.ts';
import type { MemberTable } from './members.ts';

const isFloat = ({ code }: Type): boolean => code === ElementType.r4 || code === ElementType.r8;

const overrideOf = (type: Type, member: string): Method =>
  resolveVirtual(type, methodNamed(type.system.object, member));

/** Whether two values are equal exactly when their bytes are. */
function comparesByBits(type: Type): boolean {
  if (storageOf(type)) return !type.isReference && !isFloat(type);
  const fields = type.instanceFields;
  const isPacked = fields.reduce((size, field) => size + sizeOf(field.type), 0) === sizeOf(type);
  const isPlain = (inner: Type): boolean =>
    storageOf(inner) !== undefined || overrideOf(inner, 'Equals(Object)').owner !== inner;
  return isPacked && fields.every((field) => isPlain(field.type) && comparesByBits(field.type));
}

function rejectInlineArray(type: Type): void {
  if (layoutOf(type).repeats === 1) return;
  throw new ManagedError(
    'System.NotSupportedException',
    'Calling built-in Equals() or GetHashCode() on type marked as InlineArray is invalid.',
  );
}

/** The value at an address as an object. The memory must be readable. */
export function boxAt(vm: Vm, type: Type, address: number): number {
  if (type.isReference) return vm.memory.pointer(address);
  if (type.isNullable)
    return vm.memory.bytes[address] ? boxAt(vm, type.typeArguments[0], address + offsetOf(type.instanceFields[1])) : 0;
  const box = vm.objects.create(type.isValueType ? type : vm.system.nativeInt);
  vm.kernel.copy(box + Header.size, address, sizeOf(type));
  return box;
}

/** Calls one of `Object`'s virtual methods. */
function callOn(vm: Vm, member: string, object: number, ...rest: number[]): Steps<number> {
  const method = overrideOf(vm.tables.typeOf(object), member);
  return call(method, method.owner.isValueType ? object + Header.size : object, ...rest);
}

function* equals(vm: Vm, left: number, right: number): Steps<boolean> {
  const type = vm.tables.typeOf(left);
  if (right === 0 || vm.tables.typeOf(right) !== type) return false;
  rejectInlineArray(type);
  yield* vm.openObject(left, Form.unreadable);
  yield* vm.openObject(right, Form.unreadable);
  if (comparesByBits(type))
    return vm.memory.slice(left + Header.size, sizeOf(type)).equals(vm.memory.slice(right + Header.size, sizeOf(type)));
  for (const field of type.instanceFields) {
    const [one, other] = [left, right].map((box) => boxAt(vm, field.type, box + Header.size + offsetOf(field)));
    if (one === 0 ? other !== 0 : !(yield* callOn(vm, 'Equals(Object)', one, other))) return false;
  }
  return true;
}

const mix = (hash: number, value: number): number => Math.imul(hash ^ value, 0x01000193) ^ (hash >>> 15);

export const hashText = (text: string): number => Buffer.from(text).reduce(mix, 0x811c9dc5);

const typeHashes = new WeakMap<Type, number>();

/** As .NET's, it takes all the bytes or else the first field that is not null. It starts from a name, not an address. */
function* hashCode(vm: Vm, box: number): Steps<number> {
  const type = vm.tables.typeOf(box);
  const seed = typeHashes.getOrInsertComputed(type, () => hashText(typeName(type)));
  rejectInlineArray(type);
  yield* vm.openObject(box, Form.unreadable);
  if (comparesByBits(type)) return vm.memory.slice(box + Header.size, sizeOf(type)).reduce(mix, seed);
  for (const field of type.instanceFields) {
    const value = boxAt(vm, field.type, box + Header.size + offsetOf(field));
    if (value !== 0) return mix(seed, yield* callOn(vm, 'GetHashCode', value));
  }
  return seed;
}

export const OBJECT_MEMBERS: MemberTable = {
  'System.ValueType': { 'Equals(Object)': equals, 'GetHashCode()': hashCode },
  'System.IO.Stream': {
    'HasOverriddenSlow(MethodTable*, Boolean)': ({ system }, type: Type, isRead: number) => {
      const stream = system.core('System.IO.Stream');
      return ['Begin', 'End'].some(
        (prefix) => resolveVirtual(type, methodNamed(stream, prefix + (isRead ? 'Read' : 'Write'))).owner !== stream,
      );
    },
  },
};
