import { DYNAMIC, MEMORY_SIZE } from '../ir/memory-map.ts';

export const BLOCK_SHIFT = 14;
export const BLOCK_SIZE = 1 << BLOCK_SHIFT;
export const BLOCK_COUNT = MEMORY_SIZE / BLOCK_SIZE;

const FIRST_BLOCK = DYNAMIC / BLOCK_SIZE;
/** The last block stays unused, so that the end of any object is still a 32-bit address. */
const END_BLOCK = BLOCK_COUNT - 1;

const RESERVE_BLOCKS = 512;

export const blocksFor = (size: number): number => Math.ceil(size / BLOCK_SIZE);

/** Hands out runs of blocks to the heap, to stacks and to native memory. Low addresses go first. */
export class BlockSpace {
  /** The end of all blocks that have ever been used. */
  highWater = FIRST_BLOCK;
  private readonly used = new Uint8Array(BLOCK_COUNT).fill(1, 0, FIRST_BLOCK).fill(1, END_BLOCK);
  private readonly zero: (address: number, size: number) => void;
  private lowestFree = FIRST_BLOCK;
  /** No run of `runLength` blocks or more starts below `runCursor`. */
  private runCursor = FIRST_BLOCK;
  private runLength = 1;
  private reserve = 0;

  constructor(zero: (address: number, size: number) => void) {
    this.zero = zero;
  }

  /** Returns the address of the blocks, or 0 if there is no room. The first `zeroedSize` bytes are zero. */
  allocate(count: number, zeroedSize = count * BLOCK_SIZE): number {
    const first = this.findRun(count);
    if (first < 0) return 0;
    this.used.fill(1, first, first + count);
    const address = first * BLOCK_SIZE;
    // Memory that was never used is zero, and touching it would make the system back it.
    if (first < this.highWater) this.zero(address, Math.min(zeroedSize, (this.highWater - first) * BLOCK_SIZE));
    this.highWater = Math.max(this.highWater, first + count);
    return address;
  }

  free(address: number, count: number): void {
    const first = address >>> BLOCK_SHIFT;
    this.used.fill(0, first, first + count);
    this.lowestFree = Math.min(this.lowestFree, first);
    this.runCursor = this.lowestFree;
  }

  /** Sets room aside, if there is any, for throwing and handling an `OutOfMemoryException`. */
  takeReserve(): void {
    this.reserve ||= this.allocate(RESERVE_BLOCKS, 0);
  }

  giveUpReserve(): void {
    if (this.reserve !== 0) this.free(this.reserve, RESERVE_BLOCKS);
    this.reserve = 0;
  }

  private findRun(count: number): number {
    const { used } = this;
    let first = used.indexOf(0, count > 1 && count >= this.runLength ? this.runCursor : this.lowestFree);
    if (count === 1) {
      if (first >= 0) this.lowestFree = first;
      return first;
    }
    while (first >= 0) {
      let end = first;
      while (end < first + count && used[end] === 0) end++;
      if (end === first + count) break;
      first = used.indexOf(0, end);
    }
    if (first >= 0) {
      this.runCursor = first;
      this.runLength = count;
    }
    return first;
  }
}
