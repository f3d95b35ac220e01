// Marks objects, and all that they lead to.

import { addressing } from '../ir/addressing.ts';
import { CARD_SIZE, CARDS, MARK_STACK, MARK_STACK_END } from '../ir/memory-map.ts';
import { Header } from '../types/object-layout.ts';
import { BLOCK_SIZE, blockOf } from './blocks.ts';
import type { Heap } from './heap.ts';
import type { Memory } from './memory.ts';
import { createTracer, type Tracer } from './tracer.ts';

const CARDS_PER_BLOCK = BLOCK_SIZE / CARD_SIZE;

export class Marker {
  /** The mark. Each full collection takes the other of two, so that marks need no clearing; a new object has neither. */
  epoch = 1;
  private readonly memory: Memory;
  private readonly heap: Heap;
  private loadedTracer: Tracer | undefined;
  private top = MARK_STACK;
  /** What the mark stack had no room for. */
  private readonly overflow: Uint32Array[] = [];

  constructor(memory: Memory, heap: Heap) {
    this.memory = memory;
    this.heap = heap;
  }

  get tracer(): Tracer {
    this.loadedTracer ??= createTracer(this.memory, () => this.spill());
    return this.loadedTracer;
  }

  /** An object that has been marked and not looked into, or 0. */
  get pending(): number {
    return this.top > MARK_STACK ? this.memory.pointer(this.top - addressing.bytes) : 0;
  }

  isMarked(object: number): boolean {
    return this.memory.bytes[object + Header.mark] === this.epoch;
  }

  /** `object` may be null. */
  mark(object: number): void {
    if (object === 0 || this.isMarked(object)) return;
    this.memory.bytes[object + Header.mark] = this.epoch;
    this.memory.setPointer(this.top, object);
    this.top += addressing.bytes;
    if (this.top === MARK_STACK_END) this.top = this.spill();
  }

  trace(): void {
    for (;;) {
      while (this.top > MARK_STACK) this.top = this.tracer.trace(this.top, this.epoch);
      const more = this.overflow.pop();
      if (!more) return;
      this.memory.words.set(more, MARK_STACK / 4);
      this.top += more.byteLength;
    }
  }

  /** Cleans every card. If `scans`, it marks what the old objects on the dirty ones refer to. */
  takeCards(scans: boolean): void {
    const { heap, tracer } = this;
    const { bytes } = this.memory;
    const end = CARDS + heap.blocks.highWater * CARDS_PER_BLOCK;
    for (
      let at = tracer.skipZeros(CARDS + heap.blocks.firstBlock * CARDS_PER_BLOCK, end);
      at < end;
      at = tracer.skipZeros(at, end)
    ) {
      const block = Math.floor((at - CARDS) / CARDS_PER_BLOCK);
      const next = CARDS + (block + 1) * CARDS_PER_BLOCK;
      if (scans && heap.oldCells[heap.largeStarts[block] || block] > 0) {
        for (let card = at; card < next; card++) {
          const first = card;
          while (card < next && bytes[card] !== 0) card++;
          if (card > first) this.scanOld((first - CARDS) * CARD_SIZE, (card - CARDS) * CARD_SIZE);
        }
      }
      heap.zero(at, next - at);
      at = next;
    }
  }

  /** Marks what the marked objects between two addresses of one block refer to. */
  scanOld(start: number, end: number): void {
    const { heap, tracer, epoch } = this;
    const block = blockOf(start);
    const large = heap.largeStarts[block] * BLOCK_SIZE;
    const cellSize = large ? BLOCK_SIZE : heap.cellSizes[block];
    const first = large || start - ((start & (BLOCK_SIZE - 1)) % cellSize);
    const last = large || Math.min(end - 1, (block + 1) * BLOCK_SIZE - cellSize);
    if (first <= last) this.top = tracer.scan(this.top, epoch, first, last, cellSize, start, end);
  }

  /** Sets the upper half of a full mark stack aside, and returns the new top. */
  private spill(): number {
    const middle = (MARK_STACK + MARK_STACK_END) / 2;
    this.overflow.push(this.memory.words.slice(middle / 4, MARK_STACK_END / 4));
    return middle;
  }
}
