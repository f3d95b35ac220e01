import { BadImageError } from '../metadata/errors.ts';
import { ElementType } from '../metadata/flags.ts';
import { MAX_RANK, MAX_TYPE_DEPTH, MAX_TYPE_PARTS } from '../metadata/limits.ts';
import type { ModuleMetadata } from '../metadata/metadata.ts';
import { Assembly, type AssemblyFile } from './assembly.ts';
import { type GenericParameter, TypeDefinition } from './definitions.ts';
import { typeLoadError, unloadable } from './errors.ts';
import { type Link, Links } from './links.ts';
import type { Signature } from './members.ts';
import { Type, type TypeKind, type TypeParts } from './type.ts';

/** Finds an assembly's file by its simple name. */
export type AssemblyLocator = (name: string) => AssemblyFile | undefined;

const CORE_LIBRARY = 'System.Private.CoreLib';

/** What `findAssembly` knows an assembly by. A satellite's is like its path: `de/app.resources`. */
export const assemblyKey = (name: string, culture: string): string =>
  (culture ? `${culture}/${name}` : name).toLowerCase();

const PRIMITIVE_CODES = new Map<string, number>([
  ['System.Void', ElementType.void],
  ['System.Boolean', ElementType.boolean],
  ['System.Char', ElementType.char],
  ['System.SByte', ElementType.i1],
  ['System.Byte', ElementType.u1],
  ['System.Int16', ElementType.i2],
  ['System.UInt16', ElementType.u2],
  ['System.Int32', ElementType.i4],
  ['System.UInt32', ElementType.u4],
  ['System.Int64', ElementType.i8],
  ['System.UInt64', ElementType.u8],
  ['System.Single', ElementType.r4],
  ['System.Double', ElementType.r8],
  ['System.String', ElementType.string],
  ['System.TypedReference', ElementType.typedReference],
  ['System.IntPtr', ElementType.nativeInt],
  ['System.UIntPtr', ElementType.nativeUnsigned],
  ['System.Object', ElementType.object],
]);

/** The assemblies and interned types of one node. */
export class TypeSystem {
  readonly coreLibrary: Assembly;
  readonly object: Type;
  readonly string: Type;
  readonly void: Type;
  readonly int32: Type;
  readonly nativeInt: Type;
  /** Each at its id less one. */
  readonly loadedAssemblies: Assembly[] = [];
  readonly locate: AssemblyLocator;
  /** Absent unless something is substituted. */
  links: Links | undefined;
  private readonly assemblies = new Map<string, Assembly>();
  private readonly types = new Map<string | TypeDefinition | GenericParameter, Type>();
  private readonly primitives: Type[] = [];
  private nextId = 1;

  constructor(locate: AssemblyLocator) {
    this.locate = locate;
    const coreLibrary = this.findAssembly(CORE_LIBRARY);
    if (!coreLibrary) throw new Error(`the framework has no ${CORE_LIBRARY}.dll`);
    this.coreLibrary = coreLibrary;
    for (const [name, code] of PRIMITIVE_CODES) this.primitives[code] = this.core(name);
    this.object = this.primitive(ElementType.object);
    this.string = this.primitive(ElementType.string);
    this.void = this.primitive(ElementType.void);
    this.int32 = this.primitive(ElementType.i4);
    this.nativeInt = this.primitive(ElementType.nativeInt);
  }

  /** Differs whenever something other than the assemblies' bytes changes what a token binds to. */
  get bindingKey(): string {
    return this.links?.key ?? '';
  }

  /** Puts substitutes in place, before any of the program's tokens is bound. */
  link(links: readonly Link[]): void {
    if (links.length > 0) this.links = new Links(this, links);
  }

  /** The assembly that `user` gets when it asks for a name: as `findAssembly`, but with links applied. */
  bindAssembly(name: string, user: Assembly | undefined): Assembly | undefined {
    return this.links?.assemblyFor(name, user) ?? this.findAssembly(name);
  }

  /** The class that reflection gets when it asks for this one by name. The framework may be asking about its own. */
  bindClass(definition: TypeDefinition): TypeDefinition {
    const { assembly, fullName } = definition;
    const scope = { assembly, typeArguments: [], methodArguments: [] };
    return this.links?.classNamed(scope, fullName, assembly.name) ?? definition;
  }

  /** What `findAssembly` would give, if that is loaded already. */
  findLoaded(name: string): Assembly | undefined {
    return this.assemblies.get(name.toLowerCase());
  }

  findAssembly(name: string): Assembly | undefined {
    const loaded = this.findLoaded(name);
    if (loaded) return loaded;
    const file = this.locate(name);
    return file && this.addAssembly(file);
  }

  addAssembly(file: AssemblyFile): Assembly {
    const assembly = new Assembly(this, this.loadedAssemblies.length + 1, file);
    return this.assemblies.getOrInsertComputed(assemblyKey(assembly.name, assembly.culture), () => {
      this.loadedAssemblies.push(assembly);
      return assembly;
    });
  }

  /** Adds an assembly that `findAssembly` does not find: one of another load context, or of `Reflection.Emit`. */
  addUnlistedAssembly(source: AssemblyFile | ModuleMetadata): Assembly {
    const assembly = new Assembly(this, this.loadedAssemblies.length + 1, source);
    this.loadedAssemblies.push(assembly);
    return assembly;
  }

  /** A type of the core library, by its full name. */
  core(fullName: string, ...typeArguments: Type[]): Type {
    const definition = this.coreLibrary.findType(fullName);
    if (!definition) throw new Error(`${CORE_LIBRARY} has no type ${fullName}`);
    return typeArguments.length > 0 ? this.instantiate(definition, typeArguments) : this.typeOf(definition);
  }

  primitive(code: number): Type {
    const type = this.primitives[code];
    if (!type) throw new BadImageError(`a signature has the unknown element type 0x${code.toString(16)}`);
    return type;
  }

  /** The type that a definition declares: a generic one is instantiated over its own parameters. */
  typeOf(definition: TypeDefinition): Type {
    return (
      this.types.get(definition) ??
      this.add(definition, {
        kind: 'named',
        code: this.codeOf(definition),
        definition,
        typeArguments: definition.genericParameters.map((parameter) => this.parameterType(parameter)),
      })
    );
  }

  instantiate(definition: TypeDefinition, typeArguments: readonly Type[]): Type {
    const open = this.typeOf(definition);
    if (typeArguments.length !== open.typeArguments.length) {
      throw typeLoadError(
        `The generic type '${definition.fullName}' was used with the wrong number of generic arguments.`,
      );
    }
    if (typeArguments.every((argument, index) => argument === open.typeArguments[index])) return open;
    let key = `${open.id}`;
    for (const argument of typeArguments) key += `,${argument.id}`;
    return this.types.get(key) ?? this.add(key, { kind: 'named', code: open.code, definition, typeArguments });
  }

  parameterType(parameter: GenericParameter): Type {
    const code = parameter.owner instanceof TypeDefinition ? ElementType.typeParameter : ElementType.methodParameter;
    return (
      this.types.get(parameter) ?? this.add(parameter, { kind: 'parameter', code, parameter, rank: parameter.index })
    );
  }

  vector(element: Type): Type {
    return this.derived('vector', ElementType.vector, element, 1);
  }

  array(element: Type, rank: number): Type {
    if (rank < 1 || rank > MAX_RANK) throw unloadable(element, `an array of it cannot have ${rank} dimensions`);
    return this.derived('array', ElementType.array, element, rank);
  }

  byRef(element: Type): Type {
    return this.derived('byRef', ElementType.byRef, element, 0);
  }

  pointer(element: Type): Type {
    return this.derived('pointer', ElementType.pointer, element, 0);
  }

  statics(owner: Type): Type {
    return this.derived('statics', ElementType.class, owner, 0);
  }

  threadStatics(owner: Type): Type {
    return this.derived('threadStatics', ElementType.class, owner, 0);
  }

  functionPointer(signature: Signature): Type {
    const key = `(${signature.hasThis}${[signature.returnType, ...signature.parameters].map((type) => type.id)}`;
    return (
      this.types.get(key) ?? this.add(key, { kind: 'functionPointer', code: ElementType.functionPointer, signature })
    );
  }

  private derived(kind: TypeKind, code: number, element: Type, rank: number): Type {
    const key = `${element.id}${kind}${rank}`;
    return this.types.get(key) ?? this.add(key, { kind, code, element, rank });
  }

  private codeOf(definition: TypeDefinition): number {
    const primitive = definition.assembly === this.coreLibrary ? PRIMITIVE_CODES.get(definition.fullName) : undefined;
    return primitive ?? (definition.isValueType ? ElementType.valueType : ElementType.class);
  }

  private add(key: string | TypeDefinition | GenericParameter, parts: TypeParts): Type {
    const type = new Type(this, this.nextId++, parts);
    // A type that loads can have its `ref` and its statics.
    if (type.kind !== 'byRef' && !type.isStaticsClass) {
      if (type.depth > MAX_TYPE_DEPTH) throw unloadable(type, `more than ${MAX_TYPE_DEPTH} types nest in it`);
      if (type.partCount > MAX_TYPE_PARTS) throw unloadable(type, `it is made of more than ${MAX_TYPE_PARTS} types`);
    }
    this.types.set(key, type);
    return type;
  }
}
