// Shuffles, blends, and the moving of lanes between vectors and numbers.

import { int32, operate } from '../../ir/expressions.ts';
import type { Expression } from '../../ir/nodes.ts';
import { bitsVector, type Lanes, laneOf, lanesSized, picked, withLane } from '../lanes.ts';
import {
  BYTES,
  bitwise,
  byHalves,
  type Call,
  INTS,
  integerShape,
  LONGS,
  mapped,
  type Operation,
  type Operations,
  type Parts,
  whole,
  withImmediate,
  ZERO,
} from './operations.ts';

type Pick = (lane: number, call: Call) => number;

/** `pick` numbers the lanes of the operands' halves in a row. */
const picking = (pick: Pick): Operation =>
  byHalves((call, first, second) => picked(call.lanes, (lane) => pick(lane, call), first, second));

const twoBits = (control: number, index: number): number => (control >> (2 * index)) & 3;

/** Four lanes take two bits each, the same in both halves. Two lanes take one bit each, and the upper half the next two. */
const selected: Pick = (lane, { lanes, immediate, half }) =>
  lanes.count === 4 ? twoBits(immediate, lane) : (immediate >> (2 * half + lane)) & 1;

const selectorCount = ({ lanes, width }: Omit<Call, 'immediate'>): number => (lanes.count === 4 ? 256 : 4 ** width);

const byImmediate = withImmediate(
  selectorCount,
  byHalves((call, first, second) => {
    const { count } = call.lanes;
    return picked(call.lanes, (lane) => selected(lane, call) + (lane < count / 2 ? 0 : count), first, second);
  }),
);

/** The byte indices of the lanes that `indices` number. Each of those must be small enough for that to fit a byte. */
function byteIndices(lanes: Lanes, indices: Expression): Expression {
  const starts = operate(`${integerShape(lanes)}.shl`, indices, int32(Math.log2(lanes.size)));
  const spread = picked(BYTES, (byte) => byte - (byte % lanes.size), starts);
  return bitwise(
    'or',
    spread,
    bitsVector(BYTES, (byte) => byte % lanes.size),
  );
}

const masked = (lanes: Lanes, value: Expression, bits: number): Expression =>
  bitwise(
    'and',
    value,
    bitsVector(lanes, () => bits),
  );

const swizzle = (value: Expression, indices: Expression): Expression => operate('i8x16.swizzle', value, indices);

/** All bits of the lanes whose top bit is set. */
export const signMask = (lanes: Lanes, value: Expression): Expression =>
  operate(`${integerShape(lanes)}.lt_s`, value, ZERO);

function alignRight({ immediate }: Call, high: Expression, low: Expression): Expression {
  if (immediate >= 32) return ZERO;
  return immediate < 16
    ? picked(BYTES, (byte) => byte + immediate, low, high)
    : picked(BYTES, (byte) => byte + immediate - 16, high, ZERO);
}

function insert({ lanes, immediate }: Call, value: Expression, data: Expression): Expression {
  if (data.type !== 'v128') return withLane(lanes, value, immediate, data);
  const inserted = picked(
    lanes,
    (lane) => (lane === twoBits(immediate, 2) ? 4 + twoBits(immediate, 3) : lane),
    value,
    data,
  );
  return picked(lanes, (lane) => ((immediate >> lane) & 1 ? 4 : lane), inserted, ZERO);
}

function permuteAcross({ builder }: Call, [low, high]: Parts, control: Parts): Parts {
  return control.map((part) => {
    const indices = builder.atom(byteIndices(INTS, masked(INTS, part, 7)));
    return bitwise(
      'or',
      swizzle(low, indices),
      swizzle(
        high,
        bitwise(
          'xor',
          indices,
          bitsVector(BYTES, () => 16),
        ),
      ),
    );
  });
}

/** `Shuffle` of bytes takes a vector of indices, and every other takes an immediate. */
export const SHUFFLE_BYTES = 'Shuffle bytes';

export function rearrangingOperations(): Operations {
  const unpack = (start: number): Operation =>
    picking((lane, { lanes: { count } }) => (start * count) / 2 + (lane >> 1) + (lane % 2) * count);
  const pack = (sign: string): Operation =>
    byHalves(({ lanes }, left, right) =>
      operate(`${lanesSized(lanes.size / 2).shape}.narrow_${lanes.shape}_${sign}`, left, right),
    );
  const picks: Record<string, Pick> = {
    MoveHighToLow: (lane) => [6, 7, 2, 3][lane],
    MoveLowToHigh: (lane) => [0, 1, 4, 5][lane],
    MoveAndDuplicate: () => 0,
    MoveLowAndDuplicate: (lane) => lane & ~1,
    DuplicateEvenIndexed: (lane) => lane & ~1,
    MoveHighAndDuplicate: (lane) => lane | 1,
    DuplicateOddIndexed: (lane) => lane | 1,
  };
  return {
    ...mapped(picks, (pick, name) => ({ [name]: picking(pick) })),
    UnpackLow: unpack(0),
    UnpackHigh: unpack(1),
    PackSignedSaturate: pack('s'),
    PackUnsignedSaturate: pack('u'),
    MoveScalar: byHalves(({ lanes }, first, second) =>
      picked(lanes, (lane) => lane && lanes.count + lane, second ?? first, second ? first : ZERO),
    ),
    MoveMask: whole(({ lanes }, parts) => [
      parts
        .map((part, half) =>
          operate('i32.shl', operate(`${integerShape(lanes)}.bitmask`, part), int32(half * lanes.count)),
        )
        .reduce((low, high) => operate('i32.or', low, high)),
    ]),
    Shuffle: byImmediate,
    Permute: byImmediate,
    [SHUFFLE_BYTES]: byHalves((_, value, indices) => swizzle(value, masked(BYTES, indices, 0x8f))),
    ShuffleLow: withImmediate(
      256,
      picking((lane, { immediate }) => (lane < 4 ? twoBits(immediate, lane) : lane)),
    ),
    ShuffleHigh: withImmediate(
      256,
      picking((lane, { immediate }) => (lane < 4 ? lane : 4 + twoBits(immediate, lane - 4))),
    ),
    PermuteVar: byHalves(({ lanes }, value, control) => {
      const indices =
        lanes.count === 4 ? masked(lanes, control, 3) : masked(lanes, operate('i64x2.shr_u', control, int32(1)), 1);
      return swizzle(value, byteIndices(lanes, indices));
    }),
    PermuteVar8x32: whole(permuteAcross),
    Permute4x64: withImmediate(
      256,
      whole(({ immediate }, [low, high]) =>
        [0, 2].map((start) => picked(LONGS, (lane) => twoBits(immediate, start + lane), low, high)),
      ),
    ),
    Permute2x128: withImmediate(
      256,
      whole(({ immediate }, left, right) =>
        [immediate, immediate >> 4].map((bits) => (bits & 8 ? ZERO : [...left, ...right][bits & 3])),
      ),
    ),
    ExtractVector128: withImmediate(
      2,
      whole(({ immediate }, parts) => [parts[immediate]]),
    ),
    InsertVector128: withImmediate(
      2,
      whole(({ immediate }, parts, [data]) => parts.with(immediate, data)),
    ),
    Extract: withImmediate(
      ({ lanes }) => lanes.count,
      byHalves(({ lanes, immediate }, value) => laneOf(lanes, value, immediate)),
    ),
    Insert: withImmediate(({ lanes }) => (lanes.isFloat ? 256 : lanes.count), byHalves(insert)),
    AlignRight: withImmediate(256, byHalves(alignRight)),
    ShiftRightLogical128BitLane: withImmediate(
      256,
      byHalves((call, value) => alignRight(call, ZERO, value)),
    ),
    ShiftLeftLogical128BitLane: withImmediate(
      256,
      byHalves(({ immediate }, value) => picked(BYTES, (byte) => Math.max(0, 16 + byte - immediate), ZERO, value)),
    ),
    Blend: withImmediate(
      ({ lanes, width }) => 2 ** Math.min(8, lanes.count * width),
      picking(
        (lane, { lanes: { count }, immediate, half }) =>
          lane + count * ((immediate >> ((half * count + lane) % 8)) & 1),
      ),
    ),
    // For integers of any size, each byte of the mask chooses for itself.
    BlendVariable: byHalves(({ lanes }, left, right, mask) =>
      bitwise('bitselect', right, left, signMask(lanes.isFloat ? lanes : BYTES, mask)),
    ),
  };
}
