// Names of types and methods, for people and for reflection.

import type { Method } from './members.ts';
import type { Type } from './type.ts';

function suffixOf(type: Type): string {
  switch (type.kind) {
    case 'vector':
      return '[]';
    case 'array':
      return type.rank === 1 ? '[*]' : `[${','.repeat(type.rank - 1)}]`;
    case 'byRef':
      return '&';
    case 'pointer':
      return '*';
    case 'statics':
      return '$static';
    default:
      return '$threadStatic';
  }
}

function compose(type: Type, nameOfNamed: (type: Type) => string): string {
  if (type.hasElement) return compose(type.element, nameOfNamed) + suffixOf(type);
  if (type.parameter) return type.parameter.name;
  if (!type.signature) return nameOfNamed(type);
  const parameters = type.signature.parameters.map((parameter) => compose(parameter, nameOfNamed));
  return `${compose(type.signature.returnType, nameOfNamed)}(${parameters.join(', ')})`;
}

const escapedName = (type: Type): string => type.definition?.fullName.replace(/[,[\]&*\\]/g, '\\$&') ?? '';

/** As `Type.Name` gives it: ``List`1[]``. */
export const shortTypeName = (type: Type): string => compose(type, (named) => named.definition?.name ?? '');

/** As `Type.ToString` gives it: ``System.Collections.Generic.List`1[System.Int32]``. */
export function typeName(type: Type): string {
  return compose(
    type,
    (named) => escapedName(named) + (named.typeArguments.length > 0 ? `[${named.typeArguments.map(typeName)}]` : ''),
  );
}

/** As `Type.FullName` gives it, with assembly-qualified arguments. */
export function fullTypeName(type: Type): string {
  return compose(type, (named) => {
    if (named.typeArguments.length === 0 || named.isGenericDefinition) return escapedName(named);
    return `${escapedName(named)}[${named.typeArguments.map((argument) => `[${qualifiedTypeName(argument)}]`)}]`;
  });
}

export const qualifiedTypeName = (type: Type): string => `${fullTypeName(type)}, ${type.assembly.displayName}`;

export function methodName(method: Method): string {
  if (method.wrapped) return `${methodName(method.wrapped)}$${method.name}`;
  const instantiation = method.methodArguments.length > 0 ? `[${method.methodArguments.map(typeName)}]` : '';
  return `${typeName(method.owner)}::${method.name}${instantiation}`;
}

/** A method's name and parameters as its definition declares them: `Add(T&, Int32)`. It tells overloads apart. */
export function memberKey(method: Method): string {
  const { definition, owner } = method;
  const declared = definition ? owner.system.typeOf(definition.owner).methodOf(definition) : method;
  return `${method.name}(${declared.signature.parameters.map(shortTypeName).join(', ')})`;
}
