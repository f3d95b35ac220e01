// Mark and sweep. Stacks are scanned conservatively, and the heap exactly.
//
// A collection happens only when compiled code allocates, or asks for one. What the host allocates never starts
// one, so host code may hold addresses freely between its managed calls.

import { DYNAMIC, MethodTable } from '../ir/memory-map.ts';
import { ArrayLayout, Header } from '../types/object-layout.ts';
import { BLOCK_COUNT, BLOCK_SHIFT, BLOCK_SIZE } from './blocks.ts';
import { type Heap, MAX_CELL_SIZE } from './heap.ts';
import type { Memory } from './memory.ts';

/** The words that `MethodTable.referenceMap` points to. An array repeats the offsets for each element. */
export const ReferenceMap = { firstElement: 0, stride: 4, count: 8, offsets: 12 } as const;

const MIN_BUDGET = 32 << 20;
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
  liveBytes = 0;
  pauseMs = 0;
  private readonly memory: Memory;
  private readonly heap: Heap;
  private readonly liveCells = new Uint16Array(BLOCK_COUNT);
  private pending = new Uint32Array(1 << 12);
  private pendingCount = 0;
  private startedMs = 0;
  /** The mark of this collection. It alternates, so that marks need no clearing; a new object has neither. */
  private epoch = 1;

  constructor(memory: Memory, heap: Heap) {
    this.memory = memory;
    this.heap = heap;
  }

  get isDue(): boolean {
    return this.heap.allocatedBytes > Math.max(MIN_BUDGET, this.liveBytes);
  }

  collect(): void {
    this.begin();
    this.resurrect();
    this.finish();
  }

  // A collection of the whole cluster takes these three steps one by one, and marks more between them.

  begin(): void {
    this.startedMs = performance.now();
    this.epoch = 3 - this.epoch;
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
    this.collections++;
    this.pauseMs += performance.now() - this.startedMs;
  }

  isMarked(object: number): boolean {
    return this.memory.bytes[object + Header.mark] === this.epoch;
  }

  /** `object` may be null. */
  mark(object: number): void {
    if (object === 0 || this.isMarked(object)) return;
    this.memory.bytes[object + Header.mark] = this.epoch;
    if (this.pendingCount === this.pending.length) this.grow();
    this.pending[this.pendingCount++] = object;
  }

  /** Marks the object that an address points into, if there is one. */
  markInterior(address: number): void {
    if (address >= DYNAMIC) this.mark(this.heap.objectAt(address));
  }

  markRange(start: number, end: number): void {
    const { words } = this.memory;
    for (let index = start >>> 2; index < end >>> 2; index++) this.markInterior(words[index]);
  }

  private grow(): void {
    const larger = new Uint32Array(2 * this.pending.length);
    larger.set(this.pending);
    this.pending = larger;
  }

  /** Marks all that the marked objects lead to. */
  markAll(): void {
    do {
      this.trace();
      for (const holder of this.holders) holder.markDependents?.(this);
    } while (this.pendingCount > 0);
  }

  private trace(): void {
    const { words } = this.memory;
    const { liveCells } = this;
    while (this.pendingCount > 0) {
      const object = this.pending[--this.pendingCount];
      const base = object >>> 2;
      liveCells[object >>> BLOCK_SHIFT]++;
      const map = words[(words[base] + MethodTable.referenceMap) >>> 2] >>> 2;
      if (map === 0) continue;
      const firstOffset = map + ReferenceMap.offsets / 4;
      const endOffset = firstOffset + words[map + ReferenceMap.count / 4];
      const stride = words[map + ReferenceMap.stride / 4] >>> 2;
      let element = base + (words[map + ReferenceMap.firstElement / 4] >>> 2);
      for (
        let remaining = stride === 0 ? 1 : words[base + ArrayLayout.length / 4];
        remaining > 0;
        remaining--, element += stride
      ) {
        for (let offset = firstOffset; offset < endOffset; offset++) this.mark(words[element + (words[offset] >>> 2)]);
      }
    }
  }

  private sweep(): void {
    const { heap, liveCells } = this;
    heap.reset();
    this.liveBytes = 0;
    for (let block = heap.blocks.highWater - 1; block >= DYNAMIC / BLOCK_SIZE; block--) {
      const cellSize = heap.cellSizes[block];
      const live = liveCells[block];
      if (cellSize === 0) continue;
      liveCells[block] = 0;
      this.liveBytes += live * cellSize;
      if (live === 0) heap.freeBlock(block);
      else if (cellSize <= MAX_CELL_SIZE && (live + 1) * cellSize <= BLOCK_SIZE) this.sweepCells(block, cellSize);
    }
  }

  private sweepCells(block: number, cellSize: number): void {
    const { memory, heap } = this;
    for (let cell = block * BLOCK_SIZE; cell + cellSize <= (block + 1) * BLOCK_SIZE; cell += cellSize) {
      if (this.isMarked(cell) || memory.word(cell) === 0) continue;
      if (heap.isStressed) memory.slice(cell, cellSize).fill(POISON);
      memory.setPointer(cell, 0);
    }
    heap.addHoles(block);
  }
}
