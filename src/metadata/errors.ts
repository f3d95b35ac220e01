/** The bytes are not a well-formed .NET assembly. */
export class BadImageError extends Error {}

/** A method body breaks the rules of ECMA-335 Partition III. */
export class InvalidProgramError extends Error {}
