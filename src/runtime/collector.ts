// Mark and sweep. Stacks are scanned conservatively, and the heap exactly.
//
// A collection happens only when compiled code allocates, or asks for one. What the host allocates never starts
// one, so host code may hold addresses freely between its managed calls.

import { DYNAMIC, LIVE_CELLS, MARK_STACK, MARK_STACK_END } from '../ir/memory-map.ts';
import { Header } from '../types/object-layout.ts';
import { BLOCK_COUNT, BLOCK_SIZE } from './blocks.ts';
import { type Heap, MAX_CELL_SIZE } from './heap.ts';
import type { Memory } from './memory.ts';
import { createTracer, type Tracer } from './tracer.ts';

export { ReferenceMap } from './tracer.ts';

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
  private readonly liveCells: Uint16Array;
  private loadedTracer: Tracer | undefined;
  private top = MARK_STACK;
  /** What the mark stack had no room for. */
  private readonly overflow: Uint32Array[] = [];
  private startedMs = 0;
  /** The mark of this collection. It alternates, so that marks need no clearing; a new object has neither. */
  private epoch = 1;

  constructor(memory: Memory, heap: Heap) {
    this.memory = memory;
    this.heap = heap;
    this.liveCells = new Uint16Array(memory.wasm.buffer, LIVE_CELLS, BLOCK_COUNT);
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
    this.memory.setWord(this.top, object);
    this.top += 4;
    if (this.top === MARK_STACK_END) this.top = this.spill();
  }

  /** Marks the object that an address points into, if there is one. */
  markInterior(address: number): void {
    if (address >= DYNAMIC) this.mark(this.heap.objectAt(address));
  }

  markRange(start: number, end: number): void {
    const { words } = this.memory;
    for (let index = start >>> 2; index < end >>> 2; index++) this.markInterior(words[index]);
  }

  /** Marks all that the marked objects lead to. */
  markAll(): void {
    do {
      this.trace();
      for (const holder of this.holders) holder.markDependents?.(this);
    } while (this.top > MARK_STACK);
  }

  private get tracer(): Tracer {
    this.loadedTracer ??= createTracer(this.memory, () => this.spill());
    return this.loadedTracer;
  }

  /** Sets the upper half of a full mark stack aside, and returns the new top. */
  private spill(): number {
    const middle = (MARK_STACK + MARK_STACK_END) / 2;
    this.overflow.push(this.memory.words.slice(middle / 4, MARK_STACK_END / 4));
    return middle;
  }

  private trace(): void {
    for (;;) {
      while (this.top > MARK_STACK) this.top = this.tracer.trace(this.top, this.epoch);
      const more = this.overflow.pop();
      if (!more) return;
      this.memory.words.set(more, MARK_STACK / 4);
      this.top += more.byteLength;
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
    if (this.heap.isStressed) {
      for (let cell = block * BLOCK_SIZE; cell + cellSize <= (block + 1) * BLOCK_SIZE; cell += cellSize)
        if (!this.isMarked(cell) && this.memory.word(cell) !== 0) this.memory.slice(cell, cellSize).fill(POISON);
    }
    this.tracer.sweep(block, cellSize, this.epoch);
    this.heap.addHoles(block);
  }
}
