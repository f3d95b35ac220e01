// Rows of the TypeDef, MethodDef and FieldDef tables: what metadata says before any generic argument is known.

import { findAttribute, typeNameOfToken } from '../metadata/attributes.ts';
import type { BlobReader } from '../metadata/blob-reader.ts';
import { BadImageError } from '../metadata/errors.ts';
import { FieldFlags, MethodFlags, TypeFlags } from '../metadata/flags.ts';
import { decodeBody, type IlBody } from '../metadata/il-body.ts';
import { MAX_NESTING_DEPTH } from '../metadata/limits.ts';
import type { ModuleMetadata } from '../metadata/metadata.ts';
import {
  FieldDef,
  GenericParam,
  ImplMap,
  MethodDef,
  ModuleRef,
  NestedClass,
  Param,
  TypeDef,
  tokenOf,
} from '../metadata/tables.ts';
import type { Assembly } from './assembly.ts';

export interface GenericParameter {
  readonly name: string;
  readonly flags: number;
  readonly index: number;
  readonly token: number;
  readonly owner: TypeDefinition | MethodDefinition;
}

abstract class Definition {
  readonly assembly: Assembly;
  readonly metadata: ModuleMetadata;
  readonly row: number;
  readonly token: number;

  constructor(assembly: Assembly, table: number, row: number) {
    this.assembly = assembly;
    this.metadata = assembly.metadata;
    this.row = row;
    this.token = tokenOf(table, row);
  }

  attribute(typeName: string): BlobReader | undefined {
    return findAttribute(this.metadata, this.token, typeName);
  }
}

function readGenericParameters(owner: TypeDefinition | MethodDefinition): GenericParameter[] {
  const { metadata } = owner;
  return metadata.rowsWhere(GenericParam.owner, owner.token).map((row, index) => ({
    name: metadata.string(GenericParam.name, row),
    flags: metadata.read(GenericParam.flags, row),
    index,
    token: tokenOf(GenericParam.id, row),
    owner,
  }));
}

export const nestedTooDeeply = (): BadImageError =>
  new BadImageError(`a class is nested in itself, or in more than ${MAX_NESTING_DEPTH} others`);

/** 0 for a class that is not nested. */
function enclosingRowOf(metadata: ModuleMetadata, row: number): number {
  if ((metadata.read(TypeDef.flags, row) & TypeFlags.visibility) <= TypeFlags.public) return 0;
  const [nesting] = metadata.rowsWhere(NestedClass.nested, row);
  return nesting ? metadata.read(NestedClass.enclosing, nesting) : 0;
}

export class TypeDefinition extends Definition {
  readonly flags: number;
  readonly name: string;
  readonly namespace: string;
  readonly enclosing: TypeDefinition | undefined;
  /** With its namespace, and `+` before a nested type. */
  readonly fullName: string;
  readonly isEnum: boolean;
  readonly isValueType: boolean;
  readonly genericParameters: readonly GenericParameter[];
  private fieldList: FieldDefinition[] | undefined;
  private readonly methodsByRow = new Map<number, MethodDefinition>();
  private methodRowsByName: Map<string, number[]> | undefined;

  constructor(assembly: Assembly, row: number) {
    super(assembly, TypeDef.id, row);
    const { metadata } = assembly;
    this.flags = metadata.read(TypeDef.flags, row);
    this.name = metadata.string(TypeDef.name, row);
    this.namespace = metadata.string(TypeDef.namespace, row);
    const enclosingRow = enclosingRowOf(metadata, row);
    for (let outer = enclosingRow, depth = 1; outer !== 0; outer = enclosingRowOf(metadata, outer))
      if (++depth > MAX_NESTING_DEPTH) throw nestedTooDeeply();
    this.enclosing = enclosingRow ? assembly.definitionOf(tokenOf(TypeDef.id, enclosingRow)) : undefined;
    this.fullName = (this.enclosing ? `${this.enclosing.fullName}+` : '') + typeNameOfToken(metadata, this.token);
    const baseName = typeNameOfToken(metadata, this.baseToken);
    this.isEnum = baseName === 'System.Enum';
    this.isValueType = this.isEnum || (baseName === 'System.ValueType' && this.fullName !== 'System.Enum');
    this.genericParameters = readGenericParameters(this);
  }

  /** Read afresh, since `Reflection.Emit` may set it after another class has named this one. */
  get baseToken(): number {
    return this.metadata.read(TypeDef.base, this.row);
  }

  get fields(): readonly FieldDefinition[] {
    this.fieldList ??= this.metadata.members(TypeDef.fields, this.row).map((row) => new FieldDefinition(this, row));
    return this.fieldList;
  }

  get methods(): MethodDefinition[] {
    return this.metadata.members(TypeDef.methods, this.row).map((row) => this.methodAt(row));
  }

  /** For a type that `Reflection.Emit` has added members to since they were last read. */
  forgetMembers(): void {
    this.fieldList = undefined;
    this.methodRowsByName = undefined;
  }

  methodAt(row: number): MethodDefinition {
    return this.methodsByRow.getOrInsertComputed(row, () => new MethodDefinition(this, row));
  }

  methodsNamed(name: string): MethodDefinition[] {
    const { metadata } = this;
    this.methodRowsByName ??= Map.groupBy(metadata.members(TypeDef.methods, this.row), (row) =>
      metadata.string(MethodDef.name, row),
    );
    return this.methodRowsByName.get(name)?.map((row) => this.methodAt(row)) ?? [];
  }
}

export class MethodDefinition extends Definition {
  readonly owner: TypeDefinition;
  readonly name: string;
  readonly flags: number;
  readonly implementationFlags: number;
  readonly genericParameters: readonly GenericParameter[];
  private decoded: IlBody | undefined;

  constructor(owner: TypeDefinition, row: number) {
    super(owner.assembly, MethodDef.id, row);
    this.owner = owner;
    this.name = this.metadata.string(MethodDef.name, row);
    this.flags = this.metadata.read(MethodDef.flags, row);
    this.implementationFlags = this.metadata.read(MethodDef.implementationFlags, row);
    this.genericParameters = readGenericParameters(this);
  }

  get signatureBlob(): BlobReader {
    return this.metadata.blob(MethodDef.signature, this.row);
  }

  /** The size of its IL in bytes, read from the header alone; 0 if it has no body. */
  get codeSize(): number {
    const address = this.metadata.read(MethodDef.address, this.row);
    if (address === 0) return 0;
    const header = this.metadata.image.at(address);
    if ((header.peek() & 3) === 2) return header.u8() >> 2;
    header.skip(4);
    return header.u32();
  }

  get body(): IlBody | undefined {
    if (this.decoded) return this.decoded;
    const address = this.metadata.read(MethodDef.address, this.row);
    if (address !== 0) this.decoded = decodeBody(this.metadata.image.at(address));
    return this.decoded;
  }

  get parameterNames(): string[] {
    const names: string[] = [];
    for (const row of this.metadata.members(MethodDef.parameters, this.row)) {
      const sequence = this.metadata.read(Param.sequence, row);
      if (sequence > 0) names[sequence - 1] = this.metadata.string(Param.name, row);
    }
    return names;
  }

  /** The native function that a P/Invoke names. */
  get nativeImport(): { library: string; entryPoint: string } | undefined {
    if (!(this.flags & MethodFlags.platformInvoke)) return undefined;
    const [row] = this.metadata.rowsWhere(ImplMap.member, this.token);
    if (!row) throw new BadImageError(`the P/Invoke ${this.name} names no native function`);
    return {
      library: this.metadata.string(ModuleRef.name, this.metadata.read(ImplMap.library, row)),
      entryPoint: this.metadata.string(ImplMap.name, row),
    };
  }
}

export class FieldDefinition extends Definition {
  readonly owner: TypeDefinition;
  readonly name: string;
  readonly flags: number;
  readonly isStatic: boolean;
  readonly isThreadStatic: boolean;

  constructor(owner: TypeDefinition, row: number) {
    super(owner.assembly, FieldDef.id, row);
    this.owner = owner;
    this.name = this.metadata.string(FieldDef.name, row);
    this.flags = this.metadata.read(FieldDef.flags, row);
    this.isStatic = (this.flags & FieldFlags.static) !== 0;
    const hasStorage = this.isStatic && !(this.flags & FieldFlags.literal);
    this.isThreadStatic = hasStorage && this.attribute('System.ThreadStaticAttribute') !== undefined;
  }
}
