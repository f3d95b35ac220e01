/** A failure that the program sees as a managed exception of the named class. */
export class ManagedError extends Error {
  readonly exceptionType: string;

  /** Without a message, the exception gets its class's default one. */
  constructor(exceptionType: string, message = '') {
    super(message);
    this.exceptionType = exceptionType;
  }

  /** The managed exception's `Message`. */
  get programMessage(): string {
    return this.message;
  }
}

/** The bytes are not a well-formed .NET assembly. Metadata is read on demand, so any read may find that out. */
export class BadImageError extends ManagedError {
  constructor(message: string) {
    super('System.BadImageFormatException', message);
  }

  override get programMessage(): string {
    return `The assembly is damaged: ${this.message}.`;
  }
}

/** A method body breaks the rules of ECMA-335 Partition III. */
export class InvalidProgramError extends Error {
  /** Where in the IL, if the decoder found it. */
  readonly offset: number;

  constructor(message: string, offset = 0) {
    super(message);
    this.offset = offset;
  }
}
