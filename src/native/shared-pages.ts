// Gives managed and native code one address space. The linear memory moves into a file in memory, which is mapped
// twice: where wasm has always had it, and at the process's own lowest addresses. So a pointer is the same number on
// both sides, wherever it is stored, and nothing is translated or copied.

import { ftruncateSync, writeSync } from 'node:fs';
import { addressing } from '../ir/addressing.ts';
import { NATIVE_GATE } from '../ir/memory-map.ts';
import { BLOCK_SIZE, blocksFor } from '../runtime/blocks.ts';
import { ORIGIN } from '../runtime/cluster.ts';
import type { Range } from '../runtime/low-addresses.ts';
import { outOfMemory } from '../runtime/native-memory.ts';
import type { Vm } from '../runtime/vm.ts';
import { addressOf, cannotRunNativeCode, libc, memoryFile } from './c-library.ts';
import { CODE, Gate, Mapping, PAGE_SIZE, Protection } from './layout.ts';
import type { PageSettings } from './page-code.ts';

/** The memory moves in pieces, so that it is never there twice. */
const PIECE_SIZE = 32 << 20;
/** Away from the origin only libraries without state run, and the top of the memory stands for the origin's. */
const AWAY_SIZE = 256 << 20;

export class SharedPages implements PageSettings {
  readonly base: number;
  readonly descriptor = memoryFile('ilmesh-memory');
  readonly pageMap: number;
  readonly top: number;
  private readonly vm: Vm;
  private readonly isTaken = Buffer.alloc(addressing.memorySize / PAGE_SIZE);
  private readonly words: BigUint64Array;

  constructor(vm: Vm, taken: readonly Range[]) {
    const { memory, blocks, heap, cluster } = vm;
    this.vm = vm;
    this.base = addressOf(memory.bytes);
    this.pageMap = addressOf(this.isTaken);
    this.words = new BigUint64Array(memory.wasm.buffer, 0, CODE.start / 8);
    const own = cluster.self === ORIGIN ? undefined : heap.blocks.allocate(blocksFor(AWAY_SIZE), 0);
    if (own === 0) throw outOfMemory();
    this.top = own ? own + AWAY_SIZE : addressing.memorySize - BLOCK_SIZE;
    ftruncateSync(this.descriptor, addressing.memorySize);

    const isUsed = (address: number): boolean =>
      !(own && address >= own && address < this.top) &&
      [blocks, heap.blocks].some((space) => address >= space.firstBlock * BLOCK_SIZE && address < space.end);
    this.share(NATIVE_GATE, CODE.start, () => false);
    let start = blocks.firstBlock * BLOCK_SIZE;
    for (const [from, to] of [...taken, [addressing.memorySize, addressing.memorySize]]) {
      this.share(start, from, isUsed);
      this.isTaken.fill(1, from / PAGE_SIZE, to / PAGE_SIZE);
      start = to;
    }
    this.set(Gate.floor, this.top);
    this.set(Gate.heapEnd, own ?? heap.blocks.end);
    if (!own) heap.blocks.mayGrowTo = (end) => this.growHeap(end);
  }

  /** The lowest address that native code has ever been given. */
  get floor(): number {
    return Number(Atomics.load(this.words, Gate.floor / 8));
  }

  holds(address: number): boolean {
    return address >= this.floor && address < this.top;
  }

  private set(word: number, value: number): void {
    Atomics.store(this.words, word / 8, BigInt(value));
  }

  /** The other half of `claim` in `page-code.ts`. */
  private growHeap(end: number): boolean {
    this.set(Gate.heapEnd, end);
    if (end <= this.floor) return true;
    this.set(Gate.heapEnd, this.vm.heap.blocks.end);
    return false;
  }

  private share(start: number, end: number, isUsed: (address: number) => boolean): void {
    const zeros = Buffer.alloc(BLOCK_SIZE);
    for (let piece = start; piece < end; piece += PIECE_SIZE) {
      const size = Math.min(PIECE_SIZE, end - piece);
      for (let address = piece; address < piece + size; address += BLOCK_SIZE) {
        const block = isUsed(address) ? this.vm.memory.slice(address, BLOCK_SIZE) : zeros;
        if (block !== zeros && !block.equals(zeros)) writeSync(this.descriptor, block, 0, BLOCK_SIZE, address);
      }
      for (const at of [piece, this.base + piece]) {
        if (libc('mmap', at, size, Protection.readWrite, Mapping.shared | Mapping.fixed, this.descriptor, piece) !== at)
          throw cannotRunNativeCode('the system refuses to map the memory twice');
      }
    }
  }
}
