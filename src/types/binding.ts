// Binds method and field tokens to members.

import { BadImageError } from '../metadata/errors.ts';
import { CallingConvention } from '../metadata/flags.ts';
import { FieldDef, MemberRef, MethodDef, MethodSpec, rowOf, TypeDef, tableOf, tokenOf } from '../metadata/tables.ts';
import type { Assembly } from './assembly.ts';
import type { FieldDefinition, MethodDefinition, TypeDefinition } from './definitions.ts';
import { ManagedError } from './errors.ts';
import type { Field, Method, Signature } from './members.ts';
import { typeName } from './names.ts';
import { readMethodSignature, readTypes, type Scope, typeOfToken } from './signatures.ts';
import type { Type } from './type.ts';

/** A MemberRef binds to the same definition under every instantiation. */
const boundReferences = new WeakMap<Assembly, Map<number, MethodDefinition>>();

/** Settles a MemberRef whose target is known already, as those of `Reflection.Emit` are. */
export function setMethodReference(assembly: Assembly, row: number, definition: MethodDefinition): void {
  boundReferences.getOrInsertComputed(assembly, () => new Map()).set(row, definition);
}

export function sameSignature(left: Signature, right: Signature): boolean {
  return (
    left.hasThis === right.hasThis &&
    left.returnType === right.returnType &&
    left.parameters.length === right.parameters.length &&
    left.parameters.every((type, index) => type === right.parameters[index])
  );
}

export function methodDefinitionOf(assembly: Assembly, token: number): MethodDefinition {
  const row = rowOf(token);
  return assembly.definitionOf(tokenOf(TypeDef.id, assembly.metadata.ownerOf(TypeDef.methods, row))).methodAt(row);
}

export function methodOfToken(scope: Scope, token: number): Method {
  const { assembly } = scope;
  const { metadata } = assembly;
  switch (tableOf(token)) {
    case MethodDef.id: {
      const definition = methodDefinitionOf(assembly, token);
      return assembly.system.typeOf(definition.owner).methodOf(definition);
    }
    case MethodSpec.id: {
      const blob = metadata.blob(MethodSpec.instantiation, rowOf(token));
      blob.skip(1);
      const generic = methodOfToken(scope, metadata.read(MethodSpec.method, rowOf(token)));
      return generic.instantiate(readTypes(scope, blob, blob.compressed()));
    }
    case MemberRef.id:
      return bindMethodReference(scope, rowOf(token));
    default:
      throw new BadImageError(`token 0x${token.toString(16)} is not a method`);
  }
}

export function fieldOfToken(scope: Scope, token: number): Field {
  const { assembly } = scope;
  const { metadata } = assembly;
  const row = rowOf(token);
  if (tableOf(token) === FieldDef.id) {
    const owner = assembly.definitionOf(tokenOf(TypeDef.id, metadata.ownerOf(TypeDef.fields, row)));
    return assembly.system.typeOf(owner).fieldOf(owner.fields.find((field) => field.row === row) as FieldDefinition);
  }
  if (tableOf(token) !== MemberRef.id) throw new BadImageError(`token 0x${token.toString(16)} is not a field`);
  return fieldNamed(typeOfToken(scope, metadata.read(MemberRef.parent, row)), metadata.string(MemberRef.name, row));
}

/** What `ldtoken` names. */
export function memberOfToken(scope: Scope, token: number): Type | Method | Field {
  const table = tableOf(token);
  if (table === FieldDef.id) return fieldOfToken(scope, token);
  if (table === MethodDef.id || table === MethodSpec.id) return methodOfToken(scope, token);
  if (table !== MemberRef.id) return typeOfToken(scope, token);
  const isField = scope.assembly.metadata.blob(MemberRef.signature, rowOf(token)).peek() === CallingConvention.field;
  return isField ? fieldOfToken(scope, token) : methodOfToken(scope, token);
}

export function fieldNamed(owner: Type, name: string): Field {
  for (let type: Type | undefined = owner; type; type = type.base) {
    const definition = type.definition?.fields.find((field) => field.name === name);
    if (definition) return type.fieldOf(definition);
  }
  throw new ManagedError('System.MissingFieldException', `Field not found: '${typeName(owner)}.${name}'.`);
}

function bindMethodReference(scope: Scope, row: number): Method {
  const { assembly } = scope;
  const { metadata } = assembly;
  const parent = metadata.read(MemberRef.parent, row);
  if (tableOf(parent) === MethodDef.id) return methodOfToken(scope, parent);
  const owner = typeOfToken(scope, parent);
  const name = metadata.string(MemberRef.name, row);
  if (owner.isArray) {
    const signature = readMethodSignature(scope, metadata.blob(MemberRef.signature, row));
    return owner.syntheticMethod(name === '.ctor' ? `.ctor${signature.parameters.length}` : name, signature);
  }
  const definition = boundReferences
    .getOrInsertComputed(assembly, () => new Map())
    .getOrInsertComputed(row, () => findReferencedMethod(assembly, row, owner, name));
  return (owner.ancestor(definition.owner) as Type).methodOf(definition);
}

function findReferencedMethod(assembly: Assembly, row: number, owner: Type, name: string): MethodDefinition {
  const blob = (): ReturnType<Assembly['metadata']['blob']> => assembly.metadata.blob(MemberRef.signature, row);
  const header = blob();
  const arity = header.u8() & CallingConvention.generic ? header.compressed() : 0;
  const open = assembly.system.typeOf(owner.definition as TypeDefinition);
  for (let type: Type | undefined = open; type?.definition; type = type.base) {
    const candidates = type.definition.methodsNamed(name).filter((each) => each.genericParameters.length === arity);
    // The framework is consistent with itself, and reading a signature may load assemblies that are never used.
    if (candidates.length === 1 && type === open && assembly.isFramework) return candidates[0];
    for (const candidate of candidates) {
      const { signature, methodArguments } = type.methodOf(candidate);
      const wanted = readMethodSignature({ assembly, typeArguments: open.typeArguments, methodArguments }, blob());
      if (sameSignature(signature, wanted)) return candidate;
    }
  }
  throw new ManagedError('System.MissingMethodException', `Method not found: '${typeName(owner)}.${name}'.`);
}
