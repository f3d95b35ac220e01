export const BLOCK_SHIFT = 14;
export const BLOCK_SIZE = 1 << BLOCK_SHIFT;

export const RESERVE_BLOCKS = 512;

export const blocksFor = (size: number): number => Math.ceil(size / BLOCK_SIZE);

export const blockOf = (address: number): number => Math.floor(address / BLOCK_SIZE);

/** Hands out runs of blocks to the heap, to stacks and to native memory. Low addresses go first. */
export class BlockSpace {
  readonly firstBlock: number;
  /** The end of all blocks that have ever been used. */
  highWater: number;
  /** Asked before that rises, since native code takes pages from the other end. */
  mayGrowTo: ((end: number) => boolean) | undefined;
  private readonly used: Uint8Array;
  private readonly zero: (address: number, size: number) => void;
  private lowestFree: number;
  /** No run of `runLength` blocks or more starts below `runCursor`. */
  private runCursor: number;
  private runLength = 1;
  private reserve = 0;

  /** The last block before `end` stays unused, so that the end of any object is still an address. */
  constructor(start: number, end: number, zero: (address: number, size: number) => void) {
    this.firstBlock = blockOf(start);
    this.highWater = this.firstBlock;
    this.lowestFree = this.firstBlock;
    this.runCursor = this.firstBlock;
    this.used = new Uint8Array(blockOf(end) - 1);
    this.zero = zero;
  }

  get hasReserve(): boolean {
    return this.reserve !== 0;
  }

  /** `highWater` as an address. */
  get end(): number {
    return this.highWater * BLOCK_SIZE;
  }

  /** The blocks from `start` to `end` are never handed out. */
  exclude(start: number, end: number): void {
    this.used.fill(1, blockOf(start), blockOf(end));
  }

  /** Returns the address of the blocks, or 0 if there is no room. The first `zeroedSize` bytes are zero. */
  allocate(count: number, zeroedSize = count * BLOCK_SIZE): number {
    const first = this.findRun(count);
    if (first < 0) return 0;
    if (first + count > this.highWater && this.mayGrowTo?.((first + count) * BLOCK_SIZE) === false) return 0;
    this.used.fill(1, first, first + count);
    const address = first * BLOCK_SIZE;
    // Memory that was never used is zero, and touching it would make the system back it.
    if (first < this.highWater) this.zero(address, Math.min(zeroedSize, (this.highWater - first) * BLOCK_SIZE));
    this.highWater = Math.max(this.highWater, first + count);
    return address;
  }

  free(address: number, count: number): void {
    const first = blockOf(address);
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
