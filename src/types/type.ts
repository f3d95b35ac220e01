import { ElementType, FieldFlags, TypeFlags } from '../metadata/flags.ts';
import type { Assembly } from './assembly.ts';
import type { FieldDefinition, GenericParameter, MethodDefinition, TypeDefinition } from './definitions.ts';
import { unloadable } from './errors.ts';
import { loadBase, loadDeclaredInterfaces } from './hierarchy.ts';
import { Field, Method, type Signature } from './members.ts';
import type { TypeSystem } from './type-system.ts';

/**
 * `vector` is a zero-based array of one dimension; `array` is any other. `statics` and `threadStatics` are the
 * classes, made by the loader, whose instance fields are another class's static fields.
 */
export type TypeKind =
  'named' | 'vector' | 'array' | 'byRef' | 'pointer' | 'functionPointer' | 'parameter' | 'statics' | 'threadStatics';

export interface TypeParts {
  readonly kind: TypeKind;
  readonly code: number;
  readonly definition?: TypeDefinition;
  readonly typeArguments?: readonly Type[];
  readonly element?: Type;
  readonly rank?: number;
  readonly signature?: Signature;
  readonly parameter?: GenericParameter;
}

const NONE: readonly Type[] = [];

/** A type. One `TypeSystem` interns them all, so equality is identity. Everything about it loads on demand. */
export class Type {
  readonly system: TypeSystem;
  readonly id: number;
  readonly kind: TypeKind;
  /** Its `ElementType`. */
  readonly code: number;
  readonly definition: TypeDefinition | undefined;
  readonly typeArguments: readonly Type[];
  private readonly inner: Type | undefined;
  /** An array's dimensions, or a generic parameter's position. */
  readonly rank: number;
  readonly signature: Signature | undefined;
  readonly parameter: GenericParameter | undefined;
  readonly isValueType: boolean;
  /** Whether a value of it is a reference to an object. */
  readonly isReference: boolean;
  readonly isOpen: boolean;
  /** How deeply types nest in it, and how many it has when written out. Both are 1 for `Int32`. */
  readonly depth: number;
  readonly partCount: number;
  private baseCount = 0;
  private integerType: Type | undefined;
  private baseType: Type | undefined | null = null;
  private allInterfaces: readonly Type[] | undefined;
  private byRefLike: boolean | undefined;
  private readonly members = new Map<MethodDefinition | FieldDefinition | string, Method | Field>();

  constructor(system: TypeSystem, id: number, parts: TypeParts) {
    this.system = system;
    this.id = id;
    this.kind = parts.kind;
    this.code = parts.code;
    this.definition = parts.definition;
    this.typeArguments = parts.typeArguments ?? NONE;
    this.inner = parts.element;
    this.rank = parts.rank ?? 0;
    this.signature = parts.signature;
    this.parameter = parts.parameter;
    this.isValueType = parts.definition?.isValueType ?? false;
    this.isReference = parts.definition ? !this.isValueType : this.isArray || this.isStaticsClass;
    this.isOpen =
      this.kind === 'parameter' || (this.inner?.isOpen ?? this.typeArguments.some((argument) => argument.isOpen));
    this.depth = 1;
    this.partCount = 1;
    const { element, signature } = parts;
    for (const part of element
      ? [element]
      : signature
        ? [signature.returnType, ...signature.parameters]
        : this.typeArguments) {
      this.depth = Math.max(this.depth, part.depth + 1);
      this.partCount += part.partCount;
    }
  }

  /** What an array holds, what a pointer or `ref` points to, or whose statics a statics class holds. */
  get element(): Type {
    if (!this.inner) throw new Error(`a ${this.kind} type has no element type`);
    return this.inner;
  }

  get hasElement(): boolean {
    return this.inner !== undefined;
  }

  get assembly(): Assembly {
    return (
      this.definition?.assembly ?? this.inner?.assembly ?? this.parameter?.owner.assembly ?? this.system.coreLibrary
    );
  }

  get isArray(): boolean {
    return this.kind === 'vector' || this.kind === 'array';
  }

  get isStaticsClass(): boolean {
    return this.kind === 'statics' || this.kind === 'threadStatics';
  }

  get isInterface(): boolean {
    return this.hasFlag(TypeFlags.interface);
  }

  get isEnum(): boolean {
    return this.definition?.isEnum ?? false;
  }

  get isPrimitive(): boolean {
    const { code } = this;
    return (
      (code >= ElementType.boolean && code <= ElementType.r8) ||
      code === ElementType.nativeInt ||
      code === ElementType.nativeUnsigned
    );
  }

  get isVoid(): boolean {
    return this.code === ElementType.void;
  }

  get isNullable(): boolean {
    return this.isValueType && this.is('System.Nullable`1');
  }

  get isDelegate(): boolean {
    return this.isReference && (this.base?.is('System.MulticastDelegate') ?? false);
  }

  get isByRefLike(): boolean {
    this.byRefLike ??=
      this.isValueType &&
      this.definition?.attribute('System.Runtime.CompilerServices.IsByRefLikeAttribute') !== undefined;
    return this.byRefLike;
  }

  get isGenericDefinition(): boolean {
    return (
      this.typeArguments.length > 0 && this.definition !== undefined && this === this.system.typeOf(this.definition)
    );
  }

  /** An enum's integer type; any other type itself. */
  get underlying(): Type {
    if (!this.isEnum) return this;
    if (this.integerType) return this.integerType;
    const fields = this.instanceFields;
    if (fields.length !== 1 || !fields[0].type.isPrimitive)
      throw unloadable(this, 'an enum must have one integer field');
    this.integerType = fields[0].type;
    return this.integerType;
  }

  hasFlag(flag: number): boolean {
    return this.definition !== undefined && (this.definition.flags & flag) !== 0;
  }

  /** Whether it is the named type of the class library, or an instantiation of it. */
  is(fullName: string): boolean {
    return this.definition?.fullName === fullName && this.definition.assembly.isFramework;
  }

  get base(): Type | undefined {
    if (this.baseType === null) {
      this.baseType = loadBase(this);
      this.baseCount = this.baseType ? this.baseType.baseCount + 1 : 0;
    }
    return this.baseType;
  }

  /** How many base classes it has. */
  get inheritanceDepth(): number {
    return this.base ? this.baseCount : 0;
  }

  /** The interfaces that it lists itself, with those that they extend. */
  get declaredInterfaces(): Type[] {
    return loadDeclaredInterfaces(this);
  }

  get interfaces(): readonly Type[] {
    this.allInterfaces ??= [...new Set([...(this.base?.interfaces ?? NONE), ...this.declaredInterfaces])];
    return this.allInterfaces;
  }

  /** The fields that it adds to each instance. */
  get instanceFields(): Field[] {
    if (!this.isStaticsClass) return this.fieldsWhere((field) => !field.isStatic);
    const isPerThread = this.kind === 'threadStatics';
    const elsewhere = FieldFlags.literal | FieldFlags.hasAddress;
    return this.element.fieldsWhere(
      (field) => field.isStatic && !(field.flags & elsewhere) && field.isThreadStatic === isPerThread,
    );
  }

  get classConstructor(): Method | undefined {
    const [definition] = this.definition?.methodsNamed('.cctor') ?? [];
    const method = definition && this.methodOf(definition);
    if (!method || this.assembly.isFramework) return method;
    const { hasThis, returnType, parameters } = method.signature;
    if (hasThis || !returnType.isVoid || parameters.length + method.methodArguments.length > 0)
      throw unloadable(this, 'its class constructor has the wrong signature');
    return method;
  }

  methodOf(definition: MethodDefinition): Method {
    return this.members.getOrInsertComputed(definition, () => Method.declared(this, definition)) as Method;
  }

  fieldOf(definition: FieldDefinition): Field {
    return this.members.getOrInsertComputed(definition, () => new Field(this, definition)) as Field;
  }

  /** A method that no metadata declares, such as an array's `Get`. It is made once for each name. */
  syntheticMethod(name: string, signature: Signature): Method {
    return this.members.getOrInsertComputed(name, () => Method.synthetic(this, name, signature)) as Method;
  }

  findSynthetic(name: string): Method | undefined {
    return this.members.get(name) as Method | undefined;
  }

  /** This type or the base class that instantiates `definition`. */
  ancestor(definition: TypeDefinition): Type | undefined {
    return this.definition === definition ? this : this.base?.ancestor(definition);
  }

  private fieldsWhere(test: (field: FieldDefinition) => boolean): Field[] {
    return this.definition?.fields.filter(test).map((field) => this.fieldOf(field)) ?? [];
  }
}
