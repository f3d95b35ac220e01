// What `ValueType` and `Stream` ask the runtime about a class.

import { il, loadArguments } from '../ir/assembler.ts';
import { fieldwiseMethod } from '../ir/fieldwise.ts';
import { objectEntry } from '../ir/thunks.ts';
import { code, type Implementation } from '../runtime/implementations.ts';
import { TypeFact } from '../runtime/type-facts.ts';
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
function callingFieldwise(member: string): Implementation {
  const slot = new TypeFact(member, (type, { system, compiler }) => {
    const method = fieldwiseMethod(type, methodNamed(system.core('System.ValueType'), member));
    if (method) return compiler.table.slotOf(objectEntry(method));
    throw new ManagedError(
      'System.NotSupportedException',
      'Calling built-in Equals() or GetHashCode() on type marked as InlineArray is invalid.',
    );
  });
  return code(({ owner: { system }, signature, argumentTypes }) => {
    const tableOf = methodNamed(system.core('System.Runtime.CompilerServices.RuntimeHelpers'), 'GetMethodTable');
    const test = [
      'ldarg 1  brfalse other  ldarg 0  call',
      tableOf,
      'ldarg 1  call',
      tableOf,
      'beq same  other: ldc.i4 0  ret',
    ];
    return il`
      ${argumentTypes.length > 1 ? test : ''}
      same: ${loadArguments(0, argumentTypes.length)}  ldarg 0  call ${tableOf}  call ${slot.method(system)}  conv.u  calli ${signature}  ret`;
  });
}

const mix = (hash: number, value: number): number => Math.imul(hash ^ value, 0x01000193) ^ (hash >>> 15);

export const hashText = (text: string): number => Buffer.from(text).reduce(mix, 0x811c9dc5);

export const OBJECT_MEMBERS: MemberTable = {
  'System.ValueType': {
    'Equals(Object)': callingFieldwise('Equals(Object)'),
    'GetHashCode()': callingFieldwise('GetHashCode()'),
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
