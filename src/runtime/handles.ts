import { EXPOSED, EXPOSED_SHIFT } from '../ir/memory-map.ts';
import type { Collector, Holder } from './collector.ts';
import type { Memory } from './memory.ts';
import type { NativeMemory } from './native-memory.ts';

/** `GCHandleType`, and one more. */
export const HandleKind = { weak: 0, weakThroughFinalization: 1, normal: 2, pinned: 3, dependent: 6 } as const;

/** A handle is the address of its target, which the class library reads directly. */
export const HandleLayout = { target: 0, dependent: 8, size: 16 } as const;

/** GC handles and dependent handles. */
export class Handles implements Holder {
  /** On several nodes: the objects that stand for handles here, this node's and copies. `node/heap/handle-cells.ts` keeps them. */
  readonly cells = new Set<number>();
  /** On several nodes: objects whose home stays here, since this node's host reads them without asking. */
  readonly anchored = new Set<number>();
  private readonly memory: Memory;
  private readonly native: NativeMemory;
  private readonly kinds = new Map<number, number>();

  constructor(memory: Memory, native: NativeMemory) {
    this.memory = memory;
    this.native = native;
  }

  allocate(kind: number, target: number, dependent = 0): number {
    const handle = this.native.allocate(HandleLayout.size);
    this.memory.setPointer(handle + HandleLayout.target, target);
    this.memory.setPointer(handle + HandleLayout.dependent, dependent);
    this.kinds.set(handle, kind);
    if (kind === HandleKind.pinned) this.expose(target);
    return handle;
  }

  /** The program can have the object's address as a number from now on: see `ir/import/exposure.ts`. */
  expose(object: number): void {
    this.memory.bytes[EXPOSED + Math.floor(object / 2 ** EXPOSED_SHIFT)] = 1;
  }

  isPinnedBy(handle: number, object: number): boolean {
    return this.kinds.get(handle) === HandleKind.pinned && this.memory.pointer(handle) === object;
  }

  free(handle: number): void {
    if (this.kinds.delete(handle)) this.native.free(handle);
  }

  markRoots(collector: Collector): void {
    for (const [handle, kind] of this.kinds) {
      if (kind === HandleKind.normal || kind === HandleKind.pinned) collector.mark(this.memory.pointer(handle));
    }
  }

  markDependents(collector: Collector): void {
    for (const [handle, kind] of this.kinds) {
      if (kind === HandleKind.dependent && collector.isMarked(this.memory.pointer(handle)))
        collector.mark(this.memory.pointer(handle + HandleLayout.dependent));
    }
  }

  clearWeak(collector: Collector): void {
    for (const [handle, kind] of this.kinds) if (kind === HandleKind.weak) this.clearIfDead(collector, handle);
  }

  forgetDead(collector: Collector): void {
    for (const handle of this.kinds.keys()) this.clearIfDead(collector, handle);
  }

  private clearIfDead(collector: Collector, handle: number): void {
    if (collector.isMarked(this.memory.pointer(handle))) return;
    this.memory.setPointer(handle + HandleLayout.target, 0);
    this.memory.setPointer(handle + HandleLayout.dependent, 0);
  }
}
