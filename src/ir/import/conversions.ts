// The `conv` family. Unchecked conversions from floating point saturate, as they do since .NET 9.

import type { Storage } from '../../types/layout.ts';
import { toNativeInt } from '../address.ts';
import { constant, integer, narrow, not, operate } from '../expressions.ts';
import type { Expression } from '../nodes.ts';
import { isFloat } from './arithmetic.ts';
import type { Builder } from './builder.ts';
import { exposing } from './exposure.ts';
import type { Handler } from './frame.ts';
import { convert, isPrivate, scalar } from './values.ts';

interface IntegerKind {
  readonly storage: Storage;
  readonly bits: number;
  readonly isUnsigned: boolean;
}

const INTEGER_KINDS: Record<string, IntegerKind> = {
  i1: { storage: 'i8', bits: 8, isUnsigned: false },
  u1: { storage: 'u8', bits: 8, isUnsigned: true },
  i2: { storage: 'i16', bits: 16, isUnsigned: false },
  u2: { storage: 'u16', bits: 16, isUnsigned: true },
  i4: { storage: 'i32', bits: 32, isUnsigned: false },
  u4: { storage: 'i32', bits: 32, isUnsigned: true },
  i8: { storage: 'i64', bits: 64, isUnsigned: false },
  u8: { storage: 'i64', bits: 64, isUnsigned: true },
  i: { storage: 'i64', bits: 64, isUnsigned: false },
  u: { storage: 'i64', bits: 64, isUnsigned: true },
};

function rangeOf(bits: number, isUnsigned: boolean): [minimum: bigint, maximum: bigint] {
  return isUnsigned ? [0n, 2n ** BigInt(bits) - 1n] : [-(2n ** BigInt(bits - 1)), 2n ** BigInt(bits - 1) - 1n];
}

function toInteger(
  value: Expression,
  { storage, bits, isUnsigned }: IntegerKind,
  extendsWithZeros: boolean,
): Expression {
  const type = bits === 64 ? 'i64' : 'i32';
  if (isFloat(value.type))
    return narrow(operate(`${type}.trunc_sat_${value.type}_${isUnsigned && bits >= 32 ? 'u' : 's'}`, value), storage);
  if (type === 'i64' && value.type === 'i32' && extendsWithZeros) return operate('i64.extend_i32_u', value);
  return narrow(convert(value, type), storage);
}

function checkRange(builder: Builder, value: Expression, target: IntegerKind, isSourceUnsigned: boolean): void {
  const fail = (condition: Expression): void => builder.check('System.OverflowException', condition);
  const [minimum, maximum] = rangeOf(target.bits, target.isUnsigned);
  if (isFloat(value.type)) {
    const whole = builder.atom(operate('f64.trunc', convert(value, 'f64')));
    fail(not(operate('f64.ge', whole, constant('f64', Number(minimum)))));
    fail(operate('f64.ge', whole, constant('f64', Number(maximum + 1n))));
    return;
  }
  const { type } = value;
  const [lowest, highest] = rangeOf(type === 'i64' ? 64 : 32, isSourceUnsigned);
  if (lowest < minimum) fail(operate(`${type}.lt_s`, value, integer(type, minimum)));
  if (highest > maximum) fail(operate(`${type}.gt_${isSourceUnsigned ? 'u' : 's'}`, value, integer(type, maximum)));
}

const toFloat = (value: Expression, type: 'f32' | 'f64', sign: 's' | 'u'): Expression =>
  isFloat(value.type) ? convert(value, type) : operate(`${type}.convert_${value.type}_${sign}`, value);

export const CONVERSION_HANDLERS: Record<string, Handler> = {
  'conv.r4': (frame) => frame.pushExpression(toFloat(frame.popExpression(), 'f32', 's')),
  'conv.r8': (frame) => frame.pushExpression(toFloat(frame.popExpression(), 'f64', 's')),
  // Going to `float` through `double` would round twice.
  'conv.r.un': (frame) =>
    frame.pushExpression(toFloat(frame.popExpression(), frame.following?.name === 'conv.r4' ? 'f32' : 'f64', 'u')),
};

for (const [suffix, kind] of Object.entries(INTEGER_KINDS)) {
  CONVERSION_HANDLERS[`conv.${suffix}`] = (frame) => {
    const value = frame.popScalar();
    const operand = kind.bits === 64 ? exposing(frame.builder, value.expression) : value.expression;
    const converted = toInteger(operand, kind, kind.isUnsigned);
    frame.push(kind.bits === 64 && isPrivate(value) ? scalar(converted, { isPrivate: true }) : scalar(converted));
  };
  for (const isSourceUnsigned of [false, true]) {
    CONVERSION_HANDLERS[`conv.ovf.${suffix}${isSourceUnsigned ? '.un' : ''}`] = (frame) => {
      const popped = frame.popExpression();
      const value = frame.builder.atom(popped.type === 'ref' ? toNativeInt(popped) : popped);
      checkRange(frame.builder, value, kind, isSourceUnsigned);
      frame.pushExpression(toInteger(value, kind, isSourceUnsigned));
    };
  }
}
