// Puts the verifier's verdict into a method's IL.
//
// An invalid instruction is replaced by `invalid`. A method that has one is never inlined, and importing it makes the
// whole method throw. So, as on .NET, the call fails before any of the method has run, and junk behind a branch that
// folds does no harm.

import { InvalidProgramError } from '../../metadata/errors.ts';
import type { Instruction } from '../../metadata/il-body.ts';
import { ManagedError } from '../../types/errors.ts';
import type { MethodCode } from '../assembler.ts';
import type { Fault } from './environment.ts';

/** It is no `ManagedError` itself, since one of those fails only the path that reaches it. */
export class InvalidMethod extends Error {
  readonly reason: ManagedError;

  constructor(reason: ManagedError) {
    super(reason.message);
    this.reason = reason;
  }
}

export const invalidProgram = (): ManagedError =>
  new ManagedError('System.InvalidProgramException', 'Common Language Runtime detected an invalid program.');

/** What the program sees of a failure to import a method. Any other error is a fault of our own, and is rethrown. */
export function reasonOf(error: unknown): ManagedError {
  if (error instanceof InvalidMethod) return error.reason;
  if (error instanceof ManagedError) return error;
  if (error instanceof InvalidProgramError) return invalidProgram();
  throw error;
}

const invalidInstruction = (reason: ManagedError, offset: number): Instruction => ({
  name: 'invalid',
  offset,
  operand: reason,
  targets: undefined,
  prefixes: 0,
  constrained: undefined,
});

export const invalidCode = (reason: ManagedError): MethodCode => ({
  il: { instructions: [invalidInstruction(reason, 0)], clauses: [], localsToken: 0, zeroesLocals: false },
  locals: [],
});

export function withFaults(code: MethodCode, faults: readonly Fault[]): MethodCode {
  if (faults.length === 0) return code;
  const { il } = code;
  // A filter is imported only once an exception meets it, which would be too late.
  const isInFilter = (index: number): boolean =>
    il.clauses.some(
      ({ kind, filterStart, handlerStart }) => kind === 'filter' && index >= filterStart && index < handlerStart,
    );
  const certain = faults.find(({ index }) => index === 0 || isInFilter(index));
  if (certain) return invalidCode(certain.error);
  const instructions = [...il.instructions];
  for (const { index, error } of faults) instructions[index] = invalidInstruction(error, instructions[index].offset);
  return { ...code, il: { ...il, instructions } };
}
