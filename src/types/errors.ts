/** A failure that the program sees as a managed exception of the named class. */
export class ManagedError extends Error {
  readonly exceptionType: string;

  /** Without a message, the exception gets its class's default one. */
  constructor(exceptionType: string, message = '') {
    super(message);
    this.exceptionType = exceptionType;
  }
}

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

export const unsupported = (what: string): ManagedError =>
  new ManagedError('System.NotSupportedException', `ilmesh does not support ${what} yet.`);
