import type { MemoryLimit } from './cgroups.ts';

const STEP_BYTES = 4 << 20;
/** What must stay free for code, stacks and messages. Less must while an `OutOfMemoryException` is being handled. */
const Margin = { leastBytes: 32 << 20, part: 1 / 32, whileFailing: 1 / 2 } as const;

/**
 * Refuses to let a heap grow when its control group is nearly full, since the kernel would then kill a process. A
 * heap's own limit cannot prevent that: other nodes and child processes share the group.
 */
export class MemoryGuard {
  private readonly limit: MemoryLimit;
  private readonly marginBytes: number;
  private grantedBytes = STEP_BYTES;

  constructor(limit: MemoryLimit) {
    this.limit = limit;
    this.marginBytes = Math.max(Margin.leastBytes, limit.bytes * Margin.part);
  }

  /** Whether the heap may come to hold so much. What it has held before is resident already. */
  allows(heapBytes: number, isFailing: boolean): boolean {
    if (heapBytes <= this.grantedBytes) return true;
    const wanted = heapBytes + STEP_BYTES;
    // A new array takes no memory until it is written.
    const untouched = Math.max(0, this.grantedBytes - process.memoryUsage.rss());
    const needed = this.limit.usedBytes() + untouched + wanted - this.grantedBytes;
    if (needed > this.limit.bytes - this.marginBytes * (isFailing ? Margin.whileFailing : 1)) return false;
    this.grantedBytes = wanted;
    return true;
  }
}
