// `%` on floats, for which wasm has no instruction. The result is always exact, so any right method gives .NET's bits.
//
// It is |x| - q|y|, where q is the whole part of the quotient. The divisor is split into its upper 26 bits and the rest.
// While q is below 2^24, its product with each part is exact, and so are both subtractions. The host takes the other
// cases: a larger q, a quotient that was rounded up to a whole number, infinities, NaNs and a divisor of zero.

import { constant, int64, not, operate } from '../expressions.ts';
import type { Expression } from '../nodes.ts';
import { declarePureFunction, pureFunction } from '../pure-functions.ts';
import type { Builder } from './builder.ts';
import { convert } from './values.ts';

const MAX_QUOTIENT = 2 ** 24;
const UPPER_BITS = -1n << 27n;

declarePureFunction('remainder', () => (left, right) => left % right);

export function floatRemainder(builder: Builder, left: Expression, right: Expression): Expression {
  const [dividend, divisor] = [left, right].map((operand) => builder.atom(convert(operand, 'f64')));
  const [x, y] = [dividend, divisor].map((operand) => builder.atom(operate('f64.abs', operand)));
  const quotient = builder.atom(operate('f64.trunc', operate('f64.div', x, y)));
  const upper = builder.atom(
    operate('f64.reinterpret_i64', operate('i64.and', operate('i64.reinterpret_f64', y), int64(UPPER_BITS))),
  );
  const less = (value: Expression, part: Expression): Expression =>
    operate('f64.sub', value, operate('f64.mul', quotient, part));
  const rest = builder.atom(less(less(x, upper), operate('f64.sub', y, upper)));
  const isExact = operate(
    'i32.and',
    operate('f64.lt', quotient, constant('f64', MAX_QUOTIENT)),
    operate('f64.ge', rest, constant('f64', 0)),
  );
  const result = builder.capture(operate('f64.copysign', rest, dividend));
  builder.guard([not(isExact)], builder.pureCall(pureFunction('remainder'), [dividend, divisor], result));
  return result;
}
