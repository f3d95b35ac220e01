// Binds method and field tokens to members.

import { BadImageError } from '../metadata/errors.ts';
import { CallingConvention } from '../metadata/flags.ts';
import { SignatureText } from '../metadata/signature-text.ts';
import { FieldDef, MemberRef, MethodDef, MethodSpec, rowOf, TypeDef, tableOf, tokenOf } from '../metadata/tables.ts';
import type { Assembly } from './assembly.ts';
import type { MethodDefinition } from './definitions.ts';
import { ManagedError } from './errors.ts';
import { nameOfToken } from './links.ts';
import type { Field, Method, Signature } from './members.ts';
import { typeName } from './names.ts';
import { readFieldType, readMethodSignature, readTypeArguments, type Scope, typeOfToken } from './signatures.ts';
import type { Type } from './type.ts';

/** The tables whose rows give a member's name and signature. */
type MemberTable = typeof MemberRef | typeof MethodDef | typeof FieldDef;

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

/** The token of the type that a MethodDef, FieldDef or MemberRef token belongs to. */
export function parentOfToken({ metadata }: Assembly, token: number): number {
  if (tableOf(token) === MemberRef.id) return metadata.read(MemberRef.parent, rowOf(token));
  const list = tableOf(token) === MethodDef.id ? TypeDef.methods : TypeDef.fields;
  return tokenOf(TypeDef.id, metadata.ownerOf(list, rowOf(token)));
}

export function methodDefinitionOf(assembly: Assembly, token: number): MethodDefinition {
  const row = rowOf(token);
  return assembly.definitionOf(parentOfToken(assembly, tokenOf(MethodDef.id, row))).methodAt(row);
}

export function methodOfToken(scope: Scope, token: number): Method {
  const { assembly } = scope;
  const { metadata } = assembly;
  const row = rowOf(token);
  switch (tableOf(token)) {
    case MethodDef.id: {
      const definition = methodDefinitionOf(assembly, token);
      const owner = typeOfToken(scope, definition.owner.token);
      if (owner.definition === definition.owner && !assembly.system.links?.seesOriginals(scope))
        return owner.methodOf(definition);
      return onOwner(owner, findMethod(scope, MethodDef, row, owner)) as Method;
    }
    case MethodSpec.id: {
      const blob = metadata.blob(MethodSpec.instantiation, row);
      blob.skip(1);
      const generic = methodOfToken(scope, metadata.read(MethodSpec.method, row));
      const methodArguments = readTypeArguments(scope, blob);
      if (methodArguments.length === generic.methodArguments.length) return generic.instantiate(methodArguments);
      throw new BadImageError(`the method ${generic.name} is given the wrong number of generic arguments`);
    }
    case MemberRef.id:
      return bindMethodReference(scope, row);
    default:
      throw new BadImageError(`token 0x${token.toString(16)} is not a method`);
  }
}

export function fieldOfToken(scope: Scope, token: number): Field {
  const { assembly } = scope;
  const row = rowOf(token);
  const isReference = tableOf(token) === MemberRef.id;
  if (!isReference && tableOf(token) !== FieldDef.id)
    throw new BadImageError(`token 0x${token.toString(16)} is not a field`);
  const parent = parentOfToken(assembly, token);
  const owner = typeOfToken(scope, parent);
  if (isReference) return findField(scope, MemberRef, row, owner);
  if (owner.definition !== assembly.definitionOf(parent) || assembly.system.links?.seesOriginals(scope))
    return findField(scope, FieldDef, row, owner);
  const definition = owner.definition.fields.find((field) => field.row === row);
  if (!definition) throw new BadImageError(`token 0x${token.toString(16)} names no field`);
  return owner.fieldOf(definition);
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

export function fieldNamed(owner: Type, name: string, accepts?: (field: Field) => boolean): Field {
  for (let type: Type | undefined = owner; type; type = type.base) {
    for (const definition of type.definition?.fields ?? [])
      if (definition.name === name && (!accepts || accepts(type.fieldOf(definition)))) return type.fieldOf(definition);
  }
  throw new ManagedError('System.MissingFieldException', `Field not found: '${typeName(owner)}.${name}'.`);
}

function findField(scope: Scope, table: MemberTable, row: number, owner: Type): Field {
  const { assembly } = scope;
  const { metadata } = assembly;
  const name = metadata.string(table.name, row);
  // The framework is consistent with itself, and `Reflection.Emit` names fields that it has in hand.
  if (assembly.isFramework || !assembly.file) return fieldNamed(owner, name);
  const inner = { assembly, owner: scope.owner, typeArguments: owner.typeArguments, methodArguments: [] };
  return fieldNamed(owner, name, ({ type }) => type === readFieldType(inner, metadata.blob(table.signature, row)));
}

const onOwner = (owner: Type, definition: MethodDefinition): Method | undefined =>
  owner.ancestor(definition.owner)?.methodOf(definition);

function bindMethodReference(scope: Scope, row: number): Method {
  const { assembly } = scope;
  const { metadata } = assembly;
  const parent = metadata.read(MemberRef.parent, row);
  if (tableOf(parent) === MethodDef.id) return methodOfToken(scope, parent);
  const owner = typeOfToken(scope, parent);
  if (owner.isArray) return arrayMethod(scope, row, owner);
  const bound = assembly.system.links?.seesOriginals(scope)
    ? undefined
    : boundReferences.getOrInsertComputed(assembly, () => new Map());
  const known = bound?.get(row);
  const method = known && onOwner(owner, known);
  if (method) return method;
  const definition = findMethod(scope, MemberRef, row, owner);
  bound?.set(row, definition);
  return onOwner(owner, definition) as Method;
}

/** The methods that the runtime gives every array type (ECMA-335 II.14.2). */
function arrayMethod(scope: Scope, row: number, array: Type): Method {
  const { metadata, system } = scope.assembly;
  const name = metadata.string(MemberRef.name, row);
  const signature = readMethodSignature(scope, metadata.blob(MemberRef.signature, row));
  const count = signature.parameters.length;
  const takes = (returnType: Type, indices: number, ...rest: Type[]): boolean =>
    sameSignature(signature, {
      hasThis: true,
      returnType,
      parameters: [...Array(indices).fill(system.int32), ...rest],
    });
  const { element, rank } = array;
  if (name === '.ctor' && takes(system.void, count) && isConstructorArity(array, count))
    return array.syntheticMethod(`.ctor${count}`, signature);
  if (
    (name === 'Get' && takes(element, rank)) ||
    (name === 'Set' && takes(system.void, rank, element)) ||
    (name === 'Address' && takes(system.byRef(element), rank))
  )
    return array.syntheticMethod(name, signature);
  throw missingMethod(scope.assembly, MemberRef, row, array);
}

/** A length, or a lower bound and a length, for each dimension; or a length for each level of a jagged array. */
function isConstructorArity({ kind, rank, element }: Type, count: number): boolean {
  if (kind === 'array') return count === rank || count === 2 * rank;
  return count === 1 || (count > 1 && element.kind === 'vector' && isConstructorArity(element, count - 1));
}

function findMethod(scope: Scope, table: MemberTable, row: number, owner: Type): MethodDefinition {
  const { assembly } = scope;
  const { metadata } = assembly;
  const name = metadata.string(table.name, row);
  const header = metadata.blob(table.signature, row);
  const arity = header.u8() & CallingConvention.generic ? header.compressed() : 0;
  const open = owner.definition && assembly.system.typeOf(owner.definition);
  for (let type = open; open && type?.definition; type = name === '.ctor' ? undefined : type.base) {
    const candidates = type.definition.methodsNamed(name).filter((each) => each.genericParameters.length === arity);
    // The framework is consistent with itself, and reading a signature may load assemblies that are never used.
    if (candidates.length === 1 && type === open && assembly.isFramework) return candidates[0];
    for (const candidate of candidates) {
      const method = type.methodOf(candidate);
      const { methodArguments } = method;
      const inner = { assembly, owner: scope.owner, typeArguments: open.typeArguments, methodArguments };
      const wanted = readMethodSignature(inner, metadata.blob(table.signature, row));
      if (hasSignature(method, wanted)) return candidate;
    }
  }
  throw missingMethod(assembly, table, row, owner);
}

/** An overload that names a type which does not load is not the one that is wanted, and is no obstacle. */
function hasSignature(method: Method, wanted: Signature): boolean {
  try {
    return sameSignature(method.signature, wanted);
  } catch (error) {
    if (error instanceof ManagedError && !(error instanceof BadImageError)) return false;
    throw error;
  }
}

function missingMethod(assembly: Assembly, table: MemberTable, row: number, owner: Type): ManagedError {
  const { metadata } = assembly;
  const name = `${owner.definition?.fullName ?? typeName(owner)}.${metadata.string(table.name, row)}`;
  const text = new SignatureText(metadata, (token) => nameOfToken(assembly, token).fullName);
  const described = text.member(name, metadata.blob(table.signature, row));
  return new ManagedError('System.MissingMethodException', `Method not found: '${described}'.`);
}
