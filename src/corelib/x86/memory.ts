// Loads, stores and gathers. Alignment is not checked, and hints about the cache mean nothing here.

import { int32, int64, loadIn, operate, select, zeroOf } from '../../ir/expressions.ts';
import { helperCall } from '../../ir/helpers.ts';
import { literal } from '../../ir/import/objects.ts';
import { convert, scalar } from '../../ir/import/values.ts';
import { Global } from '../../ir/memory-map.ts';
import type { Expression } from '../../ir/nodes.ts';
import { STORAGE_SIZES, type Storage } from '../../types/layout.ts';
import { type Lanes, laneOf, lanesOf, lanesSized, picked, times, vectorOf, withLane } from '../lanes.ts';
import { type Call, LONGS, type Operation, type Operations, type Parts, whole, ZERO } from './operations.ts';
import { highProduct } from './scalars.ts';

const STORAGES: Readonly<Record<number, Storage>> = { 1: 'u8', 2: 'u16', 4: 'i32', 8: 'i64', 16: 'v128' };
/** The bits of 1, 2, 4 and 8. */
const VALID_SCALES = 0x116;

const plus = (pointer: Expression, bytes: number): Expression => operate('i64.add', pointer, int64(bytes));

function load({ builder }: Call, pointer: Expression, size: number): Expression {
  return builder.capture(loadIn('any', STORAGES[size], builder.accessPointer(scalar(pointer), 0, int32(size), 'read')));
}

function store({ builder }: Call, pointer: Expression, size: number, value: Expression): Parts {
  const storage = STORAGES[size];
  builder.store(storage, builder.accessPointer(scalar(pointer), 0, int32(STORAGE_SIZES[storage]), 'write'), 0, value);
  return [];
}

/** A vector that starts with so many bytes, and has zeros after them. */
export function loadBytes(call: Call, pointer: Expression, size: number): Expression {
  return size === 16
    ? load(call, pointer, size)
    : call.builder.capture(withLane(lanesSized(size), ZERO, 0, load(call, pointer, size)));
}

/** A lane of a vector of any width, as an integer. */
const bitsAt = ({ size, count }: Lanes, parts: Parts, lane: number): Expression =>
  laneOf(lanesSized(size), parts[Math.floor(lane / count)], lane % count);

function isChosen(lanes: Lanes, mask: Parts, lane: number): Expression {
  const bits = bitsAt(lanes, mask, lane);
  return operate(`${bits.type}.lt_s`, bits, zeroOf(bits.type));
}

/** Memory that a mask leaves out must not be touched. */
const ifChosen = (chosen: Expression, pointer: Expression): Expression =>
  select(chosen, pointer, int64(Global.scratch));

function fromLanes({ resultLanes: { size, count }, width }: Call, laneAt: (lane: number) => Expression): Parts {
  return times(width, (half) =>
    vectorOf(
      lanesSized(size),
      times(count, (lane) => laneAt(half * count + lane)),
    ),
  );
}

const storeMasked = (call: Call, [pointer]: Parts, mask: Parts, value: Parts): Parts => {
  const { size, count } = call.lanes;
  for (let lane = 0; lane < count * mask.length; lane++)
    store(
      call,
      ifChosen(isChosen(call.lanes, mask, lane), plus(pointer, lane * size)),
      size,
      bitsAt(call.lanes, value, lane),
    );
  return [];
};

function gather(
  call: Call,
  source: Parts | undefined,
  [base]: Parts,
  indices: Parts,
  mask: Parts | undefined,
  [scale]: Parts,
): Parts {
  const { builder, resultLanes, types } = call;
  const indexLanes = lanesOf(types[source ? 2 : 1].typeArguments[0]) as Lanes;
  const isValid = select(
    operate('i32.le_u', scale, int32(8)),
    operate('i32.and', operate('i32.shr_u', int32(VALID_SCALES), scale), int32(1)),
    int32(0),
  );
  const texts = [
    'System.ArgumentOutOfRangeException',
    "Specified argument was out of the range of valid values. (Parameter 'scale')",
  ];
  builder.guard(
    [operate('i32.eqz', isValid)],
    helperCall(
      builder.site,
      'raise',
      texts.map((text) => literal(builder, text).expression),
    ),
  );
  return fromLanes(call, (lane) => {
    if (lane >= indexLanes.count * indices.length) return zeroOf('i32');
    const pointer = operate(
      'i64.add',
      base,
      operate('i64.mul', convert(bitsAt(indexLanes, indices, lane), 'i64'), convert(scale, 'i64')),
    );
    if (!source || !mask) return load(call, pointer, resultLanes.size);
    const chosen = builder.atom(isChosen(resultLanes, mask, lane));
    return select(chosen, load(call, ifChosen(chosen, pointer), resultLanes.size), bitsAt(resultLanes, source, lane));
  });
}

export function memoryOperations(): Operations {
  const operations: Operations = {};
  const define = (names: string, build: Operation['build']): void => {
    for (const name of names.split(' ')) operations[name] = whole(build);
  };
  for (const bits of [128, 256]) {
    const loads = `LoadVector${bits} LoadAlignedVector${bits} LoadDquVector${bits} LoadAlignedVector${bits}NonTemporal`;
    define(loads, (call, [pointer]) => times(call.width, (half) => load(call, plus(pointer, 16 * half), 16)));
    define(`BroadcastScalarToVector${bits} LoadAndDuplicateToVector${bits}`, (call, [value]) => {
      const source = value.type === 'v128' ? value : loadBytes(call, value, call.lanes.size);
      return new Array(call.width).fill(call.builder.atom(picked(call.lanes, () => 0, source)));
    });
    define(`GatherVector${bits}`, (call, base, indices, scale) =>
      gather(call, undefined, base, indices, undefined, scale),
    );
    define(`GatherMaskVector${bits}`, gather);
  }
  define('BroadcastVector128ToVector256', (call, [pointer]) => new Array(2).fill(load(call, pointer, 16)));
  define('LoadScalarVector128', (call, [pointer]) => [loadBytes(call, pointer, call.lanes.size)]);
  define('LoadLow', (call, [value], [pointer]) => [withLane(LONGS, value, 0, load(call, pointer, 8))]);
  define('LoadHigh', (call, [value], [pointer]) => [withLane(LONGS, value, 1, load(call, pointer, 8))]);
  define('Store StoreAligned StoreAlignedNonTemporal', (call, [pointer], parts) =>
    parts.flatMap((part, half) => store(call, plus(pointer, 16 * half), 16, part)),
  );
  define('StoreNonTemporal', (call, [pointer], [value]) => store(call, pointer, call.lanes.size, value));
  define('StoreScalar', (call, [pointer], parts) =>
    store(call, pointer, call.lanes.size, bitsAt(call.lanes, parts, 0)),
  );
  define('StoreLow', (call, [pointer], parts) => store(call, pointer, 8, bitsAt(LONGS, parts, 0)));
  define('StoreHigh', (call, [pointer], parts) => store(call, pointer, 8, bitsAt(LONGS, parts, 1)));
  define('MaskLoad', (call, [pointer], mask) =>
    fromLanes(call, (lane) => {
      const chosen = call.builder.atom(isChosen(call.lanes, mask, lane));
      const value = load(call, ifChosen(chosen, plus(pointer, lane * call.lanes.size)), call.lanes.size);
      return select(chosen, value, zeroOf(value.type));
    }),
  );
  define('MaskStore', storeMasked);
  define('MaskMove', (call, value, mask, pointer) => storeMasked(call, pointer, mask, value));
  define('Prefetch0 Prefetch1 Prefetch2 PrefetchNonTemporal Pause', () => []);
  define('LoadFence StoreFence MemoryFence', ({ builder }) => {
    builder.fence(true);
    return [];
  });
  define('MultiplyNoFlags', (call, [left], [right], low) => {
    if (low) store(call, low[0], call.lanes.size, operate(`${left.type}.mul`, left, right));
    return [highProduct(call, left, right)];
  });
  return operations;
}
