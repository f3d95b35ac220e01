// The collector's part in GC handles on several nodes. `corelib/shared-handles.ts` makes their cells.
//
// A node cannot tell by itself that a shared object is dead, so its own collections treat a weak handle to one as strong. A
// collection of the cluster asks the other nodes about each target that this one has not marked. After that all nodes
// agree on which are dead, and each clears its own copies of the cells, without a message.

import { CellLayout } from '../../src/corelib/shared-handles.ts';
import type { Collector, Holder } from '../../src/runtime/collector.ts';
import { HandleKind } from '../../src/runtime/handles.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import { ArrayLayout, Form } from '../../src/types/object-layout.ts';
import type { SharedObjects } from './shared-objects.ts';

export class HandleCells implements Holder {
  /** The collection that is under way is the cluster's. */
  isClusterWide = false;
  private readonly vm: Vm;
  private readonly objects: SharedObjects;

  constructor(vm: Vm, objects: SharedObjects) {
    this.vm = vm;
    this.objects = objects;
  }

  get isEmpty(): boolean {
    return this.vm.handles.cells.size === 0;
  }

  markRoots(collector: Collector): void {
    const { memory, handles } = this.vm;
    for (const cell of handles.cells) {
      const isFreed = memory.word(cell + ArrayLayout.elements + CellLayout.isFreed) !== 0;
      if (!isFreed && !(memory.formOf(cell) & Form.away)) collector.mark(cell);
    }
  }

  markDependents(collector: Collector): void {
    const { memory } = this.vm;
    for (const cell of this.vm.handles.cells) {
      const target = this.targetOf(cell);
      if (target === 0) continue;
      if (!this.isClusterWide && memory.formOf(target) & Form.shared) collector.mark(target);
      if (collector.isMarked(target))
        collector.mark(memory.pointer(cell + ArrayLayout.elements + CellLayout.dependent));
    }
  }

  clearWeak(collector: Collector): void {
    for (const cell of this.vm.handles.cells)
      if (this.vm.memory.word(cell + ArrayLayout.elements + CellLayout.kind) === HandleKind.weak)
        this.clearIfDead(collector, cell);
  }

  forgetDead(collector: Collector): void {
    for (const cell of this.vm.handles.cells) {
      if (collector.isMarked(cell)) this.clearIfDead(collector, cell);
      else this.vm.handles.cells.delete(cell);
    }
  }

  /** The ids of the shared targets that this node has not marked. */
  doubtfulIds(): number[] {
    const { members, byAddress } = this.objects;
    const ids = new Set<number>();
    for (const cell of this.vm.handles.cells) {
      const target = this.targetOf(cell);
      if (target === 0 || this.vm.collector.isMarked(target)) continue;
      const id = members.idAt(target) || byAddress.get(target)?.id;
      if (id) ids.add(id);
    }
    return [...ids];
  }

  /** 0 if this node does not know the object. */
  addressOf(id: number): number {
    return this.objects.members.addressOf(id) || (this.objects.units.get(id)?.object.address ?? 0);
  }

  private targetOf(cell: number): number {
    return this.vm.memory.pointer(cell + ArrayLayout.elements + CellLayout.target);
  }

  private clearIfDead(collector: Collector, cell: number): void {
    const target = this.targetOf(cell);
    if (target !== 0 && collector.isMarked(target)) return;
    this.vm.memory.setPointer(cell + ArrayLayout.elements + CellLayout.target, 0);
    this.vm.memory.setPointer(cell + ArrayLayout.elements + CellLayout.dependent, 0);
  }
}
