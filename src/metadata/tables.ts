// The schema of the metadata tables (ECMA-335 II.22), in the order of their numbers.

export type ColumnFormat =
  | 'u16'
  | 'u32'
  | 'string'
  | 'guid'
  | 'blob'
  /** A row number in one table. */
  | number
  /** A coded index: its low bits choose one of these tables. It is read as a token. */
  | readonly number[];

export interface Column {
  readonly table: number;
  readonly index: number;
  readonly format: ColumnFormat;
}

type Table<Columns> = { readonly id: number } & { readonly [Name in keyof Columns]: Column };

/** The columns of each table, by table number. */
export const SCHEMA: Column[][] = [];

function table<Columns extends Record<string, ColumnFormat>>(id: number, formats: Columns): Table<Columns> {
  const columns = Object.entries(formats).map(([name, format], index) => [name, { table: id, index, format }] as const);
  SCHEMA[id] = columns.map(([, column]) => column);
  return { id, ...Object.fromEntries(columns) } as Table<Columns>;
}

export const tokenOf = (tableId: number, row: number): number => (tableId << 24) | row;
export const tableOf = (token: number): number => token >>> 24;
export const rowOf = (token: number): number => token & 0xffffff;

/** The token of a string literal has this in place of a table. */
export const USER_STRING = 0x70;

const UNUSED = 0x3f;
const TYPE = [0x02, 0x01, 0x1b];
const METHOD = [0x06, 0x0a];
const IMPLEMENTATION = [0x26, 0x23, 0x27];
const ATTRIBUTE_PARENT = [6, 4, 1, 2, 8, 9, 10, 0, 14, 23, 20, 17, 26, 27, 32, 35, 38, 39, 40, 42, 44, 43];

export const Module = table(0x00, { generation: 'u16', name: 'string', mvid: 'guid', edit: 'guid', base: 'guid' });
export const TypeRef = table(0x01, { scope: [0x00, 0x1a, 0x23, 0x01], name: 'string', namespace: 'string' });
export const TypeDef = table(0x02, {
  flags: 'u32',
  name: 'string',
  namespace: 'string',
  base: TYPE,
  fields: 0x04,
  methods: 0x06,
});
export const FieldPointer = table(0x03, { field: 0x04 });
export const FieldDef = table(0x04, { flags: 'u16', name: 'string', signature: 'blob' });
export const MethodPointer = table(0x05, { method: 0x06 });
export const MethodDef = table(0x06, {
  address: 'u32',
  implementationFlags: 'u16',
  flags: 'u16',
  name: 'string',
  signature: 'blob',
  parameters: 0x08,
});
export const ParamPointer = table(0x07, { parameter: 0x08 });
export const Param = table(0x08, { flags: 'u16', sequence: 'u16', name: 'string' });
export const InterfaceImpl = table(0x09, { owner: 0x02, interface: TYPE });
export const MemberRef = table(0x0a, { parent: [0x02, 0x01, 0x1a, 0x06, 0x1b], name: 'string', signature: 'blob' });
export const Constant = table(0x0b, { type: 'u16', parent: [0x04, 0x08, 0x17], value: 'blob' });
export const CustomAttribute = table(0x0c, {
  parent: ATTRIBUTE_PARENT,
  method: [UNUSED, UNUSED, 0x06, 0x0a, UNUSED],
  value: 'blob',
});
export const FieldMarshal = table(0x0d, { parent: [0x04, 0x08], nativeType: 'blob' });
export const DeclSecurity = table(0x0e, { action: 'u16', parent: [0x02, 0x06, 0x20], permissions: 'blob' });
export const ClassLayout = table(0x0f, { packing: 'u16', size: 'u32', owner: 0x02 });
export const FieldLayout = table(0x10, { offset: 'u32', field: 0x04 });
export const StandAloneSig = table(0x11, { signature: 'blob' });
export const EventMap = table(0x12, { owner: 0x02, events: 0x14 });
export const EventPointer = table(0x13, { event: 0x14 });
export const EventDef = table(0x14, { flags: 'u16', name: 'string', type: TYPE });
export const PropertyMap = table(0x15, { owner: 0x02, properties: 0x17 });
export const PropertyPointer = table(0x16, { property: 0x17 });
export const Property = table(0x17, { flags: 'u16', name: 'string', signature: 'blob' });
export const MethodSemantics = table(0x18, { semantics: 'u16', method: 0x06, association: [0x14, 0x17] });
export const MethodImpl = table(0x19, { owner: 0x02, body: METHOD, declaration: METHOD });
export const ModuleRef = table(0x1a, { name: 'string' });
export const TypeSpec = table(0x1b, { signature: 'blob' });
export const ImplMap = table(0x1c, { flags: 'u16', member: [0x04, 0x06], name: 'string', library: 0x1a });
export const FieldRva = table(0x1d, { address: 'u32', field: 0x04 });
export const EditLog = table(0x1e, { token: 'u32', code: 'u32' });
export const EditMap = table(0x1f, { token: 'u32' });
const VERSION = { major: 'u16', minor: 'u16', build: 'u16', revision: 'u16' } as const;
const IDENTITY = { ...VERSION, flags: 'u32', publicKey: 'blob', name: 'string', culture: 'string' } as const;
export const AssemblyDef = table(0x20, { hashAlgorithm: 'u32', ...IDENTITY });
export const AssemblyProcessor = table(0x21, { processor: 'u32' });
export const AssemblyOs = table(0x22, { platform: 'u32', major: 'u32', minor: 'u32' });
export const AssemblyRef = table(0x23, { ...IDENTITY, hash: 'blob' });
export const AssemblyRefProcessor = table(0x24, { processor: 'u32', assembly: 0x23 });
export const AssemblyRefOs = table(0x25, { platform: 'u32', major: 'u32', minor: 'u32', assembly: 0x23 });
export const FileDef = table(0x26, { flags: 'u32', name: 'string', hash: 'blob' });
export const ExportedType = table(0x27, {
  flags: 'u32',
  hint: 'u32',
  name: 'string',
  namespace: 'string',
  implementation: IMPLEMENTATION,
});
export const ManifestResource = table(0x28, {
  offset: 'u32',
  flags: 'u32',
  name: 'string',
  implementation: IMPLEMENTATION,
});
export const NestedClass = table(0x29, { nested: 0x02, enclosing: 0x02 });
export const GenericParam = table(0x2a, { number: 'u16', flags: 'u16', owner: [0x02, 0x06], name: 'string' });
export const MethodSpec = table(0x2b, { method: METHOD, instantiation: 'blob' });
export const GenericParamConstraint = table(0x2c, { owner: 0x2a, constraint: TYPE });

// The first two tables of a portable PDB.
export const Document = table(0x30, { name: 'blob', hashAlgorithm: 'guid', hash: 'blob', language: 'guid' });
export const MethodDebugInformation = table(0x31, { document: 0x30, sequencePoints: 'blob' });
