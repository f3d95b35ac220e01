import { ManagedError } from '../src/metadata/errors.ts';

import { AddressSpaceError } from '../src/runtime/process/address-space.ts';

export const ExitCode = { usage: 2, timeLimit: 124, cannotRun: 125, signalBase: 128 } as const;

/** ilmesh cannot load, start or finish the run. The message names the cause and, where it can, what to do. */
export class RunError extends Error {}

/** The command line is wrong, in a way that only the whole of it shows. */
export class UsageError extends RunError {}

/** Verified code never traps, so the cause is in the program's unsafe code. */
function describeTrap(message: string): string {
  if (/signature mismatch|null function|table index/.test(message))
    return 'the program called a delegate or function pointer whose target does not fit its signature';
  if (message.includes('out of bounds')) return 'the program used memory outside its address space';
  return `the program has damaged its own memory, or ran code that is not valid (${message})`;
}

/** What to tell the user of an error that has ended the run. */
export function describeError(error: unknown): string {
  if (error instanceof RunError || error instanceof AddressSpaceError) return error.message;
  if (error instanceof WebAssembly.RuntimeError) return describeTrap(error.message);
  // Only what arrives from another node is allocated where no thread can be given the exception.
  if (error instanceof ManagedError && error.exceptionType === 'System.OutOfMemoryException')
    return 'the heap has no room for the objects that another node has sent. Give the run more with --max-heap';
  return `internal error: ${error instanceof Error ? error.stack : error}`;
}
