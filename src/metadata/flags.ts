// Bit masks and codes of ECMA-335 II.23.1.

export const TypeFlags = {
  visibility: 0x7,
  public: 0x1,
  nestedPublic: 0x2,
  sequentialLayout: 0x8,
  explicitLayout: 0x10,
  interface: 0x20,
  abstract: 0x80,
  sealed: 0x100,
  serializable: 0x2000,
  beforeFieldInit: 0x100000,
} as const;

export const FieldFlags = {
  access: 0x7,
  public: 0x6,
  static: 0x10,
  initOnly: 0x20,
  literal: 0x40,
  hasAddress: 0x100,
  hasDefault: 0x8000,
} as const;

export const MethodFlags = {
  access: 0x7,
  public: 0x6,
  static: 0x10,
  final: 0x20,
  virtual: 0x40,
  newSlot: 0x100,
  abstract: 0x400,
  specialName: 0x800,
  runtimeSpecialName: 0x1000,
  platformInvoke: 0x2000,
  /** It asks the runtime who called it. */
  crawlsStack: 0x8000,
} as const;

export const ImplementationFlags = {
  runtime: 0x3,
  noInlining: 0x8,
  synchronized: 0x20,
  aggressiveInlining: 0x100,
  internalCall: 0x1000,
} as const;

export const GenericParameterFlags = {
  covariant: 0x1,
  contravariant: 0x2,
  referenceType: 0x4,
  valueType: 0x8,
  defaultConstructor: 0x10,
  allowsByRefLike: 0x20,
} as const;

export const CallingConvention = {
  kind: 0xf,
  variableArguments: 0x5,
  field: 0x6,
  locals: 0x7,
  property: 0x8,
  generic: 0x10,
  hasThis: 0x20,
  explicitThis: 0x40,
} as const;

export const ElementType = {
  void: 0x01,
  boolean: 0x02,
  char: 0x03,
  i1: 0x04,
  u1: 0x05,
  i2: 0x06,
  u2: 0x07,
  i4: 0x08,
  u4: 0x09,
  i8: 0x0a,
  u8: 0x0b,
  r4: 0x0c,
  r8: 0x0d,
  string: 0x0e,
  pointer: 0x0f,
  byRef: 0x10,
  valueType: 0x11,
  class: 0x12,
  typeParameter: 0x13,
  array: 0x14,
  instantiation: 0x15,
  typedReference: 0x16,
  nativeInt: 0x18,
  nativeUnsigned: 0x19,
  functionPointer: 0x1b,
  object: 0x1c,
  vector: 0x1d,
  methodParameter: 0x1e,
  requiredModifier: 0x1f,
  optionalModifier: 0x20,
  /** In a `DynamicMethod`'s signatures: a type handle follows. */
  handle: 0x21,
  sentinel: 0x41,
  pinned: 0x45,
} as const;
