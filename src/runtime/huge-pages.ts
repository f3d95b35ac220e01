// Asks Linux to back the heap with 2 MiB pages, which spares it most page faults and TLB misses.
//
// Only what the heap claims is covered, since a stack would get a whole page for the little that it uses.
// It is only advice: where it cannot be given, nothing else changes.

import { addressing } from '../ir/addressing.ts';
import { ACCESS_MAP, GRANULE_SIZE } from '../ir/memory-map.ts';
import { libcFunctions } from './libc.ts';
import type { Memory } from './memory.ts';

const PAGE_SIZE = 2 << 20;
const MADV_HUGEPAGE = 14;
const SIGNATURES = { madvise: { arguments: ['pointer', 'u64', 'i32'], return: 'i32' } } as const;

let madvise: ((start: bigint, size: bigint, advice: number) => void) | false | undefined;

function loadMadvise(): NonNullable<typeof madvise> {
  madvise ??= libcFunctions(SIGNATURES)?.madvise ?? false;
  return madvise;
}

/** `start` is the process's address of a page. */
export function adviseHugePages(start: bigint, size: bigint): void {
  const advise = loadMadvise();
  if (advise) advise(start, size, MADV_HUGEPAGE);
}

export class HugePages {
  private readonly memory: Memory;
  private readonly isCovered = new Uint8Array(addressing.memorySize / PAGE_SIZE);
  private base: bigint | undefined;

  constructor(memory: Memory) {
    this.memory = memory;
  }

  cover(address: number, size: number): void {
    const first = Math.floor(address / PAGE_SIZE);
    const last = Math.floor((address + size - 1) / PAGE_SIZE);
    if (first === last && this.isCovered[first]) return;
    this.isCovered.fill(1, first, last + 1);
    // Without it there may be no `node:ffi` either.
    if (!loadMadvise()) return;
    if (this.base === undefined) {
      this.base = process.getBuiltinModule('node:ffi').getRawPointer(this.memory.bytes);
      adviseHugePages(this.base + BigInt(ACCESS_MAP), BigInt(addressing.memorySize / GRANULE_SIZE));
    }
    adviseHugePages(this.base + BigInt(first * PAGE_SIZE), BigInt((last + 1 - first) * PAGE_SIZE));
  }
}
