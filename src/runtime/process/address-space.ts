// Fits a node into `ulimit -v`. A node reserves far more than it uses: its linear memory, and a stack for each thread.
// Node itself drops the 4 GiB of guard pages after a memory when they would not fit, and checks bounds in code.

import { addressSpaceLimit, readKernelFile, threadStackBytes } from '../../../bin/process-limits.js';
import { libcFunctions } from '../libc.ts';

const M_ARENA_MAX = -8;
const MB = 2 ** 20;
/** What Node and V8 reserve as they start, and what they may add later for code, `malloc` and mapped files. */
const Engine = { startBytes: 1792 * MB, laterBytes: 384 * MB } as const;
/** The rest is for threads. */
const MEMORY_SHARE = 2 / 3;
/** Code is cached for each size, so there are few. */
const SIZE_STEP = 128 * MB;

const reservedBytes = (): number =>
  1024 * Number(/^VmSize:\s*(\d+)/m.exec(readKernelFile('/proc/self/status'))?.[1] ?? 0);

/** The largest linear memory that leaves room for the rest. */
export function roomForMemory(): number {
  if (!Number.isFinite(addressSpaceLimit())) return Number.POSITIVE_INFINITY;
  // glibc would reserve 64 MB more for each of V8's threads.
  libcFunctions({ mallopt: { arguments: ['i32', 'i32'], return: 'i32' } })?.mallopt(M_ARENA_MAX, 1);
  const free = addressSpaceLimit() - Math.max(Engine.startBytes, reservedBytes()) - Engine.laterBytes;
  return Math.floor((free * MEMORY_SHARE) / SIZE_STEP) * SIZE_STEP;
}

/** Whether so much more can be reserved, with room left for a hundred threads. */
export const canSpareAddresses = (bytes: number): boolean => roomForThreads() - bytes / threadStackBytes() >= 100;

/** How many threads' stacks fit beside what is reserved by now. V8 ends the process if it cannot make one. */
export function roomForThreads(): number {
  if (!Number.isFinite(addressSpaceLimit())) return Number.POSITIVE_INFINITY;
  return Math.floor((addressSpaceLimit() - reservedBytes() - Engine.laterBytes) / threadStackBytes());
}

/** A node does not fit. The message is for the user. */
export class AddressSpaceError extends Error {
  constructor(need: string) {
    const gigabytes = (addressSpaceLimit() / 1024 / MB).toFixed(1);
    super(`the limit on address space (ulimit -v) is ${gigabytes} GiB, which is too little for ${need}. Raise it.`);
  }
}
