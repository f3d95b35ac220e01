// The calling convention. A function takes the shadow stack pointer, then the address for a result that stays in
// memory, then the leaves of its arguments. An argument that stays in memory is passed as the address of a copy,
// which the callee owns.

import type { Storage } from '../types/layout.ts';
import type { Method } from '../types/members.ts';
import { leavesOf } from '../types/shape.ts';
import type { Type } from '../types/type.ts';
import { irTypeOf } from './expressions.ts';
import type { IrType } from './nodes.ts';

/** A function's type, without the stack pointer. */
export interface FunctionType {
  readonly parameters: readonly IrType[];
  readonly results: readonly IrType[];
}

export const returnsInMemory = (returnType: Type): boolean => leavesOf(returnType) === undefined;

export const argumentStorage = (type: Type): Storage[] => leavesOf(type)?.map((leaf) => leaf.storage) ?? ['ref'];

export const resultStorage = (type: Type): Storage[] => leavesOf(type)?.map((leaf) => leaf.storage) ?? [];

export function functionTypeOf(method: Method): FunctionType {
  const { returnType } = method.signature;
  const parameters = method.argumentTypes.flatMap(argumentStorage).map(irTypeOf);
  if (returnsInMemory(returnType)) parameters.unshift('ref');
  return { parameters, results: resultStorage(returnType).map(irTypeOf) };
}
