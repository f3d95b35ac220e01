// Lets the other nodes use the memory that the origin's native libraries own.
//
// Its addresses are the same on every node: the others leave them out of their heaps, and mark them as closed in the
// access map. A page is fetched when it is touched, and is right for as long as nothing can have told this node's
// threads of a later write, as with a file that is read ahead. Bytes that differ from their twins go back before the
// next thread runs, and a release waits for them. Atomic operations run on the origin.

import { nativeSide } from '../../src/corelib/interop/native-side.ts';
import { isStartOfBlock } from '../../src/corelib/platform/memory.ts';
import { addressing } from '../../src/ir/addressing.ts';
import { ACCESS_MAP, DYNAMIC, GRANULE_SIZE } from '../../src/ir/memory-map.ts';
import { PAGE_SIZE } from '../../src/native/layout.ts';
import { type AtomicRequest, ORIGIN } from '../../src/runtime/cluster.ts';
import { readPointer } from '../../src/runtime/memory.ts';
import type { LibraryHeap } from '../../src/runtime/native-memory.ts';
import { Signal } from '../../src/runtime/signal.ts';
import type { Steps } from '../../src/runtime/steps.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import { NO_NODE, type Operation, type Outstanding } from '../../src/sharing/outstanding.ts';
import { STORAGE_SIZES } from '../../src/types/layout.ts';
import { ArrayLayout, Form, REFERENCE_SIZE } from '../../src/types/object-layout.ts';
import { RunError } from '../errors.ts';

type Change = readonly [address: number, bytes: Uint8Array];
type Send = (name: string, args: readonly unknown[], answer: (result: unknown) => void) => void;

/** The others are told of the origin's memory in steps of this size. */
const FLOOR_STEP = 16 << 20;
/** So that a thread that spins on a flag sees it change. */
const MAX_AGE_MS = 20;
const Page = {
  closed: Form.unreadable | Form.unwritable | Form.contended,
  readable: Form.unwritable | Form.contended,
  writable: Form.contended,
} as const;

/** What the origin does for the others. 64-bit values travel as text. */
const SERVICES = {
  readNative: ({ memory }: Vm, pages: readonly number[]): Buffer =>
    Buffer.concat(pages.map((page) => memory.slice(page, PAGE_SIZE))),
  writeNative: ({ memory }: Vm, changes: readonly Change[]): void => {
    for (const [address, bytes] of changes) memory.bytes.set(bytes, address);
  },
  freeNative: (vm: Vm, address: number): void => void nativeSide(vm).loader.call('free', address),
  reallocateNative: (vm: Vm, address: number, size: number): number =>
    nativeSide(vm).loader.call('realloc', address, size),
  atomicNative: (
    { memory }: Vm,
    operation: AtomicRequest['operation'],
    address: number,
    size: number,
    ...texts: string[]
  ): string => {
    const kind = { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array, 8: BigUint64Array }[size] as typeof Uint32Array;
    const cell = new kind(memory.wasm.buffer, address, 1);
    const [value, comparand] = texts.map(
      (text) => (size === 8 ? BigInt(text) : Number(BigInt.asUintN(32, BigInt(text)))) as number,
    );
    if (operation === 'compareExchange') return `${Atomics.compareExchange(cell, 0, comparand, value)}`;
    return `${Atomics[operation === 'add' ? 'add' : 'exchange'](cell, 0, value)}`;
  },
};

type Service = keyof typeof SERVICES;

export const isNativeService = (name: string): name is Service => Object.hasOwn(SERVICES, name);

export class OriginMemory implements LibraryHeap {
  private readonly vm: Vm;
  private readonly outstanding: Outstanding;
  private readonly send: Send;
  private readonly tellFloor: (floor: number) => void;
  private floor: number;
  /** The pages that are here, with a twin if they may have been written. */
  private readonly pages = new Map<number, Buffer | undefined>();
  private unsent: Operation | undefined;
  /** One fetch is out at a time, so that no reply can overwrite what this node has written. */
  private waiters: Signal[] | undefined;
  private newsCount = 0;
  private staleAtMs = 0;

  constructor(vm: Vm, outstanding: Outstanding, send: Send) {
    this.vm = vm;
    this.outstanding = outstanding;
    this.send = send;
    this.floor = addressing.memorySize;
    this.tellFloor = vm.services.broadcasts.channel('nativeFloor', (floor: number) => this.lowerFloor(floor));
  }

  /** On the origin, before anything that native code has done can be heard of. */
  noteFloor(floor: number): void {
    if (floor >= this.floor || this.vm.cluster.self !== ORIGIN) return;
    this.floor = Math.max(floor - (floor % FLOOR_STEP), this.vm.heap.blocks.end);
    this.tellFloor(this.floor);
  }

  /** On the origin. */
  serve(name: Service, args: readonly unknown[]): unknown {
    const result = (SERVICES[name] as (vm: Vm, ...rest: readonly unknown[]) => unknown)(this.vm, ...args);
    this.noteFloor(nativeSide(this.vm).gate.pages.floor);
    return result;
  }

  holds(address: number): boolean {
    return address >= this.floor && address < addressing.memorySize;
  }

  *free(address: number): Steps {
    yield* this.command('freeNative', address);
  }

  reallocate(address: number, size: number): Steps<number> {
    return this.command('reallocateNative', address, size);
  }

  *atomic({ operation, storage, address, value, comparand }: AtomicRequest): Steps<bigint> {
    const args = [operation, address, STORAGE_SIZES[storage], `${value}`, `${comparand}`];
    return BigInt.asIntN(64, BigInt(yield* this.command<string>('atomicNative', ...args)));
  }

  *open(address: number, size: number, bit: number): Steps {
    const { memory, scheduler } = this.vm;
    const wanted: number[] = [];
    for (let page = address - (address % PAGE_SIZE); page < address + size; page += PAGE_SIZE) wanted.push(page);
    while (this.waiters && wanted.some((page) => !this.pages.has(page))) {
      const turn = new Signal();
      this.waiters.push(turn);
      yield* scheduler.waitFor(turn, 'remote');
    }
    const missing = wanted.filter((page) => !this.pages.has(page));
    if (missing.length > 0) yield* this.fetch(missing);
    for (const page of wanted) {
      // It was dropped during the fetch. It is still right for this thread, until that next gives way.
      if (!this.pages.has(page)) this.staleAtMs = 0;
      const isWritten = bit === Form.unwritable;
      if (this.pages.get(page)) continue;
      this.pages.set(page, isWritten ? Buffer.from(memory.slice(page, PAGE_SIZE)) : undefined);
      if (isWritten) this.unsent ??= this.outstanding.begin(NO_NODE);
      this.mark(page, isWritten ? Page.writable : Page.readable);
    }
  }

  /** Sends what has been written. */
  flush(): void {
    const { unsent, outstanding, pages } = this;
    if (unsent) {
      this.unsent = undefined;
      const changes = [...pages].flatMap(([page, twin]) => (twin ? this.takeChanges(page, twin) : []));
      const operation = outstanding.begin(ORIGIN, unsent);
      this.send('writeNative', [changes], () => outstanding.end(operation));
      outstanding.end(unsent);
    }
    if (pages.size > 0 && performance.now() >= this.staleAtMs) this.drop();
  }

  /** This node's threads may be about to learn of a write elsewhere. */
  drop(): void {
    this.newsCount++;
    if (this.unsent) this.flush();
    for (const page of this.pages.keys()) this.mark(page, Page.closed);
    this.pages.clear();
  }

  private lowerFloor(floor: number): void {
    const { memory, heap, native, cluster } = this.vm;
    if (heap.blocks.end > floor)
      this.vm.crash(
        new RunError(
          `the heap of node ${cluster.self} leaves no room for the memory of the native libraries. Raise --max-heap.`,
        ),
      );
    heap.blocks.exclude(floor, this.floor);
    memory.bytes.fill(
      Page.closed,
      ACCESS_MAP + Math.floor(floor / GRANULE_SIZE),
      ACCESS_MAP + this.floor / GRANULE_SIZE,
    );
    this.floor = floor;
    native.libraryHeap = this;
  }

  private ask<Result>(name: Service, ...args: unknown[]): Steps<Result> {
    this.flush();
    return this.vm.scheduler.waitUntil<Result>('remote', (done) =>
      this.send(name, args, done as (result: unknown) => void),
    );
  }

  /** A request that changes the memory, and orders this thread with others. */
  private *command<Result>(name: Service, ...args: unknown[]): Steps<Result> {
    yield* this.vm.release();
    const result = yield* this.ask<Result>(name, ...args);
    this.drop();
    return result;
  }

  private *fetch(pages: readonly number[]): Steps {
    const { newsCount } = this;
    this.waiters = [];
    const bytes = yield* this.ask<Uint8Array>('readNative', pages);
    if (this.pages.size === 0) this.staleAtMs = performance.now() + MAX_AGE_MS;
    if (newsCount !== this.newsCount) this.staleAtMs = 0;
    for (const [index, page] of pages.entries()) {
      this.vm.memory.bytes.set(bytes.subarray(index * PAGE_SIZE, (index + 1) * PAGE_SIZE), page);
      this.pages.set(page, undefined);
    }
    for (const waiter of this.waiters) waiter.fire(undefined);
    this.waiters = undefined;
  }

  private takeChanges(page: number, twin: Buffer): Change[] {
    const live = this.vm.memory.slice(page, PAGE_SIZE);
    this.refuseOwnAddresses(live, twin);
    const changes: Change[] = [];
    for (let start = 0; start < PAGE_SIZE; start++) {
      let end = start;
      while (end < PAGE_SIZE && live[end] !== twin[end]) end++;
      if (end > start) changes.push([page + start, Buffer.from(live.subarray(start, end))]);
      start = end;
    }
    this.pages.set(page, undefined);
    this.mark(page, Page.readable);
    return changes;
  }

  /** The bytes go as they are, so an address of this node's would lead somewhere else on the origin. */
  private refuseOwnAddresses(live: Buffer, twin: Buffer): void {
    const { vm } = this;
    for (let at = 0; at < PAGE_SIZE; at += REFERENCE_SIZE) {
      const value = readPointer(live, at);
      const isNew = value < vm.heap.blocks.end && value > DYNAMIC && value !== readPointer(twin, at);
      const object = isNew ? vm.heap.objectAt(value) : 0;
      const isHandle = value === object + ArrayLayout.elements && vm.handles.cells.has(object);
      if (!isHandle && !(object !== 0 && isStartOfBlock(vm, object, value))) continue;
      const what = isHandle ? 'a GCHandle' : 'the address of a block that it allocated';
      vm.crash(
        new RunError(
          `node ${vm.cluster.self} stored ${what} in a native library's memory, where it would mean nothing. Store it with Marshal.WriteIntPtr, or run on one node.`,
        ),
      );
    }
  }

  /** One entry answers for the 16 bytes from any address in it, so a page's last has the next page's bits too. */
  private mark(page: number, bits: number): void {
    const { bytes } = this.vm.memory;
    const first = ACCESS_MAP + page / GRANULE_SIZE;
    const last = first + PAGE_SIZE / GRANULE_SIZE - 1;
    bytes.fill(bits, first, last);
    bytes[last] = bits | bytes[last + 1];
    if (page > this.floor) bytes[first - 1] = bytes[first - 2] | bits;
  }
}
