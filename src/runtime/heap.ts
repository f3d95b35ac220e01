// The managed heap. Objects never move.
//
// A block holds cells of one size, or is part of one large object, so any interior pointer leads to its object by
// arithmetic. A cell whose method table word is zero is free. Compiled code allocates by bumping a cursor through a
// run of free cells, which is zeroed when it is handed out.

import { addressing } from '../ir/addressing.ts';
import { AllocationRun, Global, LIVE_CELLS, MAX_INLINE_ALLOCATION } from '../ir/memory-map.ts';
import { alignUp, OBJECT_ALIGNMENT } from '../types/object-layout.ts';
import { BLOCK_SIZE, type BlockSpace, blockOf, blocksFor, RESERVE_BLOCKS } from './blocks.ts';
import { HugePages } from './huge-pages.ts';
import type { Kernel } from './kernel.ts';
import type { Memory } from './memory.ts';
import type { MemoryGuard } from './process/memory-guard.ts';

export const MAX_CELL_SIZE = BLOCK_SIZE / 2;

/** A smaller heap would not repay huge pages. */
const SMALL_HEAP_BYTES = 4 << 20;
/** A block with less room than this is not worth sweeping again. */
const MIN_FREE_BYTES = BLOCK_SIZE / 8;
const RUNS_SIZE = (MAX_CELL_SIZE / OBJECT_ALIGNMENT + 1) * AllocationRun.size;

export const runOf = (cellSize: number): number =>
  Global.allocationRuns + (cellSize / OBJECT_ALIGNMENT) * AllocationRun.size;

/** Above the sizes that compiled code allocates, a class is the largest cell of which a block holds so many. */
function cellSizeFor(size: number): number {
  const aligned = alignUp(size, OBJECT_ALIGNMENT);
  return aligned <= MAX_INLINE_ALLOCATION
    ? aligned
    : Math.floor(BLOCK_SIZE / Math.floor(BLOCK_SIZE / aligned)) & -OBJECT_ALIGNMENT;
}

const blockCount = (): number => blockOf(addressing.memorySize);

export class Heap {
  /** For each block: its cells' size, `BLOCK_SIZE` if a large object starts in it, or 0. */
  readonly cellSizes = new Uint32Array(blockCount());
  /** For each block of a large object: the block that it starts in. */
  readonly largeStarts = new Uint32Array(blockCount());
  /** For each block: how many of its cells are marked, and how many were when it was last swept. */
  readonly liveCells: Uint16Array;
  readonly oldCells = new Uint16Array(blockCount());
  /** Handed out since the last collection. */
  allocatedBytes = 0;
  totalAllocatedBytes = 0;
  /** In the blocks that the heap holds. */
  reservedBytes = 0;
  peakBytes = 0;
  /** The most that it may hold. */
  limitBytes = Number.POSITIVE_INFINITY;
  /** Under a limit on the process's memory. */
  guard: MemoryGuard | undefined;
  /** Runs are cut to one cell, so that every allocation reaches the host. */
  isStressed = false;
  readonly blocks: BlockSpace;
  private readonly memory: Memory;
  private readonly hugePages: HugePages;
  private readonly kernel: Kernel;
  /** The blocks that have been allocated from since the last collection. */
  private readonly young = new Set<number>();
  /** How many blocks each large object has, by its first. */
  private readonly largeCounts = new Map<number, number>();
  /** The first blocks of the large objects that stand for other nodes', and what those take. */
  private readonly borrowed = new Set<number>();
  private borrowedBytes = 0;
  /** For each cell size: where to look for free cells next, in blocks that have some. */
  private readonly holes = new Map<number, number[]>();

  constructor(memory: Memory, blocks: BlockSpace, kernel: Kernel) {
    this.memory = memory;
    this.blocks = blocks;
    this.kernel = kernel;
    this.liveCells = new Uint16Array(memory.wasm.buffer, LIVE_CELLS, blockCount());
    this.hugePages = new HugePages(memory);
  }

  get capacityBytes(): number {
    return Math.min(this.limitBytes + this.borrowedBytes, addressing.memorySize - this.blocks.firstBlock * BLOCK_SIZE);
  }

  /** Zeroed memory for an object, or 0 if the heap is full. It never collects. */
  allocate(size: number): number {
    if (size > MAX_CELL_SIZE) return this.allocateLarge(size);
    const { memory } = this;
    const cellSize = cellSizeFor(size);
    const run = runOf(cellSize);
    if (
      memory.pointer(run + AllocationRun.cursor) + cellSize > memory.pointer(run + AllocationRun.limit) &&
      !this.refill(cellSize)
    )
      return 0;
    const cell = memory.pointer(run + AllocationRun.cursor);
    memory.setPointer(run + AllocationRun.cursor, cell + cellSize);
    return cell;
  }

  /** A large object that `allocate` makes stands for another node's, and does not count towards the limit. */
  borrow(allocate: () => number): number {
    const { limitBytes, guard } = this;
    this.guard = undefined;
    this.limitBytes = Number.POSITIVE_INFINITY;
    try {
      const address = allocate();
      if (this.largeCounts.has(blockOf(address))) {
        this.borrowed.add(blockOf(address));
        this.borrowedBytes += this.bytesPerObject(blockOf(address));
      }
      return address;
    } finally {
      this.limitBytes = limitBytes;
      this.guard = guard;
    }
  }

  /** The object that an address points into, or 0. */
  objectAt(address: number): number {
    const block = blockOf(address);
    if (block >= this.blocks.highWater) return 0;
    const largeStart = this.largeStarts[block];
    if (largeStart !== 0) return largeStart * BLOCK_SIZE;
    const cellSize = this.cellSizes[block];
    if (cellSize === 0) return 0;
    const offset = address & (BLOCK_SIZE - 1);
    const cellOffset = offset - (offset % cellSize);
    const cell = block * BLOCK_SIZE + cellOffset;
    return cellOffset + cellSize <= BLOCK_SIZE && this.memory.word(cell) !== 0 ? cell : 0;
  }

  zero(address: number, size: number): void {
    this.kernel.fill(address, 0, size);
  }

  /** Forgets the runs, and the holes that a sweep is about to find anew. Returns the blocks that have young objects. */
  endAllocation(isFull: boolean): number[] {
    const young = [...this.young];
    this.zero(Global.allocationRuns, RUNS_SIZE);
    if (isFull) this.holes.clear();
    for (const holes of this.holes.values()) if (this.young.has(blockOf(holes.at(-1) ?? 0))) holes.pop();
    this.young.clear();
    this.allocatedBytes = 0;
    return young;
  }

  addHoles(block: number): void {
    if (this.freeBytesIn(block) >= MIN_FREE_BYTES) this.holesOf(this.cellSizes[block]).push(block * BLOCK_SIZE);
  }

  /** What each object that starts in the block takes. */
  bytesPerObject(block: number): number {
    return this.cellSizes[block] * (this.cellSizes[block] === BLOCK_SIZE ? (this.largeCounts.get(block) ?? 1) : 1);
  }

  freeBlock(block: number): void {
    const count = blocksFor(this.bytesPerObject(block));
    if (this.borrowed.delete(block)) this.borrowedBytes -= count * BLOCK_SIZE;
    this.largeCounts.delete(block);
    this.cellSizes[block] = 0;
    this.largeStarts.fill(0, block, block + count);
    this.blocks.free(block * BLOCK_SIZE, count);
    this.reservedBytes -= count * BLOCK_SIZE;
  }

  private claim(size: number, zeroedSize: number): number {
    const count = blocksFor(size);
    const limit = this.limitBytes + this.borrowedBytes + (this.blocks.hasReserve ? 0 : RESERVE_BLOCKS * BLOCK_SIZE);
    const isAllowed =
      this.reservedBytes + size <= limit &&
      (this.guard?.allows(this.reservedBytes + size - this.borrowedBytes, !this.blocks.hasReserve) ?? true);
    const address = isAllowed ? this.blocks.allocate(count, zeroedSize) : 0;
    if (address === 0) return 0;
    if (this.reservedBytes + size > SMALL_HEAP_BYTES) this.hugePages.cover(address, size);
    this.cellSizes[blockOf(address)] = size > MAX_CELL_SIZE ? BLOCK_SIZE : size;
    this.young.add(blockOf(address));
    this.reservedBytes += count * BLOCK_SIZE;
    this.peakBytes = Math.max(this.peakBytes, this.reservedBytes);
    return address;
  }

  private count(size: number): void {
    this.allocatedBytes += size;
    this.totalAllocatedBytes += size;
  }

  private allocateLarge(size: number): number {
    const address = this.claim(size, alignUp(size, OBJECT_ALIGNMENT));
    if (address === 0) return 0;
    const block = blockOf(address);
    this.largeStarts.fill(block, block, block + blocksFor(size));
    this.largeCounts.set(block, blocksFor(size));
    this.count(size);
    return address;
  }

  private holesOf(cellSize: number): number[] {
    return this.holes.getOrInsertComputed(cellSize, () => []);
  }

  private freeBytesIn(block: number): number {
    const cellSize = this.cellSizes[block];
    return (Math.floor(BLOCK_SIZE / cellSize) - this.oldCells[block]) * cellSize;
  }

  /** Makes the size's run hold at least one cell, and says whether it could. */
  private refill(cellSize: number): boolean {
    const { memory, kernel } = this;
    const run = runOf(cellSize);
    const holes = this.holesOf(cellSize);
    const startRun = (start: number, isEmpty: boolean): void => {
      const block = blockOf(start);
      const end = (block + 1) * BLOCK_SIZE - (BLOCK_SIZE % cellSize);
      memory.setPointer(run + AllocationRun.cursor, start);
      memory.setPointer(run + AllocationRun.limit, isEmpty ? end : start);
      memory.setPointer(run + AllocationRun.end, end);
      this.young.add(block);
      this.count(this.isStressed ? cellSize : this.freeBytesIn(block));
    };
    while (kernel.nextHole(cellSize) === 0) {
      const hole = holes.pop();
      const start = hole ?? this.claim(cellSize, BLOCK_SIZE);
      if (start === 0) return false;
      startRun(start, hole === undefined);
      if (hole === undefined) break;
    }
    if (this.isStressed) {
      const limit = memory.pointer(run + AllocationRun.cursor) + cellSize;
      if (limit < memory.pointer(run + AllocationRun.end)) holes.push(limit);
      memory.setPointer(run + AllocationRun.limit, limit);
      memory.setPointer(run + AllocationRun.end, limit);
    }
    return true;
  }
}
