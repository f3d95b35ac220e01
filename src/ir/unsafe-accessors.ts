// The bodies of `extern` methods marked `UnsafeAccessor`, which reach another class's private members.

import { findAttribute } from '../metadata/attributes.ts';
import type { BlobReader } from '../metadata/blob-reader.ts';
import { MethodDef, Param, tokenOf } from '../metadata/tables.ts';
import type { MethodDefinition } from '../types/definitions.ts';
import { ManagedError } from '../types/errors.ts';
import type { Method } from '../types/members.ts';
import { typeName } from '../types/names.ts';
import type { Type } from '../types/type.ts';
import { typeOfName } from '../types/type-names.ts';
import { il, type MethodCode } from './assembler.ts';

const ACCESSOR = 'System.Runtime.CompilerServices.UnsafeAccessorAttribute';
const STANDS_FOR = 'System.Runtime.CompilerServices.UnsafeAccessorTypeAttribute';
const Kind = { constructor: 0, method: 1, staticMethod: 2, field: 3, staticField: 4 } as const;

/** The attribute's one named argument is `Name`. */
function givenName(blob: BlobReader): string | undefined {
  if (blob.u16() === 0) return undefined;
  blob.skip(2);
  blob.serializedString();
  return blob.serializedString();
}

/** The result and then the parameters, with each `object` that stands for an inaccessible type replaced by it. */
function intendedTypes(accessor: Method, { metadata, row }: MethodDefinition): Type[] {
  const types = [accessor.signature.returnType, ...accessor.signature.parameters];
  for (const parameter of metadata.members(MethodDef.parameters, row)) {
    const name = findAttribute(metadata, tokenOf(Param.id, parameter), STANDS_FOR)?.serializedString();
    if (name) types[metadata.read(Param.sequence, parameter)] = typeOfName(accessor, name);
  }
  return types;
}

function findMethod(owner: Type, name: string, accessor: Method, fits: (method: Method) => boolean): Method {
  const { methodArguments } = accessor;
  const found = owner.definition
    ?.methodsNamed(name)
    .filter(({ genericParameters: { length } }) => length === 0 || length === methodArguments.length)
    .map((each) => owner.methodOf(each).instantiate(each.genericParameters.length > 0 ? methodArguments : []))
    .find(fits);
  if (found) return found;
  throw new ManagedError('System.MissingMethodException', `Method not found: '${typeName(owner)}.${name}'.`);
}

export function unsafeAccessorCode(accessor: Method): MethodCode | undefined {
  const { definition } = accessor;
  const blob = definition?.attribute(ACCESSOR);
  if (!definition || !blob) return undefined;
  const kind = blob.i32();
  const name = givenName(blob) ?? accessor.name;
  const [result, ...parameters] = intendedTypes(accessor, definition);
  const load = (first: number, end = parameters.length): (string | object)[] =>
    parameters.slice(first, end).flatMap((type, index) => {
      const needsCast = type.isReference && type !== accessor.signature.parameters[first + index];
      return [`ldarg ${first + index}`, ...(needsCast ? ['castclass', type] : [])];
    });
  const takes = ({ signature }: Method, types: readonly Type[]): boolean =>
    signature.parameters.length === types.length && signature.parameters.every((type, index) => type === types[index]);
  if (kind === Kind.constructor)
    return il`${load(0)}  newobj ${findMethod(result, '.ctor', accessor, (method) => takes(method, parameters))}  ret`;
  if (parameters.length === 0)
    throw new ManagedError('System.BadImageFormatException', 'Invalid usage of UnsafeAccessorAttribute.');
  const owner = parameters[0].kind === 'byRef' ? parameters[0].element : parameters[0];
  const isStatic = kind === Kind.staticMethod || kind === Kind.staticField;
  if (kind === Kind.method || kind === Kind.staticMethod) {
    const method = findMethod(
      owner,
      name,
      accessor,
      (each) => each.isStatic === isStatic && each.signature.returnType === result && takes(each, parameters.slice(1)),
    );
    return isStatic ? il`${load(1)}  call ${method}  ret` : il`${load(0)}  callvirt ${method}  ret`;
  }
  const field = owner.definition?.fields
    .filter((each) => each.name === name && each.isStatic === isStatic)
    .map((each) => owner.fieldOf(each))
    .find(({ type }) => result === owner.system.byRef(type));
  if (!field) throw new ManagedError('System.MissingFieldException', `Field not found: '${typeName(owner)}.${name}'.`);
  return isStatic ? il`ldsflda ${field}  ret` : il`${load(0, 1)}  ldflda ${field}  ret`;
}
