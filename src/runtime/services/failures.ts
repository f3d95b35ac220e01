// A service that stands for a system call answers with its result, or with an error code such as `ENOENT`.

import { constants } from 'node:os';

export type Failure = { readonly error: string };

export const isFailure = (result: unknown): result is Failure =>
  typeof result === 'object' && result !== null && 'error' in result;

export const systemError = (code: string): Error => Object.assign(new Error(code), { code });

/** libuv has no names for some errors, such as those of quotas and NFS, but the system's constants do. */
export const errorName = (number: number): string =>
  Object.entries(constants.errno).find(([, each]) => each === number)?.[0] ?? 'EIO';

export function failureOf(error: unknown): Failure {
  const { code, errno } = error as NodeJS.ErrnoException;
  if (code === undefined) throw error;
  if (code.startsWith('E') && !code.startsWith('ERR_')) return { error: code };
  // Without a number it is Node that has refused an argument.
  return { error: errno === undefined ? 'EINVAL' : errorName(Math.abs(errno)) };
}

/** Turns the error that an action throws, or rejects with, into a failure. */
export function attempt<Args extends unknown[], Result>(
  action: (...args: Args) => Result | Promise<Result>,
): (...args: Args) => Result | Failure | Promise<Result | Failure> {
  return (...args) => {
    try {
      const result = action(...args);
      return result instanceof Promise ? result.catch(failureOf) : result;
    } catch (error) {
      return failureOf(error);
    }
  };
}
