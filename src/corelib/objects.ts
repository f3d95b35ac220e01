// What `ValueType` and `Stream` ask the runtime about a class.

import { fieldwiseMethod } from '../ir/fieldwise.ts';
import { call, type Steps } from '../runtime/steps.ts';
import type { Vm } from '../runtime/vm.ts';
import { resolveVirtual } from '../types/dispatch.ts';
import { ManagedError } from '../types/errors.ts';
import { offsetOf, sizeOf } from '../types/layout.ts';
import { methodNamed } from '../types/lookup.ts';
import { Header } from '../types/object-layout.ts';
import type { Type } from '../types/type.ts';
import type { MemberTable } from './members.ts';

/** The value at an address as an object. The memory must be readable. */
export function boxAt(vm: Vm, type: Type, address: number): number {
  if (type.isReference) return vm.memory.pointer(address);
  if (type.isNullable)
    return vm.memory.bytes[address] ? boxAt(vm, type.typeArguments[0], address + offsetOf(type.instanceFields[1])) : 0;
  const box = vm.objects.create(type.isValueType ? type : vm.system.nativeInt);
  vm.kernel.copy(box + Header.size, address, sizeOf(type));
  return box;
}

/** For a box whose class the compiler did not know. */
function callFieldwise(vm: Vm, member: string, box: number, ...rest: number[]): Steps<number> {
  const type = vm.tables.typeOf(box);
  const method = fieldwiseMethod(type, methodNamed(vm.system.core('System.ValueType'), member));
  if (method) return call(method, box + Header.size, ...rest);
  throw new ManagedError(
    'System.NotSupportedException',
    'Calling built-in Equals() or GetHashCode() on type marked as InlineArray is invalid.',
  );
}

const equals = (vm: Vm, left: number, right: number): Steps<number> | boolean =>
  right !== 0 && vm.tables.typeOf(right) === vm.tables.typeOf(left) && callFieldwise(vm, 'Equals(Object)', left, right);

const mix = (hash: number, value: number): number => Math.imul(hash ^ value, 0x01000193) ^ (hash >>> 15);

export const hashText = (text: string): number => Buffer.from(text).reduce(mix, 0x811c9dc5);

export const OBJECT_MEMBERS: MemberTable = {
  'System.ValueType': {
    'Equals(Object)': equals,
    'GetHashCode()': (vm, box: number) => callFieldwise(vm, 'GetHashCode', box),
  },
  'System.IO.Stream': {
    'HasOverriddenSlow(MethodTable*, Boolean)': ({ system }, type: Type, isRead: number) => {
      const stream = system.core('System.IO.Stream');
      return ['Begin', 'End'].some(
        (prefix) => resolveVirtual(type, methodNamed(stream, prefix + (isRead ? 'Read' : 'Write'))).owner !== stream,
      );
    },
  },
};
