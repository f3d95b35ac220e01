// Asks Linux to back the heap with 2 MiB pages, which spares it most page faults and TLB misses.
//
// Only what the heap claims is covered, since a stack would get a whole page for the little that it uses.
// It is only advice: where it cannot be given, nothing else changes.

import { addressing } from '../ir/addressing.ts';
import { ACCESS_MAP, GRANULE_SIZE } from '../ir/memory-map.ts';
import type { Memory } from './memory.ts';

const PAGE_SIZE = 2 << 20;
const MADV_HUGEPAGE = 14;

type Advise = (address: number, size: number) => void;

function loadAdviser(memory: Memory): Advise {
  try {
    const ffi = process.getBuiltinModule('node:ffi');
    const base = ffi.getRawPointer(memory.bytes);
    const signatures = { madvise: { arguments: ['pointer', 'u64', 'i32'], return: 'i32' } } as const;
    const { madvise } = ffi.dlopen('libc.so.6', signatures).functions;
    const advise: Advise = (address, size) => madvise(base + BigInt(address), BigInt(size), MADV_HUGEPAGE);
    advise(ACCESS_MAP, addressing.memorySize / GRANULE_SIZE);
    return advise;
  } catch {
    return () => {};
  }
}

export class HugePages {
  private readonly memory: Memory;
  private readonly isCovered = new Uint8Array(addressing.memorySize / PAGE_SIZE);
  private advise: Advise | undefined;

  constructor(memory: Memory) {
    this.memory = memory;
  }

  cover(address: number, size: number): void {
    const first = Math.floor(address / PAGE_SIZE);
    const last = Math.floor((address + size - 1) / PAGE_SIZE);
    if (first === last && this.isCovered[first]) return;
    this.isCovered.fill(1, first, last + 1);
    this.advise ??= loadAdviser(this.memory);
    this.advise(first * PAGE_SIZE, (last + 1 - first) * PAGE_SIZE);
  }
}
