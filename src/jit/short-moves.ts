// wasm's bulk instructions call out of compiled code, which takes several times as long as moving a few dozen bytes.
// A hot module has these functions in their place. Each covers a short range with pieces from its two ends.

import { AddressWriter } from '../wasm/address-writer.ts';
import type { CodeWriter } from '../wasm/code-writer.ts';

export type Move = 'copy' | 'clear';

const MAX_BYTES = 64;

/** A range of `least` bytes or more, up to twice that, is `count` pieces from each end. */
const CLASSES = [
  { least: 32, count: 2, load: 'v128.load', store: 'v128.store' },
  { least: 16, count: 1, load: 'v128.load', store: 'v128.store' },
  { least: 8, count: 1, load: 'i64.load', store: 'i64.store' },
  { least: 4, count: 1, load: 'i64.load32_u', store: 'i64.store32' },
  { least: 2, count: 1, load: 'i64.load16_u', store: 'i64.store16' },
  { least: 1, count: 1, load: 'i64.load8_u', store: 'i64.store8' },
] as const;

/** `copy(to, from, size)`, whose ranges may overlap, or `clear(to, unused, size)`. */
export function shortMoveCode(move: Move): CodeWriter {
  const [to, from, size] = [0, 1, 2];
  const out = new AddressWriter();
  out.get(size).i32(MAX_BYTES).op('i32.gt_u').open('if').get(to);
  if (move === 'copy') out.get(from).get(size).op('memory.copy', 0).unsigned(0);
  else out.i32(0).narrow().get(size).op('memory.fill', 0);
  out.op('return').end();
  for (const { least, count, load, store } of CLASSES) {
    const width = least / count;
    const pieces = Array.from({ length: 2 * count }, (_, index) => ({
      isAtEnd: index >= count,
      offset: (index % count) * width,
    }));
    const address = (base: number, isAtEnd: boolean): CodeWriter =>
      isAtEnd ? out.get(base).get(size).op('i32.add').i32(least).op('i32.sub') : out.get(base);
    out.get(size).i32(least).op('i32.ge_u').open('if');
    // All the values are on the stack before the first is stored.
    for (const { isAtEnd, offset } of pieces) {
      address(to, isAtEnd);
      if (move === 'copy') address(from, isAtEnd).memory(load, offset);
      else if (width === 16) out.i32(0).op('i32x4.splat');
      else out.op('i64.const').signed64(0n);
    }
    for (const { offset } of pieces.toReversed()) out.memory(store, offset);
    out.op('return').end();
  }
  return out.end();
}
