// Binds the tokens of instructions, and refuses those that name the wrong kind of thing. The operands of a
// `DynamicMethod` are bound already, but may be just as wrong.

import { BadImageError } from '../metadata/errors.ts';
import { CallingConvention } from '../metadata/flags.ts';
import {
  FieldDef,
  MemberRef,
  MethodDef,
  MethodSpec,
  rowOf,
  StandAloneSig,
  TypeDef,
  TypeRef,
  TypeSpec,
  tableOf,
  USER_STRING,
} from '../metadata/tables.ts';
import { memberOfToken } from '../types/binding.ts';
import { Field, Method, type Signature } from '../types/members.ts';
import { methodName, typeName } from '../types/names.ts';
import { readMethodSignature } from '../types/signatures.ts';
import { Type } from '../types/type.ts';
import { Rejection } from './rules.ts';

export type Member = Type | Method | Field;

const TYPE_TABLES = [TypeDef.id, TypeRef.id, TypeSpec.id];
const METHOD_TABLES = [MethodDef.id, MemberRef.id, MethodSpec.id];
const FIELD_TABLES = [FieldDef.id, MemberRef.id];
const MEMBER_TABLES = [...TYPE_TABLES, ...METHOD_TABLES, ...FIELD_TABLES];

function badToken(expected: string, operand: unknown): Rejection {
  let found = typeof operand === 'string' ? 'a string' : 'something else';
  if (typeof operand === 'number') found = `0x${(operand >>> 0).toString(16).padStart(8, '0')}`;
  else if (operand instanceof Type) found = typeName(operand);
  else if (operand instanceof Method) found = methodName(operand);
  else if (operand instanceof Field) found = `${typeName(operand.owner)}::${operand.name}`;
  return new Rejection('bad-token', { expected, found });
}

const namesRow = ({ assembly }: Method, token: number, tables: readonly number[]): boolean =>
  tables.includes(tableOf(token)) &&
  rowOf(token) >= 1 &&
  rowOf(token) <= assembly.metadata.rowCount({ id: tableOf(token) });

const bind = (scope: Method, operand: unknown, tables: readonly number[]): unknown =>
  typeof operand === 'number' && namesRow(scope, operand, tables) ? memberOfToken(scope, operand) : operand;

/** A token for a generic definition gives that definition's own parameters, which mean nothing in another method. */
function isInScope(scope: Method, type: Type): boolean {
  if (!type.isOpen) return true;
  if (type.parameter) return scope.typeArguments.includes(type) || scope.methodArguments.includes(type);
  return type.hasElement ? isInScope(scope, type.element) : type.typeArguments.every((each) => isInScope(scope, each));
}

function checkClosed(scope: Method, type: Type): void {
  if (!isInScope(scope, type)) throw new Rejection('open-generic', { found: typeName(type) });
}

export function typeOperand(scope: Method, operand: unknown): Type {
  const type = bind(scope, operand, TYPE_TABLES);
  if (!(type instanceof Type)) throw badToken('a type', type);
  if (type.isVoid) throw new Rejection('unusable-type', { found: typeName(type) });
  checkClosed(scope, type);
  return type;
}

/** The runtime provides an array's methods, so only their names and signatures say which is meant. */
function existsOnArray({ name, owner: { rank }, signature: { parameters, hasThis } }: Method): boolean {
  if (name.startsWith('.ctor')) return hasThis && parameters.length > 0;
  return hasThis && parameters.length === { Get: rank, Address: rank, Set: rank + 1 }[name];
}

export function methodOperand(scope: Method, operand: unknown): Method {
  const method = bind(scope, operand, METHOD_TABLES);
  if (!(method instanceof Method) || (method.owner.isArray && !existsOnArray(method)))
    throw badToken('a method', method);
  checkClosed(scope, method.owner);
  for (const argument of method.methodArguments) checkClosed(scope, argument);
  return method;
}

/** Whether every instantiation of the class has its fields at the same offsets. */
const hasOneLayout = (type: Type | undefined): boolean =>
  !type?.isOpen ||
  (type.instanceFields.every((field) => field.type.isReference || !field.type.isOpen) && hasOneLayout(type.base));

export function fieldOperand(scope: Method, operand: unknown): Field {
  const field = bind(scope, operand, FIELD_TABLES);
  if (!(field instanceof Field)) throw badToken('a field', field);
  // .NET takes a generic definition's own token for an instance field.
  if (field.definition.isStatic || !isInScope(scope, field.type) || !hasOneLayout(field.owner))
    checkClosed(scope, field.owner);
  return field;
}

export function memberOperand(scope: Method, operand: unknown): Member {
  const member = bind(scope, operand, MEMBER_TABLES);
  if (member instanceof Type || member instanceof Method || member instanceof Field) return member;
  throw badToken('a type, method or field', operand);
}

export function signatureOperand(scope: Method, operand: unknown): Signature {
  if (typeof operand === 'number' && namesRow(scope, operand, [StandAloneSig.id])) {
    const blob = scope.assembly.metadata.blob(StandAloneSig.signature, rowOf(operand));
    const kind = blob.peek() & CallingConvention.kind;
    if (kind < CallingConvention.field || kind > CallingConvention.property) return readMethodSignature(scope, blob);
  }
  if (operand instanceof Object && 'returnType' in operand) return operand as Signature;
  throw badToken('a method signature', operand);
}

export function checkStringOperand(scope: Method, operand: unknown): void {
  if (typeof operand === 'string') return;
  try {
    if (typeof operand === 'number' && tableOf(operand) === USER_STRING) {
      scope.assembly.metadata.userString(operand);
      return;
    }
  } catch (error) {
    if (!(error instanceof BadImageError)) throw error;
  }
  throw badToken('a string', operand);
}
