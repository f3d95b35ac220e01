import { ManagedError } from '../metadata/errors.ts';
import type { Type } from './type.ts';

export { ManagedError };

/** An assembly that the program refers to is neither beside it nor in the framework. */
export class MissingAssemblyError extends ManagedError {
  readonly assemblyName: string;

  constructor(assemblyName: string, displayName: string) {
    super(
      'System.IO.FileNotFoundException',
      `Could not load file or assembly '${displayName}'. The system cannot find the file specified.\n`,
    );
    this.assemblyName = assemblyName;
  }
}

export const typeLoadError = (message: string): ManagedError => new ManagedError('System.TypeLoadException', message);

/** `reason` continues the sentence: " because …". */
export const missingType = (name: string, { displayName }: { displayName: string }, reason = ''): ManagedError =>
  typeLoadError(`Could not load type '${name}' from assembly '${displayName}'${reason}.`);

/** The name leaves out generic arguments, which may be what has grown too large. */
export const unloadable = (type: Type, reason: string): ManagedError =>
  type.hasElement
    ? unloadable(type.element, reason)
    : missingType(type.definition?.fullName ?? type.parameter?.name ?? type.kind, type.assembly, ` because ${reason}`);

export const unsupported = (what: string): ManagedError =>
  new ManagedError('System.NotSupportedException', `ilmesh does not support ${what} yet.`);

/** The result, or the error if the program would see that as an exception. */
export function attempt<Result>(compute: () => Result): Result | ManagedError {
  try {
    return compute();
  } catch (error) {
    if (error instanceof ManagedError) return error;
    throw error;
  }
}
