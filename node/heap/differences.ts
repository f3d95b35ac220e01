import type { Shape } from './shapes.ts';

type Words = Uint8Array | Uint16Array | Uint32Array;

/** Pairs of a start and an end, in bytes. */
export type Runs = number[];

function addRun(runs: Runs, start: number, end: number): void {
  if (runs[runs.length - 1] === start) runs[runs.length - 1] = end;
  else runs.push(start, end);
}

function wordsOf({ buffer, byteOffset, length }: Uint8Array, size: number): Words {
  if (size === 1) return new Uint8Array(buffer, byteOffset, length);
  return size === 2 ? new Uint16Array(buffer, byteOffset, length / 2) : new Uint32Array(buffer, byteOffset, length / 4);
}

/** An array of primitives or references, compared a machine word at a time. */
function elementRuns(current: Uint8Array, twin: Uint8Array, size: number): Runs {
  const runs: Runs = [];
  const left = wordsOf(current, size);
  const right = wordsOf(twin, size);
  const step = size === 8 ? 2 : 1;
  const differs = (index: number): boolean =>
    left[index] !== right[index] || left[index + step - 1] !== right[index + step - 1];
  for (let index = 0; index < left.length; index += step) {
    if (!differs(index)) continue;
    const start = index;
    while (index < left.length && differs(index)) index += step;
    runs.push((start / step) * size, (index / step) * size);
  }
  return runs;
}

/**
 * Where contents differ from their twin. A field or element goes whole, so no value is torn, and never with its
 * neighbours, which another node may be writing.
 */
export function changedRuns(current: Buffer, twin: Buffer, { stride, pieces }: Shape): Runs {
  if (current.equals(twin)) return [];
  if (pieces.length === 1 && pieces[0].kind !== 'local') return elementRuns(current, twin, stride);
  const runs: Runs = [];
  for (let element = 0; element < current.length; element += stride) {
    for (const { offset, size, kind } of pieces) {
      const start = element + offset;
      let position = start;
      while (position < start + size && current[position] === twin[position]) position++;
      if (position < start + size && kind !== 'local') addRun(runs, start, start + size);
    }
  }
  return runs;
}

/** Short runs are copied byte by byte, since a call costs more than they do. */
export function copyRun(to: Uint8Array, toStart: number, from: Uint8Array, start: number, end: number): void {
  if (end - start > 32) to.set(from.subarray(start, end), toStart);
  else for (let position = start; position < end; position++) to[toStart + position - start] = from[position];
}
