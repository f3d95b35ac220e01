// The shape of an x86 intrinsic's definition. A `Vector128` is one `v128`, and a `Vector256` is two. Most 256-bit
// instructions work on each half by itself, so one definition serves both widths.

import { operate, zeroOf } from '../../ir/expressions.ts';
import type { Builder } from '../../ir/import/builder.ts';
import type { Expression } from '../../ir/nodes.ts';
import type { Type } from '../../types/type.ts';
import { type Lanes, lanesSized, picked } from '../lanes.ts';

/** A vector's halves, or one scalar. */
export type Parts = readonly Expression[];

export interface Call {
  readonly builder: Builder;
  readonly types: readonly Type[];
  /** Of the first argument, whether that is a vector, a pointer or a number. */
  readonly lanes: Lanes;
  readonly resultLanes: Lanes;
  /** How many halves the result has. */
  readonly width: number;
  /** The last argument, for an operation that has `immediateCount`. */
  readonly immediate: number;
  /** The half that is being made. */
  readonly half: number;
}

export interface Operation {
  /** The operands are cheap to use twice. It returns no parts if the method returns nothing. */
  build(call: Call, ...operands: Parts[]): Parts;
  /** For one whose last argument is part of the instruction: how many values that has, since only its low bits count. */
  readonly immediateCount?: (call: Omit<Call, 'immediate'>) => number;
}

export type Half = (call: Call, ...operands: Expression[]) => Expression;

export type Operations = Record<string, Operation>;

export const ZERO = zeroOf('v128');
export const BYTES = lanesSized(1);
export const SHORTS = lanesSized(2);
export const INTS = lanesSized(4);
export const LONGS = lanesSized(8);

export const whole = (build: Operation['build']): Operation => ({ build });

/** An operand with one part is the same for both halves. */
export const byHalves = (half: Half): Operation =>
  whole((call, ...operands) =>
    Array.from({ length: call.width }, (_, index) =>
      half({ ...call, half: index }, ...operands.map((parts) => parts[index] ?? parts[0])),
    ),
  );

export const withImmediate = (
  count: number | NonNullable<Operation['immediateCount']>,
  { build }: Operation,
): Operation => ({
  build,
  immediateCount: typeof count === 'number' ? () => count : count,
});

/** The form that works on the first lane, and takes the others from its first operand. `arity` is that of `half`. */
export const onFirstLane = (arity: number, half: Half): Operation =>
  byHalves((call, ...operands) => {
    const { lanes } = call;
    return picked(lanes, (lane) => lane && lanes.count + lane, half(call, ...operands.slice(-arity)), operands[0]);
  });

export const mapped = <Item>(items: Record<string, Item>, make: (item: Item, name: string) => Operations): Operations =>
  Object.assign({}, ...Object.entries(items).map(([name, item]) => make(item, name)));

export const bitwise = (name: string, ...operands: Expression[]): Expression => operate(`v128.${name}`, ...operands);

export const integerShape = ({ shape }: Lanes): string => shape.replace('f', 'i');
