// `Sin`, `Cos`, `Exp`, `Log` and `Pow` in wasm, with the same bits as glibc's. A call to the C library itself leaves the
// thread's stack, which takes several times as long as the function does.
//
// glibc's results are not always the nearest double, but each function's error has a known bound, such as 0.55 of a unit
// in the last place (ulp). We compute the value to about 0.01 ulp. If it is nearer than 0.44 ulp to a double, every other
// double is outside glibc's bound, so that one is its answer. Otherwise, and for unusual arguments, glibc is called.

import { libcFunctions } from '../../runtime/libc.ts';
import { hasFusedMultiplyAdd } from '../../wasm/fused-multiply-add.ts';
import type { Numeric } from '../../wasm/lone-function.ts';
import { Formula, type Operand, type Term } from './formula.ts';
import { inversesAndLogarithms, logarithmOfTwo, powersOfTwo, sinesAndCosines } from './tables.ts';

/** A value as the sum of two doubles. */
interface Sum {
  readonly high: Term;
  readonly low: Term;
}

interface Estimate extends Sum {
  /** Whether the arguments are within the range that the error was worked out for. */
  readonly isInRange: Term;
  /** An error that does not shrink with the result. */
  readonly absoluteError?: Term;
  /** The value is the sum times this power of two, which is given as the bits to add to a double. */
  readonly scale?: Term;
}

/** Adding it leaves a small number's nearest integer in the low bits. */
const ROUNDER = 1.5 * 2 ** 52;
const ROUNDER_BITS = 0x4338n << 48n;
const EXPONENT_BITS = 0x7ffn << 52n;
const STEPS = { exponential: 128, circle: 256 } as const;
/** The bits of 91/128. */
const LEAST_MANTISSA_BITS = 0x3fe6cn << 44n;

/** `high` must be the larger, or 0. */
function exactSum({ add, subtract }: Formula, high: Term, low: Term): Sum {
  const sum = add(high, low);
  return { high: sum, low: add(subtract(high, sum), low) };
}

function exactProduct(formula: Formula, left: Term, right: Term): Sum {
  const high = formula.multiply(left, right);
  return { high, low: formula.fused(left, right, formula.apply('f64x2.neg', high)) };
}

/** Of `high + low`. The argument is a whole number of steps and a remainder below 2^-8. */
function exponential(formula: Formula, high: Term, low: Operand, limit: number): Estimate {
  const { fused, subtract, multiply } = formula;
  const { step, rows } = powersOfTwo(STEPS.exponential);
  const rounded = fused(high, 1 / step[0], ROUNDER);
  const count = subtract(rounded, ROUNDER);
  const rest = formula.add(fused(count, -step[0], high), fused(count, -step[1], low));
  const [power, powerLow] = formula.lookUp(rows, rounded);
  const series = formula.polynomial(rest, [1 / 2, 1 / 6, 1 / 24, 1 / 120, 1 / 720]);
  return {
    high: power,
    low: fused(power, fused(multiply(rest, rest), series, rest), powerLow),
    scale: formula.and(formula.shift('shl', rounded, 52 - Math.log2(STEPS.exponential)), -1n << 52n),
    isInRange: formula.isLess(formula.magnitude(high), limit),
  };
}

/** The argument is a power of two, times the middle of an interval, times 1 plus a remainder below 2^-7. */
function logarithm(formula: Formula, value: Term): Estimate {
  const { fused, add, multiply, apply } = formula;
  const distance = apply('i64x2.sub', value, LEAST_MANTISSA_BITS);
  const exponent = formula.subtract(apply('i64x2.add', formula.shift('shr_s', distance, 52), ROUNDER_BITS), ROUNDER);
  const mantissa = apply('i64x2.sub', value, formula.and(distance, -1n << 52n));
  const [inverse, middle, middleLow] = formula.lookUp(inversesAndLogarithms(), formula.shift('shr_s', distance, 45));
  const rest = fused(mantissa, inverse, -1);
  const [two, twoLow] = logarithmOfTwo();
  const linear = exactSum(formula, fused(exponent, two, middle), rest);
  const square = exactProduct(formula, rest, multiply(rest, -1 / 2));
  const quadratic = exactSum(formula, linear.high, square.high);
  const series = formula.polynomial(
    rest,
    [3, -4, 5, -6, 7, -8, 9, -10].map((divisor) => -2 / divisor),
  );
  const lows = add(add(fused(exponent, twoLow, middleLow), linear.low), add(square.low, quadratic.low));
  return {
    high: quadratic.high,
    low: fused(multiply(rest, square.high), series, lows),
    isInRange: formula.and(formula.isLess(2 ** -1022, value), formula.isLess(value, Number.POSITIVE_INFINITY)),
  };
}

/** The logarithm's error is multiplied by the exponent, so the range is narrower than the exponential's. */
function power(formula: Formula, base: Term, exponent: Term): Estimate {
  const half = formula.multiply(exponent, 1 / 2);
  const isEven = formula.apply('f64x2.eq', half, formula.apply('f64x2.nearest', half));
  const estimate = logarithm(formula, formula.apply('v128.bitselect', formula.magnitude(base), base, isEven));
  const { high, low } = exactSum(formula, estimate.high, estimate.low);
  const product = exactProduct(formula, exponent, high);
  const result = exponential(formula, product.high, formula.fused(exponent, low, product.low), 64);
  return { ...result, isInRange: formula.and(result.isInRange, estimate.isInRange) };
}

/** Of the angle and so many quarter turns more. The angle is a whole number of steps and a remainder below 2^-6. */
function sine(formula: Formula, angle: Term, quarterTurns: number): Estimate {
  const { fused, subtract, multiply } = formula;
  const { step, rows } = sinesAndCosines(STEPS.circle);
  const rounded = fused(angle, 1 / step[0], ROUNDER);
  const count = subtract(rounded, ROUNDER);
  const rest = exactSum(formula, fused(count, -step[0], angle), multiply(count, -step[1]));
  const index = formula.apply('i64x2.add', rounded, BigInt((quarterTurns * STEPS.circle) / 4));
  const [sin, sinLow, cos, cosLow] = formula.lookUp(rows, index);
  const high = fused(cos, rest.high, sin);
  const square = multiply(rest.high, rest.high);
  const cosineSeries = formula.polynomial(square, [-1 / 2, 1 / 24, -1 / 720]);
  const sineSeries = multiply(rest.high, formula.polynomial(square, [-1 / 6, 1 / 120, -1 / 5040]));
  const lows = fused(cos, rest.low, fused(cosLow, rest.high, sinLow));
  const linearLow = formula.add(fused(cos, rest.high, subtract(sin, high)), lows);
  return {
    high,
    low: fused(square, fused(sin, cosineSeries, multiply(cos, sineSeries)), linearLow),
    absoluteError: multiply(formula.magnitude(count), 2 ** -108),
    isInRange: formula.isLess(formula.magnitude(angle), 1e6),
  };
}

interface Definition {
  readonly arity: number;
  /** In ulps: how far glibc's error may be above one half, and then ours. */
  readonly margin: number;
  estimate(formula: Formula, ...parameters: Term[]): Estimate;
}

/** By the C function's name. Those of single precision take and give doubles that floats can hold. */
const DEFINITIONS: Readonly<Record<string, Definition>> = {
  exp: { arity: 1, margin: 0.011 + 0.02, estimate: (formula, value) => exponential(formula, value, 0, 700) },
  log: { arity: 1, margin: 0.032 + 0.005, estimate: logarithm },
  pow: { arity: 2, margin: 0.04 + 0.03, estimate: power },
  sin: { arity: 1, margin: 0.05 + 0.005, estimate: (formula, angle) => sine(formula, angle, 0) },
  cos: { arity: 1, margin: 0.05 + 0.005, estimate: (formula, angle) => sine(formula, angle, 1) },
  expf: { arity: 1, margin: 0.002 + 0.005, estimate: (formula, value) => exponential(formula, value, 0, 87) },
  sinf: { arity: 1, margin: 0.061 + 0.005, estimate: (formula, angle) => sine(formula, angle, 0) },
  cosf: { arity: 1, margin: 0.061 + 0.005, estimate: (formula, angle) => sine(formula, angle, 1) },
};

export const ELEMENTARY_FUNCTIONS = Object.keys(DEFINITIONS);

/** The bounds hold from glibc 2.28 on. */
function hasKnownBounds(): boolean {
  const { gnu_get_libc_version: version } = libcFunctions({ gnu_get_libc_version: { return: 'pointer' } }) ?? {};
  const text = version && process.getBuiltinModule('node:ffi').toString(version());
  const [major, minor] = `${text}`.split('.').map(Number);
  return major > 2 || (major === 2 && minor >= 28);
}

/** A function that gives just what `original`, the C library's, does. */
export function elementaryFunction(name: string, original: Numeric): Numeric {
  if (!hasFusedMultiplyAdd() || !hasKnownBounds()) return original;
  const { arity, margin, estimate } = DEFINITIONS[name];
  const formula = new Formula(arity);
  const { high, low, isInRange, absoluteError, scale } = estimate(formula, ...formula.parameters);
  const isSingle = name.endsWith('f');
  const double = exactSum(formula, high, low);
  const nearest = isSingle ? formula.roundToSingle(double.high) : double.high;
  const distance = formula.magnitude(isSingle ? formula.subtract(double.high, nearest) : double.low);
  // Below a power of two the gap is half as wide. For 0, and for a double that is not normal, it comes out as 0.
  const binade = formula.and(formula.multiply(nearest, 1 - 2 ** -53), EXPONENT_BITS);
  const reach = formula.multiply(binade, (0.5 - margin) * 2 ** (isSingle ? -23 : -52));
  const isNear = formula.isLess(absoluteError ? formula.add(distance, absoluteError) : distance, reach);
  const result = scale ? formula.apply('i64x2.add', nearest, scale) : nearest;
  return formula.compile(result, formula.and(isNear, isInRange), original);
}
