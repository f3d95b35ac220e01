// Mark and sweep, in two generations. Stacks are scanned conservatively, and the heap exactly.
//
// An object keeps its mark, and is old from then on. A collection of the young ones starts from the roots and the
// dirty cards, stops at whatever is marked, and sweeps only the blocks that have been allocated from.
//
// A collection happens only when compiled code allocates, or asks for one. What the host allocates never starts
// one, so host code may hold addresses freely between its managed calls.

import { addressing } from '../ir/addressing.ts';
import { DYNAMIC } from '../ir/memory-map.ts';
import { BLOCK_SIZE } from './blocks.ts';
import { CollectionPolicy } from './collection-policy.ts';
import { type Heap, MAX_CELL_SIZE } from './heap.ts';
import { Marker } from './marker.ts';
import type { Memory } from './memory.ts';

const POISON = 0xdb;

/** A part of the runtime that holds objects. The collector calls the steps in this order. */
export interface Holder {
  markRoots?(collector: Collector): void;
  /** Marks what is alive only if something else is. It is called until no holder marks anything. */
  markDependents?(collector: Collector): void;
  /** Drops weak references that must not see an object come back to life. */
  clearWeak?(collector: Collector): void;
  /** Marks the dead objects that are still to be finalised. */
  resurrect?(collector: Collector): void;
  /** Drops whatever else it has of the dead. */
  forgetDead?(collector: Collector): void;
}

export class Collector {
  readonly holders: Holder[] = [];
  collections = 0;
  fullCollections = 0;
  /** What the old objects take. Those that have died since the last full collection still count. */
  liveBytes = 0;
  pauseMs = 0;
  /** In a no-GC region: no collection is due until this much has been allocated. The next collection ends that. */
  promisedBytes = 0;
  /** Of the collection that is under way. */
  isFull = true;
  private readonly memory: Memory;
  private readonly heap: Heap;
  private readonly marker: Marker;
  private readonly policy = new CollectionPolicy();
  private startedMs = 0;

  constructor(memory: Memory, heap: Heap) {
    this.memory = memory;
    this.heap = heap;
    this.marker = new Marker(memory, heap);
  }

  get isDue(): boolean {
    return this.heap.allocatedBytes > Math.max(this.policy.nurseryBytes, this.promisedBytes);
  }

  /** Collects the young objects, and the old ones if they have grown enough. */
  collectSome(): void {
    const isTurnOfOld = this.heap.isStressed && this.collections % 4 === 3;
    this.collect(isTurnOfOld || this.liveBytes > this.policy.oldLimitBytes);
  }

  collect(isFull = true): void {
    this.begin(isFull);
    this.resurrect();
    this.finish();
  }

  // A collection of the whole cluster takes these three steps one by one, and marks more between them.

  begin(isFull = true): void {
    const { marker, heap } = this;
    this.startedMs = performance.now();
    this.isFull = isFull;
    if (isFull) {
      marker.epoch = 3 - marker.epoch;
      heap.liveCells.fill(0, heap.blocks.firstBlock, heap.blocks.highWater);
    }
    marker.takeCards(!isFull);
    if (!isFull && heap.isStressed) this.checkCards();
    for (const holder of this.holders) holder.markRoots?.(this);
  }

  resurrect(): void {
    this.markAll();
    for (const holder of this.holders) holder.clearWeak?.(this);
    for (const holder of this.holders) holder.resurrect?.(this);
  }

  finish(): void {
    this.markAll();
    for (const holder of this.holders) holder.forgetDead?.(this);
    this.sweep();
    const endedMs = performance.now();
    this.collections++;
    this.promisedBytes = 0;
    this.fullCollections += Number(this.isFull);
    this.pauseMs += endedMs - this.startedMs;
    this.policy.noteCollection(this.isFull, this.liveBytes, this.startedMs, endedMs);
  }

  isMarked(object: number): boolean {
    return this.marker.isMarked(object);
  }

  /** `object` may be null. */
  mark(object: number): void {
    this.marker.mark(object);
  }

  /** Marks the object that an address points into, if there is one. */
  markInterior(address: number): void {
    if (address >= DYNAMIC) this.marker.mark(this.heap.objectAt(address));
  }

  markRange(start: number, end: number): void {
    for (let at = start; at < end; at += addressing.bytes) this.markInterior(this.memory.pointer(at));
  }

  /** Marks all that the marked objects lead to. */
  markAll(): void {
    do {
      this.marker.trace();
      for (const holder of this.holders) holder.markDependents?.(this);
    } while (this.marker.pending !== 0);
  }

  /** Once the dirty cards have been scanned, no old object may refer to an unmarked one. */
  private checkCards(): void {
    const { heap, marker } = this;
    marker.trace();
    for (let block = heap.blocks.firstBlock; block < heap.blocks.highWater; block++) {
      if (heap.oldCells[heap.largeStarts[block] || block] === 0) continue;
      marker.scanOld(block * BLOCK_SIZE, (block + 1) * BLOCK_SIZE);
      if (marker.pending !== 0)
        throw new Error(`a reference to ${marker.pending} was stored without dirtying its card`);
    }
  }

  private sweep(): void {
    const { heap } = this;
    const young = heap.endAllocation(this.isFull);
    if (!this.isFull) for (const block of young.reverse()) this.sweepBlock(block);
    else for (let block = heap.blocks.highWater - 1; block >= heap.blocks.firstBlock; block--) this.sweepBlock(block);
  }

  private sweepBlock(block: number): void {
    const { heap, memory, marker } = this;
    const cellSize = heap.cellSizes[block];
    if (cellSize === 0) return;
    const live = heap.liveCells[block];
    this.liveBytes += (live - heap.oldCells[block]) * heap.bytesPerObject(block);
    heap.oldCells[block] = live;
    if (live === 0) heap.freeBlock(block);
    if (live === 0 || cellSize > MAX_CELL_SIZE || (live + 1) * cellSize > BLOCK_SIZE) return;
    if (heap.isStressed) {
      for (let cell = block * BLOCK_SIZE; cell + cellSize <= (block + 1) * BLOCK_SIZE; cell += cellSize)
        if (!marker.isMarked(cell) && memory.word(cell) !== 0) memory.slice(cell, cellSize).fill(POISON);
    }
    marker.tracer.sweep(block, cellSize, marker.epoch);
    heap.addHoles(block);
  }
}
