// Expressions on the lanes of a `v128`.

import { constant, operate, operateOnLanes } from '../ir/expressions.ts';
import type { Builder } from '../ir/import/builder.ts';
import { convert } from '../ir/import/values.ts';
import type { Constant, Expression } from '../ir/nodes.ts';
import { ElementType } from '../metadata/flags.ts';
import { sizeOf } from '../types/layout.ts';
import type { Type } from '../types/type.ts';
import { hasFusedMultiplyAdd } from '../wasm/fused-multiply-add.ts';
import { cMathFunction } from './c-math.ts';

export interface Lanes {
  /** The prefix of the lanes' instructions, such as `i16x8`. */
  readonly shape: string;
  readonly size: number;
  readonly count: number;
  readonly isFloat: boolean;
  readonly sign: 's' | 'u';
}

const UNSIGNED: ReadonlySet<number> = new Set([
  ElementType.u1,
  ElementType.u2,
  ElementType.u4,
  ElementType.u8,
  ElementType.nativeUnsigned,
]);

export const ALL_BITS = constant('v128', 2n ** 128n - 1n);

export const lanesSized = (size: number, isFloat = false, sign: Lanes['sign'] = 's'): Lanes => ({
  shape: `${isFloat ? 'f' : 'i'}${8 * size}x${16 / size}`,
  size,
  count: 16 / size,
  isFloat,
  sign,
});

export function lanesOf(element: Type): Lanes | undefined {
  const { code } = element;
  if (!element.isPrimitive || code === ElementType.boolean || code === ElementType.char) return undefined;
  return lanesSized(
    sizeOf(element),
    code === ElementType.r4 || code === ElementType.r8,
    UNSIGNED.has(code) ? 'u' : 's',
  );
}

export const times = <Item>(count: number, make: (index: number) => Item): Item[] =>
  Array.from({ length: count }, (_, index) => make(index));

export const laneOf = ({ shape, size, sign }: Lanes, value: Expression, lane: number): Expression =>
  operateOnLanes(`${shape}.extract_lane${size < 4 ? `_${sign}` : ''}`, [lane], value);

export const withLane = ({ shape }: Lanes, value: Expression, lane: number, element: Expression): Expression =>
  operateOnLanes(`${shape}.replace_lane`, [lane], value, element);

/** A constant, from the bits of each lane. */
export const bitsVector = ({ size, count }: Lanes, bitsOf: (lane: number) => number | bigint): Constant =>
  constant(
    'v128',
    times(count, (lane) => BigInt.asUintN(8 * size, BigInt(bitsOf(lane))) << BigInt(8 * size * lane)).reduce(
      (all, each) => all | each,
    ),
  );

/** The bits of each lane, if the vector is a constant. */
export const constantOf = ({ size, count }: Lanes, value: Expression): bigint[] | undefined =>
  value.kind === 'constant'
    ? times(count, (lane) => BigInt.asUintN(8 * size, BigInt(value.value) >> BigInt(8 * size * lane)))
    : undefined;

export function vectorOf(lanes: Lanes, elements: readonly Expression[]): Expression {
  const [first] = elements;
  if (!lanes.isFloat && elements.every((each) => each.kind === 'constant'))
    return bitsVector(lanes, (lane) => elements[lane].value);
  return elements.reduce(
    (value, element, lane) => (element === first ? value : withLane(lanes, value, lane, element)),
    operate(`${lanes.shape}.splat`, first),
  );
}

/** Each lane of the result is one of `first`'s, or from `count` on one of `second`'s. */
export function picked(
  { size }: Lanes,
  source: (lane: number) => number,
  first: Expression,
  second = first,
): Expression {
  const bytes = times(16, (byte) => source(Math.floor(byte / size)) * size + (byte % size));
  return operateOnLanes('i8x16.shuffle', bytes, first, second);
}

/** With one rounding. The operands are used more than once. */
export function fusedMultiplyAdd(builder: Builder, lanes: Lanes, operands: readonly Expression[]): Expression {
  if (hasFusedMultiplyAdd()) return operate(`${lanes.shape}.relaxed_madd`, ...operands);
  const type = lanes.size === 4 ? 'f32' : 'f64';
  const laneResult = (lane: number): Expression =>
    builder.callPure(cMathFunction('fma', type), ...operands.map((each) => convert(laneOf(lanes, each, lane), 'f64')));
  return vectorOf(
    lanes,
    times(lanes.count, (lane) => convert(laneResult(lane), type)),
  );
}
