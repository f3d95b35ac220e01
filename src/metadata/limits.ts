// What keeps a damaged or hostile assembly from taking endless time or memory. docs/limits.md lists them for users.

/** Types inside types, in one signature or name, through any TypeSpec rows. */
export const MAX_SIGNATURE_DEPTH = 1000;
/** Classes around a nested class. */
export const MAX_NESTING_DEPTH = 1000;
/** A chain of base classes, of interfaces that extend each other, or of structs that contain each other. */
export const MAX_HIERARCHY_DEPTH = 2000;
/** Generic arguments and element types inside each other. Generics that expand without end stop here. */
export const MAX_TYPE_DEPTH = 1000;
/** The parts of a type when it is written out: `Pair<T, T>` doubles them at each level. */
export const MAX_TYPE_PARTS = 100_000;
/** The interfaces of one type, inherited ones included. */
export const MAX_INTERFACES = 5000;
/** Assemblies that a type is forwarded through. */
export const MAX_FORWARDS = 64;
/** The dimensions of an array, as on .NET. */
export const MAX_RANK = 32;
/** The bytes of a struct or of a class's fields, as on .NET. */
export const MAX_INSTANCE_BYTES = 2 ** 27 - 8;
/** The object references in one struct or object. */
export const MAX_INSTANCE_REFERENCES = 2 ** 20;
/** An embedded PDB, once inflated. */
export const MAX_SYMBOLS_BYTES = 2 ** 29;
