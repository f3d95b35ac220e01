// A service that stands for a system call answers with its result, or with an error code such as `ENOENT`.

export type Failure = { readonly error: string };

export const isFailure = (result: unknown): result is Failure =>
  typeof result === 'object' && result !== null && 'error' in result;

export const systemError = (code: string): Error => Object.assign(new Error(code), { code });

export function failureOf(error: unknown): Failure {
  const { code } = error as NodeJS.ErrnoException;
  if (code === undefined) throw error;
  return { error: code.startsWith('E') && !code.startsWith('ERR_') ? code : 'EINVAL' };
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
