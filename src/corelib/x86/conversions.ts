// Conversions between types of lane.

import { constant, integer, operate, select } from '../../ir/expressions.ts';
import { convert } from '../../ir/import/values.ts';
import type { Expression } from '../../ir/nodes.ts';
import { bitsVector, type Lanes, laneOf, lanesOf, lanesSized, picked, times, vectorOf, withLane } from '../lanes.ts';
import { loadBytes } from './memory.ts';
import {
  BYTES,
  bitwise,
  byHalves,
  type Call,
  INTS,
  LONGS,
  type Operation,
  type Operations,
  type Parts,
  whole,
  ZERO,
} from './operations.ts';

/** The bits of 2^31 as a float. */
const FLOAT_LIMIT = 0x4f00_0000;

/** What does not fit, NaN included, gives the least integer. */
function toInteger({ builder, resultLanes }: Call, value: Expression, rounding: string): Expression {
  const bits = 8 * resultLanes.size;
  const rounded = builder.atom(operate(`${value.type}.${rounding}`, value));
  const fits = operate(`${value.type}.lt`, rounded, constant(value.type, 2 ** (bits - 1)));
  return select(
    fits,
    operate(`i${bits}.trunc_sat_${value.type}_s`, rounded),
    integer(bits === 64 ? 'i64' : 'i32', -(2n ** BigInt(bits - 1))),
  );
}

function sameSize({ lanes }: Call, value: Expression, rounding: string): Expression {
  if (!lanes.isFloat) return operate('f32x4.convert_i32x4_s', value);
  const integers = operate('i32x4.trunc_sat_f32x4_s', operate(`f32x4.${rounding}`, value));
  const fits = operate(
    'f32x4.lt',
    value,
    bitsVector(INTS, () => FLOAT_LIMIT),
  );
  return bitwise(
    'bitselect',
    integers,
    bitsVector(INTS, () => 2 ** 31),
    fits,
  );
}

/** Of the lowest lanes. */
function widened(from: Lanes, to: Lanes, value: Expression): Expression {
  if (to.isFloat) return operate(from.isFloat ? 'f64x2.promote_low_f32x4' : 'f64x2.convert_low_i32x4_s', value);
  const next = lanesSized(2 * from.size, false, from.sign);
  const wider = operate(`${next.shape}.extend_low_${from.shape}_${from.sign}`, value);
  return next.size === to.size ? wider : widened(next, to, wider);
}

function fromDoubles(call: Call, parts: Parts, rounding: string): Expression {
  const [low, high = ZERO] = parts;
  if (call.resultLanes.isFloat)
    return picked(
      LONGS,
      (lane) => 2 * lane,
      operate('f32x4.demote_f64x2_zero', low),
      operate('f32x4.demote_f64x2_zero', high),
    );
  return vectorOf(
    INTS,
    times(4, (lane) => toInteger(call, laneOf(call.lanes, lane < 2 ? low : high, lane % 2), rounding)),
  );
}

const toVector = (rounding: string): Operation =>
  whole((call, parts) => {
    const { lanes, resultLanes, width, types } = call;
    if (lanes.size === resultLanes.size) return parts.map((part) => sameSize(call, part, rounding));
    if (lanes.size > resultLanes.size) return [fromDoubles(call, parts, rounding)];
    const step = resultLanes.count * lanes.size;
    const source = types[0].kind === 'pointer' ? loadBytes(call, parts[0], width * step) : parts[0];
    return times(width, (half) =>
      widened(lanes, resultLanes, half === 0 ? source : picked(BYTES, (byte) => byte + step, source)),
    );
  });

const toNumber = (rounding: string): Operation =>
  whole((call, [value]) => {
    const first = laneOf(call.lanes, value, 0);
    return [call.lanes.isFloat ? toInteger(call, first, rounding) : first];
  });

const intoFloats = byHalves(({ lanes, types }, upper, given) => {
  const type = lanes.size === 4 ? 'f32' : 'f64';
  const value =
    given.type === 'v128'
      ? convert(laneOf(lanesOf(types[1].typeArguments[0]) as Lanes, given, 0), type)
      : operate(`${type}.convert_${given.type}_s`, given);
  return withLane(lanes, upper, 0, value);
});

export function conversionOperations(): Operations {
  const operations: Operations = {
    ConvertScalarToVector128Single: intoFloats,
    ConvertScalarToVector128Double: intoFloats,
  };
  for (const type of ['Int16', 'Int32', 'UInt32', 'Int64', 'UInt64', 'Single', 'Double']) {
    operations[`ConvertScalarToVector128${type}`] ??= byHalves(({ lanes }, value) => withLane(lanes, ZERO, 0, value));
    for (const [suffix, rounding] of [
      ['', 'nearest'],
      ['WithTruncation', 'trunc'],
    ]) {
      operations[`ConvertTo${type}${suffix}`] = toNumber(rounding);
      for (const bits of [128, 256]) operations[`ConvertToVector${bits}${type}${suffix}`] = toVector(rounding);
    }
  }
  return operations;
}
