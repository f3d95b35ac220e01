// Memory that a pointer may lead to, and that cannot be shared itself: a thread's stack, a string that is still being
// filled, or statics that each node or thread has. Compiled code uses those without checks.
//
// Other nodes get a pointer into a mirror in its place: an ordinary array, whose home stays here. This node's threads
// run one at a time and messages are handled between them, so it is enough to reconcile the two between threads and
// before a release. `base` has the bytes as they last agreed, which tells which side has changed each.

import type { Collector, Holder } from '../../src/runtime/collector.ts';
import type { Thread } from '../../src/runtime/thread.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import { sizeOf } from '../../src/types/layout.ts';
import { ArrayLayout } from '../../src/types/object-layout.ts';
import type { Type } from '../../src/types/type.ts';
import type { HeapUnit, SharedObject, SharedObjects } from './shared-objects.ts';

/** A stack's mirror reaches this far below its frames, so that later pointers into that stack find it too. */
const SPARE_STACK_BYTES = 64 << 10;

interface Mirror {
  readonly array: SharedObject;
  /** The address that the array's first element stands for. */
  readonly start: number;
  readonly base: Buffer;
  /** The object that the memory is in, or 0 for a stack. */
  readonly source: number;
  /** A stack's top. A later thread may get the same stack, and another node the same pointer, so the mirror stays. */
  readonly stackTop: number;
  /** Nothing below this has been pointed to. */
  lowest: number;
}

export class Mirrors implements Holder {
  /** Precedes a write to a mirror. `HeapAccess` sets it. */
  beginWrite: (unit: HeapUnit) => void = () => {};
  private readonly vm: Vm;
  private readonly objects: SharedObjects;
  /** By the address of the array. */
  private readonly mirrors = new Map<number, Mirror>();

  constructor(vm: Vm, objects: SharedObjects) {
    this.vm = vm;
    this.objects = objects;
  }

  /** The thread that has a frame at the address. */
  threadAt(address: number): Thread | undefined {
    return this.vm.scheduler.threads
      .values()
      .find(({ stackPointer, stackTop }) => address >= stackPointer && address <= stackTop);
  }

  /** The place in a mirror, with elements of that type, that stands for an address in the thread's stack. */
  ofStack({ stackPointer, stackStart, stackTop }: Thread, address: number, element: Type): number {
    const stride = sizeOf(element);
    const fits = (mirror: Mirror): boolean =>
      mirror.start + mirror.base.length > stackTop - stride &&
      mirror.stackTop === stackTop &&
      mirror.start <= stackPointer &&
      mirror.array.type.element === element &&
      (address - mirror.start) % stride === 0;
    const start =
      address - Math.floor((address - Math.max(stackStart, stackPointer - SPARE_STACK_BYTES)) / stride) * stride;
    const mirror =
      this.mirrors.values().find(fits) ??
      this.create(element, start, Math.floor((stackTop - start) / stride), 0, stackTop);
    mirror.lowest = Math.min(mirror.lowest, stackPointer);
    this.reconcileOne(mirror);
    return mirror.array.contents + address - mirror.start;
  }

  /** The same for one value of a known number of elements, so that nothing around it is taken for more of them. */
  ofStackValue({ stackTop }: Thread, address: number, element: Type, count: number): number {
    const fits = (mirror: Mirror): boolean => mirror.start === address && mirror.array.type.element === element;
    const mirror = this.mirrors.values().find(fits) ?? this.create(element, address, count, 0, stackTop);
    mirror.lowest = address;
    this.reconcileOne(mirror);
    return mirror.array.contents;
  }

  /** The same for an address in an object, whose bytes from `start` on hold no references. */
  ofObject(source: number, start: number, address: number, element: Type): number {
    const count = Math.floor((source + this.vm.objects.sizeOf(source) - start) / sizeOf(element));
    const mirror =
      this.mirrors.values().find((each) => each.source === source) ?? this.create(element, start, count, source, 0);
    mirror.lowest = start;
    this.reconcileOne(mirror);
    return mirror.array.contents + address - mirror.start;
  }

  has(source: number): boolean {
    return this.mirrors.values().some((mirror) => mirror.source === source);
  }

  /** What a pointer into an object means on this node: the memory itself, if the object is one of its mirrors. */
  resolve(object: number, offset: number): number {
    const mirror = this.mirrors.get(object);
    return mirror ? mirror.start + offset - ArrayLayout.elements : object + offset;
  }

  reconcile(): void {
    if (this.mirrors.size > 0) for (const mirror of this.mirrors.values()) this.reconcileOne(mirror);
  }

  markDependents(collector: Collector): void {
    for (const { array, source } of this.mirrors.values())
      if (source === 0 || collector.isMarked(source)) collector.mark(array.address);
  }

  forgetDead(collector: Collector): void {
    for (const [address, { source }] of this.mirrors) {
      if (source === 0 || collector.isMarked(source)) continue;
      this.mirrors.delete(address);
      this.vm.handles.anchored.delete(address);
    }
  }

  private create(element: Type, start: number, count: number, source: number, stackTop: number): Mirror {
    const { objects, system, handles } = this.vm;
    const array = this.objects.share(objects.vector(system.vector(element), count));
    const base = Buffer.alloc(count * sizeOf(element));
    handles.anchored.add(array.address);
    return this.mirrors.getOrInsert(array.address, {
      array,
      start,
      base,
      source,
      stackTop,
      lowest: Number.POSITIVE_INFINITY,
    });
  }

  /** Where the memory that is in use begins. Below that, a stack has only frames that have ended. */
  private liveStartOf({ source, start, stackTop }: Mirror): number {
    if (source !== 0) return start;
    const thread = this.vm.scheduler.threads.values().find((each) => each.stackTop === stackTop);
    return thread ? thread.stackPointer : stackTop;
  }

  private reconcileOne(mirror: Mirror): void {
    const { array, start, base, lowest } = mirror;
    const { bytes } = this.vm.memory;
    const live = Math.max(lowest, this.liveStartOf(mirror)) - start;
    for (const unit of array.units) {
      const first = Math.max(unit.address - array.contents, lowest - start);
      const end = unit.address - array.contents + unit.size;
      const agrees = (address: number, from: number): boolean =>
        from >= end || base.compare(bytes, address + from, address + end, from, end) === 0;
      if (!agrees(array.contents, first)) {
        for (let at = first; at < end; at++) {
          if (base[at] === bytes[array.contents + at]) continue;
          base[at] = bytes[array.contents + at];
          if (at >= live) bytes[start + at] = base[at];
        }
      }
      const from = Math.max(first, live);
      if (agrees(start, from)) continue;
      this.beginWrite(unit);
      bytes.copy(base, from, start + from, start + end);
      base.copy(bytes, array.contents + from, from, end);
    }
  }
}
