// `Equals` and `GetHashCode` for a struct that leaves them to `ValueType`, as IL that is made for its fields.

import { ElementType } from '../metadata/flags.ts';
import { resolveVirtual } from '../types/dispatch.ts';
import { layoutOf, sizeOf, storageOf } from '../types/layout.ts';
import { methodNamed } from '../types/lookup.ts';
import type { Field, Method } from '../types/members.ts';
import type { Type } from '../types/type.ts';
import { il, type MethodCode } from './assembler.ts';

const EQUALS = '$fieldsEqual';
const HASH = '$hashOfFields';
const HASH_SEED = 0x811c9dc5 | 0;
const HASH_FACTOR = 0x01000193;

type Words = (string | object)[];

const isFloat = ({ code }: Type): boolean => code === ElementType.r4 || code === ElementType.r8;
const isInteger = (type: Type): boolean =>
  storageOf(type) !== undefined && storageOf(type) !== 'v128' && !type.isReference && !isFloat(type);

/** Whether two values are equal exactly when their bytes are. */
function comparesByBits(type: Type): boolean {
  if (storageOf(type)) return isInteger(type);
  const fields = type.instanceFields;
  const isPacked = fields.reduce((size, field) => size + sizeOf(field.type), 0) === sizeOf(type);
  const isPlain = (inner: Type): boolean =>
    storageOf(inner) !== undefined ||
    (resolveVirtual(inner, methodNamed(type.system.object, 'Equals(Object)')).owner !== inner && canBeMade(inner));
  return isPacked && fields.every((field) => isPlain(field.type) && comparesByBits(field.type));
}

const canBeMade = (type: Type): boolean => !type.isByRefLike && layoutOf(type).repeats === 1;

function methodFor(type: Type, name: typeof EQUALS | typeof HASH): Method {
  const { system } = type;
  const [returnType, ...parameters] = name === EQUALS ? [system.core('System.Boolean'), system.object] : [system.int32];
  return type.syntheticMethod(name, { hasThis: true, returnType, parameters });
}

/** What to call on the address of a struct in place of `target`, if that is one of those two. */
export function fieldwiseMethod(type: Type, { owner, name }: Method): Method | undefined {
  if (!owner.is('System.ValueType') || !canBeMade(type)) return undefined;
  if (name === 'Equals') return methodFor(type, EQUALS);
  return name === 'GetHashCode' ? methodFor(type, HASH) : undefined;
}

const asObject = (field: Field): Words => ['ldfld', field, ...(field.type.isReference ? [] : ['box', field.type])];

const mayBeNull = ({ type }: Field): boolean => type.isReference || type.isNullable;

/** Goes to `differ` unless the field of `this` equals that of the struct whose address is in local 0. */
function compareField(field: Field, index: number): Words {
  const { type } = field;
  const equals = methodNamed(type.system.object, 'Equals(Object)');
  if (isInteger(type)) return ['ldarg 0  ldfld', field, 'ldloc 0  ldfld', field, 'bne.un differ'];
  if (isFloat(type)) {
    const typed = methodNamed(type, `Equals(${type.definition?.name})`);
    return ['ldarg 0  ldflda', field, 'ldloc 0  ldfld', field, 'call', typed, 'brfalse differ'];
  }
  const call = ['ldloc 0', ...asObject(field), 'callvirt', equals, 'brfalse differ'];
  if (!mayBeNull(field)) return ['ldarg 0', ...asObject(field), ...call];
  const ifNull = ['ldloc 0', ...asObject(field), `brtrue differ  br next${index}`];
  return [
    ...['ldarg 0', ...asObject(field), `stloc 1  ldloc 1  brtrue some${index}`, ...ifNull],
    ...[`some${index}: ldloc 1`, ...call, `next${index}:`],
  ];
}

function equalsCode(type: Type): MethodCode {
  return il`
    .local ${type.system.byRef(type)}  .local ${type.system.object}
    ldarg 1  isinst ${type}  brfalse differ  ldarg 1  unbox ${type}  stloc 0
    ${type.instanceFields.flatMap(compareField)}
    ldc.i4 1  ret
    differ: ldc.i4 0  ret`;
}

/** Takes the hash so far and a value off the stack. */
const MIX = `xor  ldc.i4 ${HASH_FACTOR}  mul  dup  ldc.i4 15  shr.un  xor`;

function mixBits(field: Field): Words {
  const { type } = field;
  if (!isInteger(type)) return ['ldarg 0  ldflda', field, 'call', methodFor(type, HASH), MIX];
  const halves = sizeOf(type) === 8 ? 'conv.i8  dup  ldc.i4 32  shr.un  xor  conv.i4' : '';
  return ['ldarg 0  ldfld', field, halves, MIX];
}

/** Returns the field's own hash, unless it is null. */
function hashOfField(field: Field, index: number): Words {
  const finish = ['callvirt', methodNamed(field.type.system.object, 'GetHashCode'), `ldc.i4 ${HASH_SEED}  ${MIX}  ret`];
  if (isInteger(field.type)) return [`ldc.i4 ${HASH_SEED}`, ...mixBits(field), 'ret'];
  if (!mayBeNull(field)) return ['ldarg 0', ...asObject(field), ...finish];
  return ['ldarg 0', ...asObject(field), `stloc 0  ldloc 0  brfalse next${index}  ldloc 0`, ...finish, `next${index}:`];
}

/** As .NET's, it takes all the bytes or else the first field that is not null. */
function hashCode(type: Type): MethodCode {
  const fields = type.instanceFields;
  if (comparesByBits(type)) return il`ldc.i4 ${HASH_SEED}  ${fields.flatMap(mixBits)}  ret`;
  const count = fields.findIndex((field) => !mayBeNull(field)) + 1 || fields.length;
  return il`.local ${type.system.object}  ${fields.slice(0, count).flatMap(hashOfField)}  ldc.i4 ${HASH_SEED}  ret`;
}

export function fieldwiseCode({ owner, name }: Method): MethodCode | undefined {
  if (name === EQUALS) return equalsCode(owner);
  return name === HASH ? hashCode(owner) : undefined;
}
