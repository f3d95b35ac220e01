// Keeps the process's lowest addresses free, so that the linear memory can be mapped there too if the program comes to
// call native code (`src/native/shared-pages.ts`). It must be done at the start: V8 puts its own pages at random.

import { NATIVE_GATE, NATIVE_GATE_END } from '../ir/memory-map.ts';
import { libcFunctions } from './libc.ts';
import { canSpareAddresses } from './process/address-space.ts';

export type Range = readonly [start: number, end: number];

/** Private, anonymous, with no swap set aside, and only where nothing is mapped. */
const FLAGS = 0x2 | 0x20 | 0x4000 | 0x10_0000;
const STEP = 1 << 20;
const SIGNATURES = {
  mmap: { arguments: ['u64', 'u64', 'i32', 'i32', 'i32', 'i64'], return: 'i64' },
  munmap: { arguments: ['i64', 'u64'], return: 'i32' },
} as const;

/** Returns the parts that are taken already, which the heap must leave out. Undefined where native code cannot run. */
export function reserveLowAddresses(start: number, end: number): Range[] | undefined {
  const libc = process.platform === 'linux' && process.arch === 'x64' ? libcFunctions(SIGNATURES) : undefined;
  if (!libc || !canSpareAddresses(end - start)) return undefined;
  const reserve = (from: number, to: number): boolean => {
    const address = libc.mmap(BigInt(from), BigInt(to - from), 0, FLAGS, -1, 0n);
    // An old kernel takes the address as a hint.
    if (address !== BigInt(from) && address !== -1n) libc.munmap(address, BigInt(to - from));
    return address === BigInt(from);
  };
  const takenIn = (from: number, to: number): Range[] => {
    if (reserve(from, to)) return [];
    const middle = from + Math.floor((to - from) / 2 / STEP) * STEP;
    return middle === from ? [[from, to]] : [...takenIn(from, middle), ...takenIn(middle, to)];
  };
  if (!reserve(NATIVE_GATE, NATIVE_GATE_END)) return undefined;
  return takenIn(start, end);
}
