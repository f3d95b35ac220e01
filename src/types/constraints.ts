// The constraints of generic parameters (ECMA-335 II.10.1.7).

import { GenericParameterFlags, TypeFlags } from '../metadata/flags.ts';
import { GenericParamConstraint, rowOf } from '../metadata/tables.ts';
import { canCast } from './casting.ts';
import { type GenericParameter, TypeDefinition } from './definitions.ts';
import { defaultConstructor, isPublic } from './lookup.ts';
import { type Scope, scopeOfType, typeOfToken } from './signatures.ts';
import type { Type } from './type.ts';

/** The scope in which each generic parameter of the owner stands for itself. */
function declaringScope({ owner }: GenericParameter): Scope {
  const { system } = owner.assembly;
  return owner instanceof TypeDefinition
    ? scopeOfType(system.typeOf(owner))
    : system.typeOf(owner.owner).methodOf(owner);
}

export function constraintsOf(parameter: GenericParameter, scope = declaringScope(parameter)): Type[] {
  const { metadata } = parameter.owner;
  return metadata
    .rowsWhere(GenericParamConstraint.owner, rowOf(parameter.token))
    .map((row) => typeOfToken(scope, metadata.read(GenericParamConstraint.constraint, row)));
}

/** As `canCast`, but a generic parameter can be cast to whatever its constraints promise. */
export function canCastOpen(source: Type, target: Type, seen = new Set<Type>()): boolean {
  const { parameter, system } = source;
  if (!parameter || source === target) return canCast(source, target);
  if (target === system.object) return true;
  if (target.is('System.ValueType')) return (parameter.flags & GenericParameterFlags.valueType) !== 0;
  seen.add(source);
  return constraintsOf(parameter).some((constraint) => !seen.has(constraint) && canCastOpen(constraint, target, seen));
}

function isConstructible(type: Type): boolean {
  const method = defaultConstructor(type);
  return method ? isPublic(method) && !type.hasFlag(TypeFlags.abstract) : type.isValueType;
}

/** An open argument is accepted: it is checked again once it is closed. */
export function satisfiesConstraints(parameter: GenericParameter, argument: Type, scope: Scope): boolean {
  const { flags } = parameter;
  if (argument.isOpen) return true;
  if (argument.isByRefLike && !(flags & GenericParameterFlags.allowsByRefLike)) return false;
  if (flags & GenericParameterFlags.referenceType && !argument.isReference) return false;
  if (flags & GenericParameterFlags.valueType && (!argument.isValueType || argument.isNullable)) return false;
  if (flags & GenericParameterFlags.defaultConstructor && !isConstructible(argument)) return false;
  return constraintsOf(parameter, scope).every((constraint) => constraint.isOpen || canCast(argument, constraint));
}
