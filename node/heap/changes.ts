// The wire form of changes to units.
//
//   each unit:  | start (32 bits) | end (32 bits) | the bytes between them | ... for each run that differs

import type { Packed } from '../../src/sharing/host.ts';
import { changedRuns, copyRun } from './differences.ts';
import { Packer, type Parcel, type ParcelContext, Unpacker } from './parcels.ts';
import { restartWatching, withWholeWords } from './recast-writes.ts';
import type { HeapUnit } from './shared-objects.ts';

export interface ChangesPayload {
  readonly parcel: Parcel;
  readonly bytes: Buffer;
  /** Where each unit's runs end. */
  readonly ends: number[];
}

const RUN_HEADER = 8;

/** Brings the twins up to date as it goes. `onChange` hears of each unit that differs. */
export function packChanges(
  context: ParcelContext,
  candidates: readonly HeapUnit[],
  onChange: (unit: HeapUnit, size: number) => void,
): Packed {
  const memory = context.vm.memory.bytes;
  const packer = new Packer(context);
  const units: HeapUnit[] = [];
  const ends: number[] = [];
  let bytes = Buffer.allocUnsafe(candidates.reduce((sum, { size }) => sum + RUN_HEADER + size, 0));
  let length = 0;
  for (const unit of candidates) {
    const { address, object } = unit;
    const twin = unit.twin as Buffer;
    const runs = withWholeWords(unit, changedRuns(memory, address, twin, object.shape));
    restartWatching(context.objects, unit);
    const first = length;
    for (let index = 0; index < runs.length; index += 2) {
      const start = runs[index];
      const end = runs[index + 1];
      const next = length + RUN_HEADER + end - start;
      if (next > bytes.length) bytes = Buffer.concat([bytes], 2 * next);
      writeWord(bytes, length, start);
      writeWord(bytes, length + 4, end);
      copyRun(bytes, length + RUN_HEADER, memory, address + start, address + end);
      copyRun(twin, start, memory, address + start, address + end);
      if (object.shape.special.length > 0)
        packer.translate(bytes.subarray(length + RUN_HEADER, next), object.shape, start, object);
      length = next;
    }
    if (length === first) continue;
    units.push(unit);
    ends.push(length);
    onChange(unit, length - first);
  }
  return { units, payload: { parcel: packer.parcel, bytes: bytes.subarray(0, length), ends } satisfies ChangesPayload };
}

export function selectChanges(payload: ChangesPayload, positions: readonly number[]): ChangesPayload {
  const { parcel, bytes, ends } = payload;
  if (positions.length === ends.length) return payload;
  const startOf = (position: number): number => (position === 0 ? 0 : ends[position - 1]);
  const selected = Buffer.allocUnsafe(positions.reduce((sum, position) => sum + ends[position] - startOf(position), 0));
  let length = 0;
  const selectedEnds = positions.map((position) => {
    copyRun(selected, length, bytes, startOf(position), ends[position]);
    length += ends[position] - startOf(position);
    return length;
  });
  return { parcel, bytes: selected, ends: selectedEnds };
}

export function applyChanges(
  context: ParcelContext,
  { parcel, bytes, ends }: ChangesPayload,
  units: readonly (HeapUnit | undefined)[],
): void {
  const unpacker = new Unpacker(context, parcel);
  for (let index = 0, position = 0; index < units.length; position = ends[index++]) {
    const unit = units[index];
    while (unit && position < ends[index]) {
      const { shape } = unit.object;
      const start = readWord(bytes, position);
      const size = readWord(bytes, position + 4) - start;
      const from = position + RUN_HEADER;
      position = from + size;
      if (shape.special.length === 0) writeThrough(context, unit, start, bytes, from, size);
      else writeThrough(context, unit, start, unpacker.contents(bytes.subarray(from, position), shape, start), 0, size);
    }
  }
}

/** To the unit and to its twin. */
export function writeThrough(
  { vm: { memory } }: ParcelContext,
  { address, twin, object }: HeapUnit,
  offset: number,
  source: Uint8Array,
  start: number,
  size: number,
): void {
  copyRun(memory.bytes, address + offset, source, start, start + size);
  if (twin) copyRun(twin, offset, source, start, start + size);
  if (object.shape.special.length > 0) memory.noteWrite(address + offset, size);
}

/** `Buffer`'s own methods check their arguments, which takes longer than a small run's bytes do. */
function writeWord(bytes: Buffer, position: number, value: number): void {
  for (let index = 0; index < 4; index++) bytes[position + index] = value >>> (8 * index);
}

const readWord = (bytes: Buffer, position: number): number =>
  bytes[position] | (bytes[position + 1] << 8) | (bytes[position + 2] << 16) | (bytes[position + 3] << 24);
