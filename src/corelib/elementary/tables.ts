// The constants and tables of the elementary functions. They are worked out in fixed point, with 128 bits after the
// point, and then split into a double and what that leaves out.

const BITS = 128n;
const ONE = 1n << BITS;
const SCALE = Number(ONE);

export type Pair = readonly [high: number, low: number];

const times = (left: bigint, right: bigint): bigint => (left * right) / ONE;

/** The high part is a multiple of `quantum`, if one is given. */
function split(value: bigint, quantum = 0): Pair {
  const nearest = Number(value) / SCALE;
  const high = quantum === 0 ? nearest : Math.round(nearest / quantum) * quantum;
  return [high, Number(value - BigInt(high * SCALE)) / SCALE];
}

/** The series of the inverse tangent of a fraction, or with a positive `sign` of the hyperbolic one. */
function inverseTangent(numerator: bigint, denominator: bigint, sign: bigint): bigint {
  let sum = 0n;
  for (let power = (ONE * numerator) / denominator, order = 1n; power !== 0n; order += 2n) {
    sum += power / order;
    power = (sign * power * numerator * numerator) / (denominator * denominator);
  }
  return sum;
}

const logarithmOf = (numerator: number, denominator: number): bigint =>
  2n * inverseTangent(BigInt(numerator - denominator), BigInt(numerator + denominator), 1n);

/** The sums of the terms of the exponential series, by their order modulo 4. */
function exponentialSums(value: bigint): bigint[] {
  const sums = [0n, 0n, 0n, 0n];
  for (let term = ONE, order = 0; term !== 0n; term = times(term, value) / BigInt(++order)) sums[order % 4] += term;
  return sums;
}

/** For each of `count` steps from 1 to 2: that power of two. A step is `ln 2 / count`. */
export function powersOfTwo(count: number): { step: Pair; rows: Pair[] } {
  const step = logarithmOf(2, 1) / BigInt(count);
  const ratio = exponentialSums(step).reduce((sum, part) => sum + part);
  const rows: Pair[] = [];
  for (let power = ONE; rows.length < count; power = times(power, ratio)) rows.push(split(power));
  return { step: split(step), rows };
}

/** For each of `count` steps round the circle: its sine, and then its cosine. */
export function sinesAndCosines(count: number): { step: Pair; rows: number[][] } {
  const quarterPi = 4n * inverseTangent(1n, 5n, -1n) - inverseTangent(1n, 239n, -1n);
  const step = (8n * quarterPi) / BigInt(count);
  const sums = exponentialSums(step);
  const [stepCosine, stepSine] = [sums[0] - sums[2], sums[1] - sums[3]];
  const quadrant: Pair[] = [];
  for (let [sine, cosine] = [0n, ONE]; quadrant.length <= count / 4; ) {
    quadrant.push(split(sine));
    [sine, cosine] = [
      times(sine, stepCosine) + times(cosine, stepSine),
      times(cosine, stepCosine) - times(sine, stepSine),
    ];
  }
  const sineAt = (index: number): number[] => {
    const inHalf = index % (count / 2);
    return quadrant[Math.min(inHalf, count / 2 - inHalf)].map((part) => (index % count < count / 2 ? part : -part));
  };
  const rows = Array.from({ length: count }, (_, index) => [...sineAt(index), ...sineAt(index + count / 4)]);
  return { step: split(step), rows };
}

/** The high parts of logarithms are multiples of this, so that an exponent's worth of them adds up exactly. */
const LOGARITHM_QUANTUM = 2 ** -42;

export const logarithmOfTwo = (): Pair => split(logarithmOf(2, 1), LOGARITHM_QUANTUM);

/**
 * For each of 128 intervals of equally many doubles from 91/128 on, up to twice that: a short number near the inverse of
 * its middle, and the logarithm of the inverse of that. It is so short that `z * inverse - 1` is a double for every `z`
 * of the interval, and it is 1 on both sides of 1.
 */
export function inversesAndLogarithms(): number[][] {
  return Array.from({ length: 128 }, (_, index) => {
    const position = 182 + index;
    const [middle, denominator] = position < 256 ? [(position + 0.5) / 256, 128] : [(position - 127.5) / 128, 256];
    const numerator = position === 256 ? denominator : Math.round(denominator / middle);
    return [numerator / denominator, ...split(logarithmOf(denominator, numerator), LOGARITHM_QUANTUM)];
  });
}
