// Writes to an array of numbers through a pointer or span of another width, as to a block of `malloc`'s.
//
// Changes go element by element. Narrower writes by two nodes to one element would then undo each other, so an array
// that has had one is compared byte by byte from then on. A wider write would be torn if only its changed bytes went, so
// its place is recorded and it goes whole. Only a write that reaches the host can be recorded: a unit that has had one
// stays closed for the next few after each release, and the later ones go as bytes.

import type { Runs } from './differences.ts';
import type { Shape } from './shapes.ts';
import type { HeapUnit, SharedObjects } from './shared-objects.ts';

const RECORDED_WRITES = 32;
const WORD_SIZES = [2, 4, 8];
const BYTES: Shape = { stride: 1, pieces: [{ offset: 0, size: 1, kind: 'data' }], special: [] };

/** A thread is about to write exactly this range, of which the unit has a part. */
export function noteWrite(objects: SharedObjects, unit: HeapUnit, start: number, size: number): void {
  const { object } = unit;
  const { stride, pieces, special } = object.shape;
  if (!unit.twin || !object.type.isArray || pieces.length > 1 || special.length > 0) return;
  const offset = start - unit.address;
  if (offset >= 0 && (offset % stride !== 0 || size % stride !== 0)) object.shape = BYTES;
  const wasWatched = unit.watchedWrites > 0;
  if (offset >= 0 && size > stride && WORD_SIZES.includes(size) && offset % size === 0 && offset + size <= unit.size) {
    unit.watchedWrites = unit.wideWrites ? Math.max(0, unit.watchedWrites - 1) : RECORDED_WRITES;
    unit.wideWrites ??= [];
    unit.wideWrites.push([offset, offset + size]);
  } else {
    unit.watchedWrites = size > 8 ? 0 : Math.max(0, unit.watchedWrites - 1);
  }
  if (wasWatched !== unit.watchedWrites > 0) objects.updateAccess(unit);
}

/** The runs, grown to cover each recorded write that they touch. */
export function withWholeWords({ wideWrites }: HeapUnit, runs: Readonly<Runs>): Readonly<Runs> {
  if (!wideWrites?.length || runs.length === 0) return runs;
  const changed = Array.from(
    { length: runs.length / 2 },
    (_, index) => [runs[2 * index], runs[2 * index + 1]] as const,
  );
  const touched = wideWrites.filter(([from, to]) => changed.some(([start, end]) => start < to && from < end));
  const merged: Runs = [];
  for (const [start, end] of [...changed, ...touched].sort(([left], [right]) => left - right)) {
    const last = merged.length - 1;
    if (last > 0 && start <= merged[last]) merged[last] = Math.max(merged[last], end);
    else merged.push(start, end);
  }
  return merged;
}

/** The unit's changes have been taken, and it may keep its twin. */
export function restartWatching(objects: SharedObjects, unit: HeapUnit): void {
  if (!unit.wideWrites?.length) return;
  unit.wideWrites = [];
  unit.watchedWrites = RECORDED_WRITES;
  objects.updateAccess(unit);
}
