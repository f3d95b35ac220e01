// Arithmetic on addresses. The class library sees 64-bit pointers; compiled code holds addresses in a `ref`.

import { ArrayLayout, Header } from '../types/object-layout.ts';
import type { Type } from '../types/type.ts';
import { addressing } from './addressing.ts';
import { int32, linked, load, loadIn, operate, rebuild } from './expressions.ts';
import { ACCESS_MAP, GRANULE_SHIFT } from './memory-map.ts';
import type { Expression } from './nodes.ts';

/** A native integer, or anything already an address, as an address. */
export const toAddress = (value: Expression): Expression =>
  value.type === 'i64' ? rebuild('ref', 'i32.wrap_i64', [value]) : value;

/** An address as the class library sees it. */
export const toNativeInt = (address: Expression): Expression =>
  address.type === 'i64' ? address : operate('i64.extend_i32_u', address);

/** The low 32 bits of an integer or address. */
export function toInt32(value: Expression): Expression {
  return value.type === 'i32' ? value : operate('i32.wrap_i64', toNativeInt(value));
}

/** A byte count or index of either width, in a width that is enough for any distance in memory. */
export function toOffset(value: Expression): Expression {
  if (value.type !== 'i64') return value;
  return addressing.isWide ? toAddress(value) : toInt32(value);
}

/** The distance that so many elements take. */
export const scale = (count: Expression, size: number): Expression =>
  rebuild(addressing.isWide ? 'ref' : 'i32', 'i32.mul', [toOffset(count), int32(size)]);

export function advance(address: Expression, bytes: Expression | number): Expression {
  return rebuild('ref', 'i32.add', [toAddress(address), typeof bytes === 'number' ? int32(bytes) : toOffset(bytes)]);
}

export function elementAddress(
  array: Expression,
  index: Expression,
  elementSize: number,
  firstOffset: number,
): Expression {
  return advance(advance(array, scale(index, elementSize)), firstOffset);
}

export const typeHandle = (type: Type): Expression => linked('i32', { to: 'typeHandle', subject: type });
export const methodTableOf = (object: Expression): Expression => load('i32', object, Header.methodTable, true);
export const lengthOf = (array: Expression): Expression => load('i32', array, ArrayLayout.length, true);
export const formOf = (object: Expression): Expression => loadIn('form', 'u8', object, Header.form);

/** The access map's `Form` bits for an address. */
export const formsAt = (address: Expression): Expression =>
  loadIn('form', 'u8', operate('i32.shr_u', address, int32(GRANULE_SHIFT)), ACCESS_MAP);

/** The address that `formsAt` was given, if it made the expression. */
export function addressOfForms(expression: Expression): Expression | undefined {
  if (expression.kind !== 'load' || expression.region !== 'form' || expression.offset !== ACCESS_MAP) return undefined;
  return expression.address.kind === 'operation' ? expression.address.operands[0] : undefined;
}
