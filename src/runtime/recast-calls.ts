// Calls through a function pointer whose signature is not its method's.
//
// On x64 integers and pointers go in one series of registers and floating-point values in another, whatever their
// widths, and a callee ignores the registers that it does not need. An adapter does the same with two buffers.

import { il, type MethodCode } from '../ir/assembler.ts';
import { functionTypeOf } from '../ir/convention.ts';
import { fittedEntryOf } from '../ir/import/function-pointers.ts';
import { LookupEntry } from '../ir/memory-map.ts';
import { ManagedError } from '../types/errors.ts';
import { sizeOf } from '../types/layout.ts';
import type { Method, Signature } from '../types/members.ts';
import { alignUp } from '../types/object-layout.ts';
import { leavesOf } from '../types/shape.ts';
import type { Type } from '../types/type.ts';
import { code } from './implementations.ts';
import type { Vm } from './vm.ts';

const REGISTER_SIZE = 8;

const isFloating = (type: Type): boolean => leavesOf(type)?.every(({ storage }) => storage[0] === 'f') ?? false;
const roomFor = (type: Type): number => (type.isVoid ? 0 : alignUp(sizeOf(type), REGISTER_SIZE));

/** Where each value goes in a buffer whose second half, from `half` on, is for floating point. */
function placesOf(types: readonly Type[], half: number): number[] {
  const next = [0, half];
  return types.map((type) => {
    const series = Number(isFloating(type));
    next[series] += roomFor(type);
    return next[series] - roomFor(type);
  });
}

function adapterCode(target: Method, { parameters, returnType }: Signature): MethodCode {
  const { system } = target.owner;
  const given = target.signature.returnType;
  const half = [...parameters, ...target.argumentTypes, given, returnType].reduce(
    (sum, type) => sum + roomFor(type),
    REGISTER_SIZE,
  );
  const at = (offset: number): string => `ldloc 0  ldc.i4 ${offset}  add`;
  // A small integer fills 32 bits of its register.
  const store = (type: Type): (string | Type)[] => [
    'stobj',
    type.underlying.isPrimitive && sizeOf(type) < 4 ? system.int32 : type,
  ];
  const stores = placesOf(parameters, half).flatMap((offset, index) => [
    `${at(offset)}  ldarg ${index}`,
    ...store(parameters[index]),
  ]);
  const loads = placesOf(target.argumentTypes, half).flatMap((offset, index) => [
    `${at(offset)}  ldobj`,
    target.argumentTypes[index],
  ]);
  const result = at(2 * half);
  return il`
    .local ${system.nativeInt}  ldc.i4 ${3 * half}  localloc  stloc 0  ${stores}
    ${given.isVoid ? '' : result}  ${loads}  call ${target}  ${given.isVoid ? '' : store(given)}
    ${returnType.isVoid ? '' : [result, 'ldobj', returnType]}  ret`;
}

const wasmTypeOf = (method: Method): string => JSON.stringify(functionTypeOf(method));

/** The slot to call for a function pointer, given the handle of the call's function pointer type. It is cached. */
export function fitCall(
  { compiler: { table }, tables, environment, memory }: Vm,
  slot: number,
  handle: number,
): number {
  const target = table.methodAt(slot);
  if (!target)
    throw new ManagedError(
      'System.AccessViolationException',
      'A function pointer that points to no method was called.',
    );
  const pointerType = tables.typeOfHandle(handle >>> 0);
  const signature = pointerType.signature as Signature;
  const adapter = target.thunk(`recast${pointerType.id}`, signature.returnType, signature.parameters);
  const answer =
    wasmTypeOf(adapter) === wasmTypeOf(target)
      ? slot
      : table.slotOf(
          environment.define(
            adapter,
            code(() => adapterCode(target, signature)),
          ),
        );
  const entry = fittedEntryOf(slot, handle);
  memory.setWord(entry + LookupEntry.methodTable, slot);
  memory.setWord(entry + LookupEntry.selector, handle);
  memory.setWord(entry + LookupEntry.answer, answer);
  return answer;
}
