import { createHash } from 'node:crypto';
import { findAttribute, typeNameOfToken } from '../metadata/attributes.ts';
import { BadImageError } from '../metadata/errors.ts';
import { TypeFlags } from '../metadata/flags.ts';
import { MAX_FORWARDS, MAX_NESTING_DEPTH } from '../metadata/limits.ts';
import { Metadata, type ModuleMetadata } from '../metadata/metadata.ts';
import {
  AssemblyDef,
  AssemblyRef,
  ExportedType,
  NestedClass,
  rowOf,
  TypeDef,
  TypeRef,
  tableOf,
  tokenOf,
} from '../metadata/tables.ts';
import { nestedTooDeeply, TypeDefinition } from './definitions.ts';
import { MissingAssemblyError, missingType } from './errors.ts';
import type { TypeSystem } from './type-system.ts';

export interface AssemblyFile {
  readonly path: string;
  readonly bytes: Buffer;
  readonly isFramework: boolean;
  /** Reads its portable PDB, if that is a file of its own. */
  readonly readSymbols?: () => Buffer | undefined;
}

const FULL_PUBLIC_KEY = 0x1;
const REFERENCE_ASSEMBLY = 'System.Runtime.CompilerServices.ReferenceAssemblyAttribute';

/** A loaded assembly: it finds type definitions by name, through references and forwarders. */
export class Assembly {
  readonly system: TypeSystem;
  /** Counts from 1 in the order of loading, so it means nothing on another node. */
  readonly id: number;
  readonly metadata: ModuleMetadata;
  /** Absent for an assembly of `Reflection.Emit`. */
  readonly file: AssemblyFile | undefined;
  readonly name: string;
  /** Empty unless it is a satellite assembly. */
  readonly culture: string;
  /** Empty if it came from no file. */
  readonly path: string;
  readonly isFramework: boolean;
  private readonly references = new Map<number, Assembly>();
  private readonly definitions = new Map<number, TypeDefinition>();
  private topLevelTokens: Map<string, number> | undefined;
  private nestedRows: Map<string, number> | undefined;

  constructor(system: TypeSystem, id: number, source: AssemblyFile | ModuleMetadata) {
    const isEmitted = 'image' in source;
    this.system = system;
    this.id = id;
    this.file = isEmitted ? undefined : source;
    this.metadata = isEmitted ? source : new Metadata(source.bytes);
    this.name = this.metadata.string(AssemblyDef.name, 1);
    this.culture = this.metadata.string(AssemblyDef.culture, 1);
    this.path = this.file?.path ?? '';
    this.isFramework = this.file?.isFramework ?? false;
    if (this.file && !this.isFramework && this.hasAttribute(REFERENCE_ASSEMBLY))
      throw new BadImageError('it is a reference assembly, which has declarations but no code');
  }

  /** Every type that it defines, apart from `<Module>`. */
  get definedTypes(): TypeDefinition[] {
    const length = this.metadata.rowCount(TypeDef) - 1;
    return Array.from({ length }, (_, index) => this.definitionOf(tokenOf(TypeDef.id, index + 2)));
  }

  /** The full names that `findType` knows, apart from those of nested types. */
  get topLevelNames(): Iterable<string> {
    this.topLevelTokens ??= this.indexTopLevelTypes();
    return this.topLevelTokens.keys();
  }

  get displayName(): string {
    return this.describe(AssemblyDef, 1);
  }

  /** The pseudo-class `<Module>`, whose class constructor is the module initialiser. */
  get moduleType(): TypeDefinition {
    return this.definitionOf(tokenOf(TypeDef.id, 1));
  }

  hasAttribute(typeName: string): boolean {
    return findAttribute(this.metadata, tokenOf(AssemblyDef.id, 1), typeName) !== undefined;
  }

  /** The definition that a TypeDef or TypeRef token names. */
  definitionOf(token: number): TypeDefinition {
    let definition = this.definitions.get(token);
    if (!definition) {
      definition = tableOf(token) === TypeDef.id ? new TypeDefinition(this, rowOf(token)) : this.bindReference(token);
      this.definitions.set(token, definition);
    }
    return definition;
  }

  /** Finds a type by its full name, in which `+` precedes a nested type. */
  findType(fullName: string): TypeDefinition | undefined {
    const [outermost, ...nested] = fullName.split(/(?<=.)\+/);
    let definition = this.findTopLevel(outermost);
    for (const name of nested) definition = definition?.assembly.findNested(definition, name);
    return definition;
  }

  findTopLevel(fullName: string, forwards = 0): TypeDefinition | undefined {
    this.topLevelTokens ??= this.indexTopLevelTypes();
    const token = this.topLevelTokens.get(fullName);
    if (token === undefined || forwards > MAX_FORWARDS) return undefined;
    if (tableOf(token) === TypeDef.id) return this.definitionOf(token);
    return this.reference(rowOf(token)).findTopLevel(fullName, forwards + 1);
  }

  /** Loads the assembly that a row of the AssemblyRef table names. */
  reference(row: number): Assembly {
    const name = this.metadata.string(AssemblyRef.name, row);
    const assembly = this.references.get(row) ?? this.system.bindAssembly(name, this);
    if (!assembly) throw new MissingAssemblyError(name, this.referenceName(row));
    this.references.set(row, assembly);
    return assembly;
  }

  /** The references that have been bound so far, by row of the AssemblyRef table. */
  get boundReferences(): ReadonlyMap<number, Assembly> {
    return this.references;
  }

  /** The display name that a row of the AssemblyRef table asks for. */
  referenceName(row: number): string {
    return this.describe(AssemblyRef, row);
  }

  /** Settles a reference that its name alone would not, as a load context does. */
  setReference(row: number, assembly: Assembly): void {
    this.references.set(row, assembly);
  }

  /** For an assembly that `Reflection.Emit` has added types to since they were last looked up. */
  forgetNames(): void {
    this.topLevelTokens = undefined;
    this.nestedRows = undefined;
  }

  findNested(enclosing: TypeDefinition, name: string): TypeDefinition | undefined {
    this.nestedRows ??= this.indexNestedTypes();
    const row = this.nestedRows.get(`${enclosing.row} ${name}`);
    return row === undefined ? undefined : this.definitionOf(tokenOf(TypeDef.id, row));
  }

  /** A TypeRef token, after those of the classes around it. */
  referenceChain(token: number): number[] {
    const chain: number[] = [];
    for (let each = token; tableOf(each) === TypeRef.id; each = this.metadata.read(TypeRef.scope, rowOf(each))) {
      if (chain.unshift(each) > MAX_NESTING_DEPTH) throw nestedTooDeeply();
    }
    if (chain.length === 0) throw new BadImageError(`token 0x${token.toString(16)} is not a type`);
    return chain;
  }

  private bindReference(token: number): TypeDefinition {
    const outer = this.referenceChain(token).at(-2);
    const scope = this.metadata.read(TypeRef.scope, rowOf(token));
    const name = typeNameOfToken(this.metadata, token);
    const enclosing = outer === undefined ? undefined : this.definitionOf(outer);
    const home = enclosing?.assembly ?? (tableOf(scope) === AssemblyRef.id ? this.reference(rowOf(scope)) : this);
    const found = enclosing ? home.findNested(enclosing, name) : home.findTopLevel(name);
    if (found) return found;
    throw missingType(name, home);
  }

  private indexNestedTypes(): Map<string, number> {
    const { metadata } = this;
    const rows = new Map<string, number>();
    for (let row = 1; row <= metadata.rowCount(NestedClass); row++) {
      const nested = metadata.read(NestedClass.nested, row);
      const name = typeNameOfToken(metadata, tokenOf(TypeDef.id, nested));
      rows.set(`${metadata.read(NestedClass.enclosing, row)} ${name}`, nested);
    }
    return rows;
  }

  /** Maps each name to its TypeDef token, or to the AssemblyRef token that it is forwarded to. */
  private indexTopLevelTypes(): Map<string, number> {
    const { metadata } = this;
    const tokens = new Map<string, number>();
    for (let row = 1; row <= metadata.rowCount(ExportedType); row++) {
      const target = metadata.read(ExportedType.implementation, row);
      if (tableOf(target) !== AssemblyRef.id) continue;
      const namespace = metadata.string(ExportedType.namespace, row);
      tokens.set((namespace && `${namespace}.`) + metadata.string(ExportedType.name, row), target);
    }
    for (let row = 1; row <= metadata.rowCount(TypeDef); row++) {
      if ((metadata.read(TypeDef.flags, row) & TypeFlags.visibility) > TypeFlags.public) continue;
      tokens.set(typeNameOfToken(metadata, tokenOf(TypeDef.id, row)), tokenOf(TypeDef.id, row));
    }
    return tokens;
  }

  private describe(table: typeof AssemblyDef | typeof AssemblyRef, row: number): string {
    const { metadata } = this;
    const version = [table.major, table.minor, table.build, table.revision].map((part) => metadata.read(part, row));
    const blob = metadata.blob(table.publicKey, row);
    let key = blob.rest();
    if (key.length > 0 && (table === AssemblyDef || metadata.read(table.flags, row) & FULL_PUBLIC_KEY)) {
      key = createHash('sha1').update(key).digest().subarray(-8).reverse();
    }
    const culture = metadata.string(table.culture, row) || 'neutral';
    return `${metadata.string(table.name, row)}, Version=${version.join('.')}, Culture=${culture}, PublicKeyToken=${key.toString('hex') || 'null'}`;
  }
}
