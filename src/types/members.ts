import { BadImageError } from '../metadata/errors.ts';
import { MethodFlags } from '../metadata/flags.ts';
import { FieldDef } from '../metadata/tables.ts';
import type { FieldDefinition, MethodDefinition } from './definitions.ts';
import { readFieldType, readMethodSignature, type Scope, scopeOfType } from './signatures.ts';
import type { Type } from './type.ts';

export interface Signature {
  readonly hasThis: boolean;
  readonly returnType: Type;
  /** Without `this`. */
  readonly parameters: readonly Type[];
}

/** A method of an interned type, with its own generic arguments. Equality is identity. */
export class Method implements Scope {
  readonly owner: Type;
  readonly name: string;
  /** Absent for a synthetic method. */
  readonly definition: MethodDefinition | undefined;
  readonly methodArguments: readonly Type[];
  /** The method that a thunk stands in front of. */
  readonly wrapped: Method | undefined;
  /** Whether it is a `DynamicMethod`: synthetic, but the program's own. */
  readonly isDynamic: boolean;
  private parsed: Signature | undefined;
  private variants: Map<string, Method> | undefined;

  private constructor(
    owner: Type,
    name: string,
    parts: {
      definition?: MethodDefinition;
      methodArguments?: readonly Type[];
      signature?: Signature;
      wrapped?: Method;
      isDynamic?: boolean;
    },
  ) {
    this.owner = owner;
    this.name = name;
    this.definition = parts.definition;
    this.methodArguments = parts.methodArguments ?? [];
    this.wrapped = parts.wrapped;
    this.isDynamic = parts.isDynamic ?? false;
    this.parsed = parts.signature;
  }

  /** A generic method starts out instantiated over its own parameters. */
  static declared(owner: Type, definition: MethodDefinition): Method {
    const methodArguments = definition.genericParameters.map((parameter) => owner.system.parameterType(parameter));
    return new Method(owner, definition.name, { definition, methodArguments });
  }

  static synthetic(owner: Type, name: string, signature: Signature): Method {
    return new Method(owner, name, { signature });
  }

  static dynamic(owner: Type, name: string, signature: Signature): Method {
    return new Method(owner, name, { signature, isDynamic: true });
  }

  get assembly(): Scope['assembly'] {
    return this.owner.assembly;
  }

  get typeArguments(): readonly Type[] {
    return this.owner.typeArguments;
  }

  get signature(): Signature {
    this.parsed ??= this.readSignature(this.definition as MethodDefinition);
    return this.parsed;
  }

  /** The types of its arguments, `this` first. */
  get argumentTypes(): readonly Type[] {
    const { owner, signature } = this;
    if (!signature.hasThis) return signature.parameters;
    return [owner.isValueType ? owner.system.byRef(owner) : owner, ...signature.parameters];
  }

  get isStatic(): boolean {
    return this.definition ? this.hasFlag(MethodFlags.static) : !this.signature.hasThis;
  }

  /** Whether it or its class still has a generic parameter. */
  get isOpen(): boolean {
    return this.owner.isOpen || this.methodArguments.some((argument) => argument.isOpen);
  }

  get isVirtual(): boolean {
    return this.hasFlag(MethodFlags.virtual);
  }

  hasFlag(flag: number): boolean {
    return this.definition !== undefined && (this.definition.flags & flag) !== 0;
  }

  hasImplementationFlag(flag: number): boolean {
    return this.definition !== undefined && (this.definition.implementationFlags & flag) !== 0;
  }

  instantiate(methodArguments: readonly Type[]): Method {
    const { definition, owner } = this;
    if (!definition || methodArguments.length === 0) return this;
    const generic = owner.methodOf(definition);
    if (methodArguments.every((argument, index) => argument === generic.methodArguments[index])) return generic;
    const key = methodArguments.map((argument) => argument.id).join();
    return generic.variant(key, () => new Method(owner, this.name, { definition, methodArguments }));
  }

  /** A synthetic static method that adapts this one, such as the stub that unboxes `this`. */
  thunk(name: string, returnType: Type, parameters: readonly Type[]): Method {
    const signature = { hasThis: false, returnType, parameters };
    return this.variant(name, () => new Method(this.owner, name, { signature, wrapped: this }));
  }

  private readSignature(definition: MethodDefinition): Signature {
    const signature = readMethodSignature(this, definition.signatureBlob);
    if (signature.hasThis === this.hasFlag(MethodFlags.static) && definition.assembly.file)
      throw new BadImageError(`the flags and the signature of ${this.name} disagree on whether it is static`);
    return signature;
  }

  private variant(key: string, create: () => Method): Method {
    this.variants ??= new Map();
    return this.variants.getOrInsertComputed(key, create);
  }
}

/** A field of an interned type. Equality is identity. */
export class Field {
  readonly owner: Type;
  readonly definition: FieldDefinition;
  readonly name: string;
  private parsed: Type | undefined;

  constructor(owner: Type, definition: FieldDefinition) {
    this.owner = owner;
    this.definition = definition;
    this.name = definition.name;
  }

  get type(): Type {
    const { metadata, row } = this.definition;
    this.parsed ??= readFieldType(scopeOfType(this.owner), metadata.blob(FieldDef.signature, row));
    return this.parsed;
  }

  /** The class whose instances store it: for a static field, its owner's statics class. */
  get holder(): Type {
    const { owner, definition } = this;
    if (!definition.isStatic) return owner;
    return definition.isThreadStatic ? owner.system.threadStatics(owner) : owner.system.statics(owner);
  }
}
