import { addressing } from '../ir/addressing.ts';
import { ManagedError } from '../types/errors.ts';
import { alignUp } from '../types/object-layout.ts';
import { BLOCK_SIZE, type BlockSpace, blocksFor } from './blocks.ts';
import type { AtomicRequest } from './cluster.ts';
import { type Range, reserveLowAddresses } from './low-addresses.ts';
import type { Steps } from './steps.ts';

const ALIGNMENT = 16;
const CHUNK_BLOCKS = 4;

export const outOfMemory = (message?: string): ManagedError => new ManagedError('System.OutOfMemoryException', message);

/** The blocks that native libraries have from their own `malloc`. A program may free or resize one. */
export interface LibraryHeap {
  holds(address: number): boolean;
  free(address: number): Steps | undefined;
  reallocate(address: number, size: number): Steps<number> | number;
  /** Away from the origin, where the blocks are: as `SharedHeap`'s. */
  open?(address: number, size: number, bit: number): Steps;
  atomic?(request: AtomicRequest): Steps<bigint>;
}

/** Memory that the collector does not manage: the VM's own tables, and `malloc` for the program. */
export class NativeMemory {
  /** The parts of the memory that native code cannot see, and nothing uses. Undefined where it cannot run. */
  readonly takenAddresses: readonly Range[] | undefined;
  /** Set once there is a native library. */
  libraryHeap: LibraryHeap | undefined;
  private readonly blocks: BlockSpace;
  private readonly heapBlocks: BlockSpace;
  private readonly sizes = new Map<number, number>();
  private readonly freeLists = new Map<number, number[]>();
  private cursor = 0;
  private limit = 0;

  /** Large pieces come from `heapBlocks`, which has more room if it is not the same. */
  constructor(blocks: BlockSpace, heapBlocks: BlockSpace) {
    this.blocks = blocks;
    this.heapBlocks = heapBlocks;
    this.takenAddresses = reserveLowAddresses(blocks.firstBlock * BLOCK_SIZE, addressing.memorySize);
    for (const [start, end] of this.takenAddresses ?? [])
      for (const space of [blocks, heapBlocks]) space.exclude(start, end);
  }

  /** Zeroed memory that is never freed. */
  permanent(size: number, alignment = ALIGNMENT): number {
    if (size >= BLOCK_SIZE) return this.wholeBlocks(blocksFor(size));
    if (alignUp(this.cursor, alignment) + size > this.limit) {
      this.cursor = this.wholeBlocks(CHUNK_BLOCKS);
      this.limit = this.cursor + CHUNK_BLOCKS * BLOCK_SIZE;
    }
    const address = alignUp(this.cursor, alignment);
    this.cursor = address + size;
    return address;
  }

  /** A small size is rounded up to a power of two, and aligned to it. Returns 0 if there is no room. */
  allocate(size: number): number {
    if (!(size >= 0 && size < addressing.memorySize)) return 0;
    const rounded =
      size >= BLOCK_SIZE / 2 ? alignUp(size, BLOCK_SIZE) : 2 ** (32 - Math.clz32(Math.max(size, ALIGNMENT) - 1));
    const address =
      rounded >= BLOCK_SIZE
        ? this.heapBlocks.allocate(blocksFor(rounded), 0)
        : (this.freeLists.get(rounded)?.pop() ?? this.permanent(rounded, rounded));
    if (address !== 0) this.sizes.set(address, rounded);
    return address;
  }

  sizeOf(address: number): number {
    return this.sizes.get(address) ?? 0;
  }

  free(address: number): void {
    const size = this.sizeOf(address);
    if (!this.sizes.delete(address)) return;
    if (size >= BLOCK_SIZE) this.heapBlocks.free(address, blocksFor(size));
    else this.freeLists.getOrInsertComputed(size, () => []).push(address);
  }

  private wholeBlocks(count: number): number {
    const address = this.blocks.allocate(count);
    if (address === 0) throw outOfMemory();
    return address;
  }
}
