// Arithmetic, logic, comparisons and shifts.

import { int32, integer, not, operate, select } from '../../ir/expressions.ts';
import { convert } from '../../ir/import/values.ts';
import type { Expression } from '../../ir/nodes.ts';
import { OPCODES } from '../../wasm/opcodes.ts';
import { bitsVector, fusedMultiplyAdd, type Lanes, laneOf, lanesSized, picked, times, vectorOf } from '../lanes.ts';
import { estimate } from './host-functions.ts';
import {
  BYTES,
  bitwise,
  byHalves,
  type Call,
  type Half,
  INTS,
  integerShape,
  mapped,
  type Operation,
  type Operations,
  onFirstLane,
  type Parts,
  SHORTS,
  whole,
  withImmediate,
  ZERO,
} from './operations.ts';

function lanewise({ shape, sign }: Lanes, name: string, ...operands: Expression[]): Expression {
  return operate(OPCODES.has(`${shape}.${name}`) ? `${shape}.${name}` : `${shape}.${name}_${sign}`, ...operands);
}

const instruction =
  (name: string): Half =>
  ({ lanes }, ...operands) =>
    lanewise(lanes, name, ...operands);

/** The second operand, unless the first wins. That decides what NaN and zeros of both signs give. */
const extreme =
  (name: string): Half =>
  ({ lanes }, left, right) =>
    lanes.isFloat ? lanewise(lanes, `p${name}`, right, left) : lanewise(lanes, name, left, right);

const evens = (lanes: Lanes, left: Expression, right: Expression, start = 0): Expression =>
  picked(lanes, (lane) => 2 * lane + start, left, right);

const horizontal = (name: string): Operation =>
  byHalves(({ lanes }, left, right) => lanewise(lanes, name, evens(lanes, left, right), evens(lanes, left, right, 1)));

const alternating = (lanes: Lanes, even: Expression, odd: Expression): Expression =>
  picked(lanes, (lane) => lane + (lane % 2) * lanes.count, even, odd);

const estimated =
  (name: 'rcpss' | 'rsqrtss'): Half =>
  ({ builder, lanes }, value) =>
    vectorOf(
      lanes,
      times(lanes.count, (lane) => estimate(builder, name, laneOf(lanes, value, lane))),
    );

/** Integers whose product is twice as wide use only the even lanes. */
const multiply: Half = ({ lanes }, left, right) =>
  lanes.isFloat
    ? lanewise(lanes, 'mul', left, right)
    : operate(`i64x2.extmul_low_i32x4_${lanes.sign}`, evens(lanes, left, left), evens(lanes, right, right));

function multiplyAddAdjacent({ lanes }: Call, left: Expression, right: Expression): Expression {
  if (lanes.size === 2) return operate('i32x4.dot_i16x8_s', left, right);
  const high = (value: Expression, sign: string): Expression => operate(`i16x8.shr_${sign}`, value, int32(8));
  const low = (value: Expression, sign: string): Expression => high(operate('i16x8.shl', value, int32(8)), sign);
  const [lows, highs] = [low, high].map((part) => operate('i16x8.mul', part(left, 'u'), part(right, 's')));
  return operate('i16x8.add_sat_s', lows, highs);
}

const distance = (left: Expression, right: Expression): Expression =>
  bitwise('or', operate('i8x16.sub_sat_u', left, right), operate('i8x16.sub_sat_u', right, left));

function sumAbsoluteDifferences({ builder }: Call, left: Expression, right: Expression): Expression {
  const fours = builder.atom(
    operate('i32x4.extadd_pairwise_i16x8_u', operate('i16x8.extadd_pairwise_i8x16_u', distance(left, right))),
  );
  return operate('i64x2.shr_u', operate('i64x2.add', fours, operate('i64x2.shl', fours, int32(32))), int32(32));
}

function multipleSums({ immediate, half }: Call, left: Expression, right: Expression): Expression {
  const control = immediate >> (3 * half);
  const term = (index: number): Expression => {
    const window = picked(BYTES, (lane) => (control & 4) + index + (lane % 8), left);
    return operate(
      'i16x8.extend_low_i8x16_u',
      distance(
        window,
        picked(BYTES, () => 4 * (control & 3) + index, right),
      ),
    );
  };
  return times(4, term).reduce((total, each) => operate('i16x8.add', total, each));
}

/** Each lane's index goes below its value, so that the least of them has both. */
function minHorizontal({ builder }: Call, value: Expression): Expression {
  const indices = bitsVector(SHORTS, (lane) => lane);
  const [low, high] = [0, 4].map((start) =>
    picked(SHORTS, (lane) => start + (lane >> 1) + 8 * (lane % 2), indices, value),
  );
  let least = builder.atom(operate('i32x4.min_u', low, high));
  for (const step of [1, 2])
    least = builder.atom(
      operate(
        'i32x4.min_u',
        least,
        picked(INTS, (lane) => lane ^ step, least),
      ),
    );
  return picked(SHORTS, (lane) => [1, 0][lane] ?? 8, least, ZERO);
}

function dotProduct({ builder, lanes, immediate }: Call, left: Expression, right: Expression): Expression {
  const kept = (bits: number, value: Expression): Expression =>
    bitwise(
      'and',
      value,
      bitsVector(lanes, (lane) => -((bits >> lane) & 1)),
    );
  let total = kept(immediate >> 4, lanewise(lanes, 'mul', left, right));
  for (let step = 1; step < lanes.count; step *= 2) {
    const partial = builder.atom(total);
    total = lanewise(
      lanes,
      'add',
      partial,
      picked(lanes, (lane) => lane ^ step, partial),
    );
  }
  return kept(immediate, total);
}

/** By `FloatComparisonMode`, of which only the low four bits change the result. */
function compare(lanes: Lanes, mode: number, left: Expression, right: Expression): Expression {
  const is = (name: string): Expression => lanewise(lanes, name, left, right);
  if (mode & 4) return bitwise('not', compare(lanes, mode & ~4, left, right));
  const unordered = bitwise('or', lanewise(lanes, 'ne', left, left), lanewise(lanes, 'ne', right, right));
  const results =
    mode & 8
      ? [bitwise('or', is('eq'), unordered), bitwise('not', is('ge')), bitwise('not', is('gt')), ZERO]
      : [is('eq'), is('lt'), is('le'), unordered];
  return results[mode & 3];
}

function comparisons(): Operations {
  const modes = {
    Equal: 0,
    LessThan: 1,
    LessThanOrEqual: 2,
    Unordered: 3,
    NotEqual: 4,
    NotLessThan: 5,
    NotLessThanOrEqual: 6,
    Ordered: 7,
    NotGreaterThanOrEqual: 9,
    NotGreaterThan: 10,
    GreaterThanOrEqual: 13,
    GreaterThan: 14,
  };
  const relations: Record<string, string> = {
    Equal: 'eq',
    NotEqual: 'ne',
    LessThan: 'lt',
    LessThanOrEqual: 'le',
    GreaterThan: 'gt',
    GreaterThanOrEqual: 'ge',
  };
  const byImmediate: Half = ({ lanes, immediate }, left, right) => compare(lanes, immediate, left, right);
  return {
    Compare: withImmediate(16, byHalves(byImmediate)),
    CompareScalar: withImmediate(16, onFirstLane(2, byImmediate)),
    ...mapped(modes, (mode, name) => {
      const half: Half = ({ lanes }, left, right) =>
        name in relations ? lanewise(lanes, relations[name], left, right) : compare(lanes, mode, left, right);
      return { [`Compare${name}`]: byHalves(half), [`CompareScalar${name}`]: onFirstLane(2, half) };
    }),
    ...mapped(relations, (relation, name) => {
      const test = byHalves(({ lanes }, ...operands) =>
        operate(`f${8 * lanes.size}.${relation}`, ...operands.map((each) => laneOf(lanes, each, 0))),
      );
      return { [`CompareScalarOrdered${name}`]: test, [`CompareScalarUnordered${name}`]: test };
    }),
  };
}

/** Whether any bit is set in both, or for floats any sign. */
function hasCommonBits(lanes: Lanes, combine: string, left: Parts, right: Parts): Expression {
  const all = right
    .map((part, half) => bitwise(combine, part, left[half]))
    .reduce((one, other) => bitwise('or', one, other));
  return lanes.isFloat
    ? operate('i32.ne', operate(`${integerShape(lanes)}.bitmask`, all), int32(0))
    : bitwise('any_true', all);
}

/** wasm takes a count modulo the lane's width, where x86 shifts everything out. */
function shifts(name: string, title: string): Operations {
  const limited = (
    lanes: Lanes,
    count: Expression,
    shift: (count: Expression) => Expression,
    zero: Expression,
  ): Expression => {
    const fits = operate(`${count.type}.lt_u`, count, integer(count.type, 8 * lanes.size));
    return name === 'shr_s'
      ? shift(select(fits, count, integer(count.type, 8 * lanes.size - 1)))
      : select(fits, shift(count), zero);
  };
  return {
    [title]: byHalves(({ builder, lanes }, value, given) => {
      const count = given.type === 'v128' ? builder.atom(laneOf(lanesSized(8), given, 0)) : given;
      return limited(lanes, count, (by) => operate(`${lanes.shape}.${name}`, value, convert(by, 'i32')), ZERO);
    }),
    [`${title}Variable`]: byHalves(({ builder, lanes }, value, counts) =>
      vectorOf(
        lanes,
        times(lanes.count, (lane) => {
          const count = builder.atom(laneOf(lanes, counts, lane));
          return limited(
            lanes,
            count,
            (by) => operate(`${count.type}.${name}`, laneOf(lanes, value, lane), by),
            integer(count.type, 0),
          );
        }),
      ),
    ),
  };
}

function fusedOperations(): Operations {
  /** The sign is flipped in the lanes for which the test holds. A NaN keeps its own. */
  const negated = ({ lanes, builder }: Call, value: Expression, test: (lane: number) => boolean): Expression => {
    if (!times(lanes.count, test).includes(true)) return value;
    const signs = bitsVector(lanes, (lane) => BigInt(test(lane)) << BigInt(8 * lanes.size - 1));
    return builder.atom(bitwise('xor', value, bitwise('and', signs, lanewise(lanes, 'eq', value, value))));
  };
  const fused =
    (negatesProduct: boolean, negatesAddend: (lane: number) => boolean): Half =>
    (call, left, right, addend) =>
      fusedMultiplyAdd(call.builder, call.lanes, [
        negated(call, left, () => negatesProduct),
        right,
        negated(call, addend, negatesAddend),
      ]);
  const plain = {
    MultiplyAdd: fused(false, () => false),
    MultiplySubtract: fused(false, () => true),
    MultiplyAddNegated: fused(true, () => false),
    MultiplySubtractNegated: fused(true, () => true),
  };
  return {
    ...mapped(plain, (half, name) => ({ [name]: byHalves(half), [`${name}Scalar`]: onFirstLane(3, half) })),
    MultiplyAddSubtract: byHalves(fused(false, (lane) => lane % 2 === 0)),
    MultiplySubtractAdd: byHalves(fused(false, (lane) => lane % 2 === 1)),
  };
}

export function arithmeticOperations(): Operations {
  const binary = {
    Add: instruction('add'),
    Subtract: instruction('sub'),
    Multiply: multiply,
    Divide: instruction('div'),
    Min: extreme('min'),
    Max: extreme('max'),
  };
  const roundings = {
    Sqrt: 'sqrt',
    Floor: 'floor',
    Ceiling: 'ceil',
    RoundToNegativeInfinity: 'floor',
    RoundToPositiveInfinity: 'ceil',
    RoundToZero: 'trunc',
    RoundToNearestInteger: 'nearest',
    RoundCurrentDirection: 'nearest',
  };
  const plain = {
    AddSaturate: 'add_sat',
    SubtractSaturate: 'sub_sat',
    MultiplyLow: 'mul',
    Average: 'avgr',
    Abs: 'abs',
  };
  const unary = (half: Half, name: string): Operations => ({
    [name]: byHalves(half),
    [`${name}Scalar`]: onFirstLane(1, half),
  });
  return {
    ...mapped(binary, (half, name) => ({ [name]: byHalves(half), [`${name}Scalar`]: onFirstLane(2, half) })),
    ...mapped(roundings, (mnemonic, name) => unary(instruction(mnemonic), name)),
    ...mapped({ Reciprocal: estimated('rcpss'), ReciprocalSqrt: estimated('rsqrtss') }, unary),
    ...mapped(plain, (mnemonic, name) => ({ [name]: byHalves(instruction(mnemonic)) })),
    ...mapped({ And: 'and', Or: 'or', Xor: 'xor' }, (mnemonic, name) => ({
      [name]: byHalves((_, ...operands) => bitwise(mnemonic, ...operands)),
    })),
    ...mapped({ shl: 'ShiftLeftLogical', shr_u: 'ShiftRightLogical', shr_s: 'ShiftRightArithmetic' }, (title, name) =>
      shifts(name, title),
    ),
    ...comparisons(),
    ...fusedOperations(),
    AndNot: byHalves((_, left, right) => bitwise('andnot', right, left)),
    AddSubtract: byHalves(({ lanes }, left, right) =>
      alternating(lanes, lanewise(lanes, 'sub', left, right), lanewise(lanes, 'add', left, right)),
    ),
    HorizontalAdd: horizontal('add'),
    HorizontalSubtract: horizontal('sub'),
    HorizontalAddSaturate: horizontal('add_sat'),
    HorizontalSubtractSaturate: horizontal('sub_sat'),
    MultiplyHigh: byHalves(({ lanes }, left, right) => {
      const [low, high] = ['low', 'high'].map((part) =>
        operate(`i32x4.extmul_${part}_i16x8_${lanes.sign}`, left, right),
      );
      return evens(lanes, low, high, 1);
    }),
    // Only the square of the least number overflows. wasm saturates it, and x86 wraps.
    MultiplyHighRoundScale: byHalves(({ lanes }, left, right) => {
      const [one, other] = [left, right].map((each) =>
        operate(
          'i16x8.eq',
          each,
          bitsVector(lanes, () => 0x8000),
        ),
      );
      return bitwise('xor', operate('i16x8.q15mulr_sat_s', left, right), bitwise('and', one, other));
    }),
    MultiplyAddAdjacent: byHalves(multiplyAddAdjacent),
    SumAbsoluteDifferences: byHalves(sumAbsoluteDifferences),
    MultipleSumAbsoluteDifferences: withImmediate(({ width }) => 8 ** width, byHalves(multipleSums)),
    MinHorizontal: byHalves(minHorizontal),
    DotProduct: withImmediate(256, byHalves(dotProduct)),
    Sign: byHalves(({ lanes }, value, signs) => {
      const signed = bitwise('bitselect', lanewise(lanes, 'neg', value), value, lanewise(lanes, 'lt', signs, ZERO));
      return bitwise('andnot', signed, lanewise(lanes, 'eq', signs, ZERO));
    }),
    TestZ: whole(({ lanes }, left, right) => [not(hasCommonBits(lanes, 'and', left, right))]),
    TestC: whole(({ lanes }, left, right) => [not(hasCommonBits(lanes, 'andnot', left, right))]),
    TestNotZAndNotC: whole(({ lanes }, left, right) => [
      operate('i32.and', hasCommonBits(lanes, 'and', left, right), hasCommonBits(lanes, 'andnot', left, right)),
    ]),
  };
}
