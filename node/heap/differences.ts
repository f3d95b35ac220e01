import type { Shape } from './shapes.ts';

type Words = Uint8Array | Uint16Array | Uint32Array;

/** Pairs of a start and an end, in bytes. */
export type Runs = number[];

/** Up to this many bytes are handled one by one, since making a view of them costs more. */
const SHORT = 96;

const NO_RUNS: Readonly<Runs> = [];

function addRun(runs: Runs, start: number, end: number): void {
  if (runs.length > 0 && runs[runs.length - 1] === start) runs[runs.length - 1] = end;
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
  const isChanged = (index: number): boolean =>
    left[index] !== right[index] || left[index + step - 1] !== right[index + step - 1];
  for (let index = 0; index < left.length; index += step) {
    if (!isChanged(index)) continue;
    const start = index;
    while (index < left.length && isChanged(index)) index += step;
    runs.push((start / step) * size, (index / step) * size);
  }
  return runs;
}

function differs(memory: Buffer, address: number, twin: Buffer): boolean {
  if (twin.length > SHORT) return !twin.equals(memory.subarray(address, address + twin.length));
  for (let position = 0; position < twin.length; position++)
    if (memory[address + position] !== twin[position]) return true;
  return false;
}

/**
 * Where the contents at an address differ from their twin. A field or element goes whole, so no value is torn, and
 * never with its neighbours, which another node may be writing.
 */
export function changedRuns(memory: Buffer, address: number, twin: Buffer, { stride, pieces }: Shape): Readonly<Runs> {
  if (!differs(memory, address, twin)) return NO_RUNS;
  if (twin.length > SHORT && pieces.length === 1 && pieces[0].kind !== 'local')
    return elementRuns(memory.subarray(address, address + twin.length), twin, stride);
  const runs: Runs = [];
  for (let element = 0; element < twin.length; element += stride) {
    for (const { offset, size, kind } of pieces) {
      const start = element + offset;
      let position = start;
      while (position < start + size && memory[address + position] === twin[position]) position++;
      if (position < start + size && kind !== 'local') addRun(runs, start, start + size);
    }
  }
  return runs;
}

/** `TypedArray.set` goes byte by byte if shared memory is aligned otherwise than its source, and `copy` does not. */
export function copyRun(to: Uint8Array, toStart: number, from: Uint8Array, start: number, end: number): void {
  if (end - start > SHORT) Buffer.prototype.copy.call(from, to, toStart, start, end);
  else for (let position = start; position < end; position++) to[toStart + position - start] = from[position];
}
