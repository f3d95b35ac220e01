// `MetadataImport`: the library's view of a module's tables. Its scope is the assembly's handle.

import type { BlobReader } from '../../metadata/blob-reader.ts';
import { ElementType } from '../../metadata/flags.ts';
import type { ModuleMetadata } from '../../metadata/metadata.ts';
import {
  ClassLayout,
  type Column,
  Constant,
  CustomAttribute,
  EventDef,
  EventMap,
  ExportedType,
  FieldDef,
  FieldLayout,
  FieldMarshal,
  GenericParam,
  ImplMap,
  MemberRef,
  MethodDef,
  MethodSemantics,
  MethodSpec,
  Module,
  ModuleRef,
  NestedClass,
  Param,
  Property,
  PropertyMap,
  rowOf,
  StandAloneSig,
  TypeDef,
  TypeSpec,
  tableOf,
  tokenOf,
  USER_STRING,
} from '../../metadata/tables.ts';
import type { HostFunction } from '../../runtime/implementations.ts';
import type { Vm } from '../../runtime/vm.ts';
import { ManagedError } from '../../types/errors.ts';
import type { MemberTable } from '../members.ts';
import { assemblyAt, assemblyOfModule } from './handles.ts';
import { blobAt, int32Array, pinBytes, pinUtf8 } from './marshalling.ts';

const NAMED_TABLES = [Module, TypeDef, FieldDef, MethodDef, Param, EventDef, Property];
const ConstArray = { length: 0, address: 8 } as const;
const NativeType = { fixedString: 0x17, fixedArray: 0x1e, array: 0x2a, custom: 0x2c } as const;

/** A member that takes a scope and a token, and writes its answers through pointers. It returns `S_OK`. */
const query =
  (answer: (out: Answers, metadata: ModuleMetadata, token: number, ...pointers: number[]) => void): HostFunction =>
  (vm, scope: number, token: number, ...pointers: number[]) => {
    answer(new Answers(vm), assemblyAt(vm, scope).metadata, token, ...pointers);
    return 0;
  };

class Answers {
  readonly vm: Vm;

  constructor(vm: Vm) {
    this.vm = vm;
  }

  int(pointer: number, value: number): void {
    this.vm.memory.write('i32', pointer, value);
  }

  name(pointer: number, text: string): void {
    this.vm.memory.setPointer(pointer, pinUtf8(this.vm, text));
  }

  bytes(pointer: number, bytes: Buffer): void {
    this.vm.memory.setPointer(pointer, pinBytes(this.vm, bytes));
  }

  blob(pointer: number, blob: BlobReader | undefined): void {
    this.int(pointer + ConstArray.length, blob?.remaining ?? 0);
    this.bytes(pointer + ConstArray.address, blob?.rest() ?? Buffer.alloc(0));
  }
}

const numberIn = (column: Column): HostFunction =>
  query((out, metadata, token, pointer) => out.int(pointer, metadata.read(column, rowOf(token))));

const blobIn = (column: Column): HostFunction =>
  query((out, metadata, token, pointer) => out.blob(pointer, metadata.blob(column, rowOf(token))));

/** The tokens of one table that belong to `parent`. For methods it gives pairs: an accessor, and its role. */
function childrenOf(metadata: ModuleMetadata, table: number, parent: number): number[] {
  const tokens = (rows: number[]): number[] => rows.map((row) => tokenOf(table, row));
  const mapped = (owner: Column, list: Column): number[] =>
    tokens(metadata.rowsWhere(owner, rowOf(parent)).flatMap((row) => metadata.members(list, row)));
  switch (table) {
    case TypeDef.id:
      return tokens(nestedRows(metadata, rowOf(parent)));
    case FieldDef.id:
      return tokens(metadata.members(TypeDef.fields, rowOf(parent)));
    case Param.id:
      return tokens(metadata.members(MethodDef.parameters, rowOf(parent)));
    case CustomAttribute.id:
      return rowOf(parent) === 0 ? [] : tokens(metadata.rowsWhere(CustomAttribute.parent, parent));
    case Property.id:
      return mapped(PropertyMap.owner, PropertyMap.properties);
    case EventDef.id:
      return mapped(EventMap.owner, EventMap.events);
    case MethodDef.id:
      return metadata
        .rowsWhere(MethodSemantics.association, parent)
        .flatMap((row) => [
          tokenOf(table, metadata.read(MethodSemantics.method, row)),
          metadata.read(MethodSemantics.semantics, row),
        ]);
    default:
      return tokens(Array.from({ length: metadata.rowCount(ExportedType) }, (_, index) => index + 1));
  }
}

/** The table is sorted by its other column. */
export function nestedRows(metadata: ModuleMetadata, enclosing: number): number[] {
  const rows: number[] = [];
  for (let row = 1; row <= metadata.rowCount(NestedClass); row++)
    if (metadata.read(NestedClass.enclosing, row) === enclosing) rows.push(metadata.read(NestedClass.nested, row));
  return rows;
}

function parentOf(metadata: ModuleMetadata, token: number): number {
  const row = rowOf(token);
  const typeToken = (typeRow: number): number => tokenOf(TypeDef.id, typeRow);
  switch (tableOf(token)) {
    case TypeDef.id: {
      const [nesting] = metadata.rowsWhere(NestedClass.nested, row);
      return typeToken(nesting ? metadata.read(NestedClass.enclosing, nesting) : 0);
    }
    case FieldDef.id:
      return typeToken(metadata.ownerOf(TypeDef.fields, row));
    case MethodDef.id:
      return typeToken(metadata.ownerOf(TypeDef.methods, row));
    case Param.id:
      return tokenOf(MethodDef.id, metadata.ownerOf(MethodDef.parameters, row));
    case Property.id:
      return typeToken(metadata.read(PropertyMap.owner, metadata.ownerOf(PropertyMap.properties, row)));
    case EventDef.id:
      return typeToken(metadata.read(EventMap.owner, metadata.ownerOf(EventMap.events, row)));
    case MemberRef.id:
      return metadata.read(MemberRef.parent, row);
    case MethodSpec.id:
      return metadata.read(MethodSpec.method, row);
    case GenericParam.id:
      return metadata.read(GenericParam.owner, row);
    case CustomAttribute.id:
      return metadata.read(CustomAttribute.parent, row);
    default:
      return 0;
  }
}

function enumerate(
  vm: Vm,
  scope: number,
  kind: number,
  parent: number,
  length: number,
  few: number,
  many: number,
): void {
  const { memory } = vm;
  const tokens = childrenOf(assemblyAt(vm, scope).metadata, tableOf(kind), parent);
  if (tokens.length > memory.word(length)) memory.setPointer(many, int32Array(vm, tokens));
  else memory.words.set(tokens, few / 4);
  memory.setWord(length, tokens.length);
}

const defaultValue = query((out, metadata, token, value, text, length, code) => {
  const { memory } = out.vm;
  const [row] = metadata.rowsWhere(Constant.parent, token);
  const type = row ? metadata.read(Constant.type, row) & 0xff : ElementType.void;
  const bytes = row ? metadata.blob(Constant.value, row).rest() : Buffer.alloc(0);
  const isText = type === ElementType.string;
  memory.write('i64', value, 0);
  memory.setPointer(text, 0);
  if (isText) out.bytes(text, bytes);
  else memory.bytes.set(bytes.subarray(0, 8), value);
  out.int(length, isText ? bytes.length / 2 : bytes.length);
  out.int(code, type);
});

/** Takes apart the blob of a `MarshalAs` (ECMA-335 II.23.4). The parts that only COM has are left as zero. */
function marshalAs(vm: Vm, address: number, size: number, ...pointers: number[]): boolean {
  const [kind, , , , elementKind, sizeParameter, count, marshaler, marshalerLength, cookie, cookieLength] = pointers;
  const out = new Answers(vm);
  const blob = blobAt(vm, address, size);
  const code = blob.u8();
  const numbers: Record<number, number[]> = {
    [NativeType.fixedString]: [count],
    [NativeType.fixedArray]: [count, elementKind],
    [NativeType.array]: [elementKind, sizeParameter, count],
  };
  for (const pointer of pointers) out.int(pointer, 0);
  out.int(kind, code);
  for (const pointer of numbers[code] ?? []) if (blob.remaining > 0) out.int(pointer, blob.compressed());
  if (code !== NativeType.custom) return true;
  const [, , name, argument] = Array.from({ length: 4 }, () => blob.take(blob.compressed()));
  out.bytes(marshaler, name);
  out.int(marshalerLength, name.length);
  out.bytes(cookie, argument);
  out.int(cookieLength, argument.length);
  return true;
}

export const METADATA_IMPORT_MEMBERS: MemberTable = {
  'System.Reflection.MetadataImport': {
    'GetMetadataImport(RuntimeModule)': (vm, module: number) => assemblyOfModule(vm, module).id,
    'Enum(IntPtr, Int32, Int32, Int32&, Int32*, ObjectHandleOnStack)': enumerate,
    'GetDefaultValue(IntPtr, Int32, Int64&, Char*&, Int32&, Int32&)': defaultValue,
    'GetMarshalAs(IntPtr, Int32, Int32&, Int32&, Byte*&, Int32&, Int32&, Int32&, Int32&, Byte*&, Int32&, Byte*&, Int32&, Int32&)':
      marshalAs,
    'GetUserString(IntPtr, Int32, Char*&, Int32&)': query((out, metadata, token, text, length) => {
      out.bytes(text, Buffer.from(metadata.userString(token), 'utf16le'));
      out.int(length, metadata.userString(token).length);
    }),
    'GetName(IntPtr, Int32, Byte*&)': query((out, metadata, token, name) => {
      const table = NAMED_TABLES.find(({ id }) => id === tableOf(token));
      if (!table) throw new ManagedError('System.BadImageFormatException');
      out.name(name, metadata.string(table.name, rowOf(token)));
    }),
    'GetNamespace(IntPtr, Int32, Byte*&)': query((out, metadata, token, name) =>
      out.name(name, metadata.string(TypeDef.namespace, rowOf(token))),
    ),
    'GetEventProps(IntPtr, Int32, Void*&, Int32&)': query((out, metadata, token, name, flags) => {
      out.name(name, metadata.string(EventDef.name, rowOf(token)));
      out.int(flags, metadata.read(EventDef.flags, rowOf(token)));
    }),
    'GetPropertyProps(IntPtr, Int32, Void*&, Int32&, ConstArray&)': query((out, metadata, token, name, flags, blob) => {
      out.name(name, metadata.string(Property.name, rowOf(token)));
      out.int(flags, metadata.read(Property.flags, rowOf(token)));
      out.blob(blob, metadata.blob(Property.signature, rowOf(token)));
    }),
    'GetParamDefProps(IntPtr, Int32, Int32&, Int32&)': query((out, metadata, token, sequence, flags) => {
      out.int(sequence, metadata.read(Param.sequence, rowOf(token)));
      out.int(flags, metadata.read(Param.flags, rowOf(token)));
    }),
    'GetCustomAttributeProps(IntPtr, Int32, Int32&, ConstArray&)': query((out, metadata, token, method, blob) => {
      out.int(method, metadata.read(CustomAttribute.method, rowOf(token)));
      out.blob(blob, metadata.blob(CustomAttribute.value, rowOf(token)));
    }),
    'GetParentToken(IntPtr, Int32, Int32&)': query((out, metadata, token, parent) =>
      out.int(parent, parentOf(metadata, token)),
    ),
    'GetFieldDefProps(IntPtr, Int32, Int32&)': numberIn(FieldDef.flags),
    'GetGenericParamProps(IntPtr, Int32, Int32&)': numberIn(GenericParam.flags),
    'GetSigOfMethodDef(IntPtr, Int32, ConstArray&)': blobIn(MethodDef.signature),
    'GetSigOfFieldDef(IntPtr, Int32, ConstArray&)': blobIn(FieldDef.signature),
    'GetMemberRefProps(IntPtr, Int32, ConstArray&)': blobIn(MemberRef.signature),
    'GetSignatureFromToken(IntPtr, Int32, ConstArray&)': query((out, metadata, token, blob) => {
      const table = [TypeSpec, MethodDef, FieldDef].find(({ id }) => id === tableOf(token)) ?? StandAloneSig;
      out.blob(blob, metadata.blob(table.signature, rowOf(token)));
    }),
    'GetFieldMarshal(IntPtr, Int32, ConstArray&)': query((out, metadata, token, blob) => {
      const [row] = metadata.rowsWhere(FieldMarshal.parent, token);
      out.blob(blob, row ? metadata.blob(FieldMarshal.nativeType, row) : undefined);
    }),
    'GetClassLayout(IntPtr, Int32, Int32&, Int32&)': query((out, metadata, token, packing, size) => {
      const [row] = metadata.rowsWhere(ClassLayout.owner, rowOf(token));
      out.int(packing, row ? metadata.read(ClassLayout.packing, row) : 0);
      out.int(size, row ? metadata.read(ClassLayout.size, row) : 0);
    }),
    'GetFieldOffset(IntPtr, Int32, Int32, Int32&, Boolean&)': query((out, metadata, _, field, offset, isFound) => {
      const [row] = metadata.rowsWhere(FieldLayout.field, rowOf(field));
      out.int(offset, row ? metadata.read(FieldLayout.offset, row) : 0);
      out.vm.memory.write('u8', isFound, row ? 1 : 0);
    }),
    'GetPInvokeMap(IntPtr, Int32, Int32&, Byte*&, Byte*&)': query((out, metadata, token, flags, name, library) => {
      const [row] = metadata.rowsWhere(ImplMap.member, token);
      out.int(flags, metadata.read(ImplMap.flags, row));
      out.name(name, metadata.string(ImplMap.name, row));
      out.name(library, metadata.string(ModuleRef.name, metadata.read(ImplMap.library, row)));
    }),
    'GetScopeProps(IntPtr, Guid&)': (vm, scope: number, guid: number) =>
      vm.memory.bytes.set(assemblyAt(vm, scope).metadata.guid(Module.mvid, 1), guid),
    'IsValidToken(IntPtr, Int32)': (vm, scope: number, token: number) =>
      rowOf(token) > 0 &&
      (tableOf(token) === USER_STRING ||
        rowOf(token) <= assemblyAt(vm, scope).metadata.rowCount({ id: tableOf(token) })),
  },
  'System.MdUtf8String': {
    'EqualsCaseInsensitive(Void*, Void*, Int32)': ({ memory }, left: number, right: number, size: number) =>
      memory.slice(left, size).toString().toUpperCase() === memory.slice(right, size).toString().toUpperCase(),
  },
};
