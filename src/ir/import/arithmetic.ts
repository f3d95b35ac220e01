// Constants, arithmetic and comparison.

import { InvalidProgramError } from '../../metadata/errors.ts';
import { advance, scale, toNativeInt } from '../address.ts';
import { constant, int32, int64, integer, NULL, not, operate, zeroOf } from '../expressions.ts';
import type { Expression, IrType } from '../nodes.ts';
import type { Builder } from './builder.ts';
import { floatRemainder } from './float-remainder.ts';
import type { Frame, Handler } from './frame.ts';
import { commonType, convert, isNonNull, isPrivate, type Scalar, scalar, type Value } from './values.ts';

const OVERFLOW = 'System.OverflowException';

export const isFloat = (type: IrType): boolean => type === 'f32' || type === 'f64';
const minimumOf = (type: IrType): Expression => (type === 'i64' ? int64(-(2n ** 63n)) : int32(-(2 ** 31)));

/** An `int32` beside a native integer is extended as the instruction's signedness says. */
function unify(left: Expression, right: Expression, isUnsigned: boolean): [Expression, Expression] {
  const type = commonType(left.type, right.type);
  const widen = (value: Expression): Expression =>
    isUnsigned && type === 'i64' && value.type === 'i32' ? operate('i64.extend_i32_u', value) : convert(value, type);
  return [widen(left), widen(right)];
}

function popNumbers(frame: Frame, isUnsigned = false): [Expression, Expression, IrType] {
  const asNumber = (value: Expression): Expression => (value.type === 'ref' ? toNativeInt(value) : value);
  const second = asNumber(frame.popExpression());
  const [left, right] = unify(asNumber(frame.popExpression()), second, isUnsigned);
  return [left, right, left.type];
}

const plain =
  (name: string, allowsFloats: boolean): Handler =>
  (frame) => {
    const [left, right, type] = popNumbers(frame);
    if (isFloat(type) && !allowsFloats) throw new InvalidProgramError(`${name} is applied to floating-point numbers`);
    frame.pushExpression(operate(`${type}.${name}`, left, right));
  };

export const offsetPointer = (pointer: Scalar, bytes: Expression | number): Scalar =>
  scalar(advance(pointer.expression, bytes), { isNonNull: true, isPrivate: isPrivate(pointer) });

const isAddress = (value: Value | undefined): value is Scalar =>
  value?.kind === 'scalar' && value.expression.type === 'ref';

/** A managed pointer plus or minus an integer stays a managed pointer. */
function withPointers(name: 'add' | 'sub', numeric: Handler): Handler {
  return (frame, instruction) => {
    const left = frame.stack.at(-2);
    const right = frame.stack.at(-1);
    if (isAddress(left) === isAddress(right) || (name === 'sub' && isAddress(right)))
      return numeric(frame, instruction);
    const [first, second] = frame.popMany(2) as Scalar[];
    const [pointer, bytes] = isAddress(left) ? [first, second.expression] : [second, first.expression];
    frame.push(offsetPointer(pointer, name === 'add' ? bytes : scale(bytes, -1)));
  };
}

const divide =
  (name: 'div' | 'rem', isUnsigned: boolean): Handler =>
  (frame) => {
    const { builder } = frame;
    const [left, right, type] = popNumbers(frame, isUnsigned);
    if (isFloat(type)) {
      frame.pushExpression(
        name === 'div' ? operate(`${type}.div`, left, right) : convert(floatRemainder(builder, left, right), type),
      );
      return;
    }
    const dividend = builder.atom(left);
    const divisor = builder.atom(right);
    builder.check('System.DivideByZeroException', not(divisor));
    if (!isUnsigned)
      builder.check(
        OVERFLOW,
        operate(`${type}.eq`, divisor, integer(type, -1)),
        operate(`${type}.eq`, dividend, minimumOf(type)),
      );
    frame.pushExpression(operate(`${type}.${name}_${isUnsigned ? 'u' : 's'}`, dividend, divisor));
  };

function checkProduct(
  builder: Builder,
  left: Expression,
  right: Expression,
  product: Expression,
  isUnsigned: boolean,
): void {
  const sign = isUnsigned ? 'u' : 's';
  if (left.type === 'i32') {
    const wide = (value: Expression): Expression => operate(`i64.extend_i32_${sign}`, value);
    builder.check(OVERFLOW, operate('i64.ne', operate('i64.mul', wide(left), wide(right)), wide(product)));
    return;
  }
  // Dividing back is slow, so it is done only for large factors.
  const biased = (value: Expression): Expression => (isUnsigned ? value : operate('i64.add', value, int64(2 ** 31)));
  const isLarge = operate('i64.gt_u', operate('i64.or', biased(left), biased(right)), int64(2 ** 32 - 1));
  const differs = operate('i64.ne', operate(`i64.div_${sign}`, product, left), right);
  const isNot = (value: number): Expression => operate('i64.ne', left, int64(value));
  if (!isUnsigned) builder.check(OVERFLOW, not(isNot(-1)), operate('i64.eq', right, minimumOf('i64')));
  builder.check(OVERFLOW, isLarge, isNot(0), isUnsigned ? int32(1) : isNot(-1), differs);
}

const checked =
  (name: 'add' | 'sub' | 'mul', isUnsigned: boolean): Handler =>
  (frame) => {
    const { builder } = frame;
    const [first, second, type] = popNumbers(frame, isUnsigned);
    const left = builder.atom(first);
    const right = builder.atom(second);
    const result = builder.atom(operate(`${type}.${name}`, left, right));
    const xor = (one: Expression, other: Expression): Expression => operate(`${type}.xor`, one, other);
    if (name === 'mul') {
      checkProduct(builder, left, right, result, isUnsigned);
    } else if (isUnsigned) {
      builder.check(
        OVERFLOW,
        name === 'add' ? operate(`${type}.lt_u`, result, left) : operate(`${type}.lt_u`, left, right),
      );
    } else {
      const signs = operate(`${type}.and`, xor(result, left), name === 'add' ? xor(result, right) : xor(left, right));
      builder.check(OVERFLOW, operate(`${type}.lt_s`, signs, zeroOf(type)));
    }
    frame.pushExpression(result);
  };

const shift =
  (name: string): Handler =>
  (frame) => {
    const count = frame.popExpression();
    const popped = frame.popExpression();
    const value = popped.type === 'ref' ? toNativeInt(popped) : popped;
    frame.pushExpression(operate(`${value.type}.${name}`, value, convert(count, value.type)));
  };

const OPPOSITES: Record<string, string> = { lt: 'ge', le: 'gt', gt: 'le', ge: 'lt' };

const isNullConstant = (value: Value): boolean => value.kind === 'scalar' && value.expression === NULL;

/** Whether a value is neither zero nor null. */
export function truthOf(builder: Builder, value: Value): Expression {
  if (value.kind === 'box') return int32(1);
  const tested = builder.scalarOf(value);
  if (tested.expression.type === 'ref' && isNonNull(tested)) return int32(1);
  return tested.expression.type === 'i64' ? not(not(tested.expression)) : tested.expression;
}

/** Pops two values and compares them. `relation` is `eq`, `ne`, `lt`, `le`, `gt` or `ge`, with an optional `.un`. */
export function popComparison(frame: Frame, relation: string): Expression {
  const { builder } = frame;
  const name = relation.slice(0, 2);
  const isUnsigned = relation.length > 2;
  const [first, second] = frame.popMany(2);
  if (isNullConstant(second) && (name === 'eq' || name === 'ne' || relation === 'gt.un')) {
    const isNull = not(truthOf(builder, first));
    return name === 'eq' ? isNull : not(isNull);
  }
  const [left, right] = unify(builder.expressionOf(first), builder.expressionOf(second), isUnsigned && name !== 'ne');
  const type = left.type === 'ref' ? 'i32' : left.type;
  if (name === 'eq' || name === 'ne') return operate(`${type}.${name}`, left, right);
  if (!isFloat(type)) return operate(`${type}.${name}_${isUnsigned || left.type === 'ref' ? 'u' : 's'}`, left, right);
  return isUnsigned ? not(operate(`${type}.${OPPOSITES[name]}`, left, right)) : operate(`${type}.${name}`, left, right);
}

export const ARITHMETIC_HANDLERS: Record<string, Handler> = {
  ldnull: (frame) => frame.pushExpression(NULL),
  'ldc.i4': (frame, { operand }) => frame.pushExpression(int32(operand as number)),
  'ldc.i8': (frame, { operand }) => frame.pushExpression(int64(operand as bigint)),
  // Floats are decoded as their bits, which keeps the sign and payload of a NaN.
  'ldc.r4': (frame, { operand }) => frame.pushExpression(operate('f32.reinterpret_i32', int32(operand as number))),
  'ldc.r8': (frame, { operand }) =>
    frame.pushExpression(operate('f64.reinterpret_i64', constant('i64', operand as bigint))),
  add: withPointers('add', plain('add', true)),
  sub: withPointers('sub', plain('sub', true)),
  mul: plain('mul', true),
  and: plain('and', false),
  or: plain('or', false),
  xor: plain('xor', false),
  div: divide('div', false),
  'div.un': divide('div', true),
  rem: divide('rem', false),
  'rem.un': divide('rem', true),
  'add.ovf': checked('add', false),
  'add.ovf.un': withPointers('add', checked('add', true)),
  'sub.ovf': checked('sub', false),
  'sub.ovf.un': withPointers('sub', checked('sub', true)),
  'mul.ovf': checked('mul', false),
  'mul.ovf.un': checked('mul', true),
  shl: shift('shl'),
  shr: shift('shr_s'),
  'shr.un': shift('shr_u'),
  neg: (frame) => {
    const value = frame.popExpression();
    const { type } = value;
    frame.pushExpression(isFloat(type) ? operate(`${type}.neg`, value) : operate(`${type}.sub`, zeroOf(type), value));
  },
  not: (frame) => {
    const value = frame.popExpression();
    frame.pushExpression(operate(`${value.type}.xor`, value, integer(value.type, -1)));
  },
  ckfinite: (frame) => {
    const value = frame.builder.atom(frame.popExpression());
    const { type } = value;
    frame.builder.check(
      OVERFLOW,
      not(operate(`${type}.lt`, operate(`${type}.abs`, value), constant(type, Number.POSITIVE_INFINITY))),
    );
    frame.pushExpression(value);
  },
};

for (const relation of ['eq', 'gt', 'gt.un', 'lt', 'lt.un']) {
  ARITHMETIC_HANDLERS[`c${relation}`] = (frame) => frame.pushExpression(popComparison(frame, relation));
}
