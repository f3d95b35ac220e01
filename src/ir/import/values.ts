// What the importer keeps on IL's evaluation stack: expressions not yet evaluated, and what is known of them.

import { InvalidProgramError } from '../../metadata/errors.ts';
import { type Storage, storageOf } from '../../types/layout.ts';
import type { Type } from '../../types/type.ts';
import { toAddress, toNativeInt } from '../address.ts';
import { irTypeOf, narrow, operate } from '../expressions.ts';
import type { Expression, IrType, Region } from '../nodes.ts';

export interface Facts {
  /** For an object: a class that it is known to be, or to derive from. */
  readonly type?: Type;
  readonly isExact?: boolean;
  readonly isNonNull?: boolean;
  /** For an address: it points to memory that no other node can change or see change. */
  readonly isPrivate?: boolean;
  /** For an address: it points into an element of an array. */
  readonly isInElement?: boolean;
  /** For a function pointer: it came from a virtual lookup, so it takes an object as `this`. */
  readonly isVirtualEntry?: boolean;
}

export interface Scalar {
  readonly kind: 'scalar';
  readonly expression: Expression;
  readonly facts: Facts;
}

export type Value =
  | Scalar
  /** A small struct: one expression for each leaf. */
  | { readonly kind: 'leaves'; readonly type: Type; readonly parts: readonly Expression[] }
  /** A large struct. Unless it is a copy of its own, it is a load that has not happened yet. */
  | { readonly kind: 'memory'; readonly type: Type; readonly address: Expression; readonly isCopy: boolean }
  /** A box that is allocated only if something needs the object. */
  | { readonly kind: 'box'; readonly type: Type; readonly content: Value };

export const NO_FACTS: Facts = {};
export const NON_NULL: Facts = { isNonNull: true };
export const PRIVATE: Facts = { isNonNull: true, isPrivate: true };
export const IN_ELEMENT: Facts = { isNonNull: true, isInElement: true };

export const scalar = (expression: Expression, facts = NO_FACTS): Scalar => ({ kind: 'scalar', expression, facts });

export const exactly = (type: Type): Facts => ({ type, isExact: true, isNonNull: true });

/** A value of a type that is not a large struct, from one expression for each leaf. */
export function fromParts(type: Type, parts: readonly Expression[]): Value {
  if (!storageOf(type)) return { kind: 'leaves', type, parts };
  return scalar(parts[0], type.isReference ? { type } : NO_FACTS);
}

export function isNonNull({ expression, facts }: Scalar): boolean {
  if (expression.kind === 'constant') return Number(expression.value) !== 0;
  return facts.isNonNull === true || expression.kind === 'slot' || expression.kind === 'link';
}

export const isPrivate = ({ expression, facts }: Scalar): boolean =>
  facts.isPrivate === true || expression.kind === 'slot';

export const regionOf = ({ facts }: Scalar): Region => (facts.isInElement ? 'element' : 'any');

/** The implicit conversions of ECMA-335 III.1.6. */
export function convert(value: Expression, type: IrType): Expression {
  if (value.type === type) return value;
  if (type === 'f32' && value.type === 'f64') return operate('f32.demote_f64', value);
  if (type === 'f64' && value.type === 'f32') return operate('f64.promote_f32', value);
  if (type === 'i64' && value.type === 'i32') return operate('i64.extend_i32_s', value);
  if (type === 'i64' && value.type === 'ref') return toNativeInt(value);
  if (type === 'ref' && (value.type === 'i64' || value.type === 'i32')) return toAddress(convert(value, 'i64'));
  if (type === 'i32' && (value.type === 'i64' || value.type === 'ref'))
    return operate('i32.wrap_i64', convert(value, 'i64'));
  throw new InvalidProgramError(`a value of type ${value.type} is used as ${type}`);
}

/** The value as a variable of that storage holds it. */
export const coerce = (value: Expression, storage: Storage): Expression =>
  narrow(convert(value, irTypeOf(storage)), storage);

/** The type in which two operands meet. */
export function commonType(left: IrType, right: IrType): IrType {
  if (left === right) return left;
  if (left === 'f32' || left === 'f64') return 'f64';
  return 'i64';
}
