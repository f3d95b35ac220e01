export const ExitCode = { usage: 2, timeLimit: 124, cannotRun: 125, signalBase: 128 } as const;

/** ilmesh cannot load, start or finish the run. The message names the cause and, where it can, what to do. */
export class RunError extends Error {}

/** The command line is wrong, in a way that only the whole of it shows. */
export class UsageError extends RunError {}

/** What to tell the user of an error that has ended the run. */
export function describeError(error: unknown): string {
  if (error instanceof RunError) return error.message;
  if (error instanceof WebAssembly.RuntimeError && error.message.includes('out of bounds'))
    return 'the program used memory outside its address space';
  return `internal error: ${error instanceof Error ? error.stack : error}`;
}
