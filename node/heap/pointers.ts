// Pointers in shared memory. One that points into an object travels as that object and an offset, and so points into
// the receiver's copy. On several nodes `malloc` gives out objects too.
//
// The collector does not follow pointers. So a node keeps each object that it has sent or received a pointer into,
// until the object's home has collected it.

import { isCellType } from '../../src/corelib/shared-handles.ts';
import { addressing } from '../../src/ir/addressing.ts';
import { DYNAMIC } from '../../src/ir/memory-map.ts';
import { sharingOf } from '../../src/rewrite/class-policy.ts';
import type { Collector } from '../../src/runtime/collector.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import { creatorOf } from '../../src/sharing/unit.ts';
import { ArrayLayout } from '../../src/types/object-layout.ts';
import { contentShapeOf } from './shapes.ts';
import type { SharedObject, SharedObjects } from './shared-objects.ts';

/**
 * The top 16 bits of a value that stands for something else: its low 32 bits are a position in the parcel's
 * `pointers`. A number that starts with these bits goes there too.
 */
const MARK = 0xa55an;
const MARK_SHIFT = 48n;

export type WirePointer = readonly [row: number, offset: number] | string;

export class Pointers {
  private readonly vm: Vm;
  private readonly objects: SharedObjects;
  private readonly targets = new Map<number, SharedObject>();
  private readonly tellCollected: (ids: number[]) => void;

  constructor(vm: Vm, objects: SharedObjects) {
    this.vm = vm;
    this.objects = objects;
    this.tellCollected = vm.services.broadcasts.channel(
      'collectedTargets',
      (ids: number[]) => {
        for (const id of ids) this.targets.delete(id);
      },
      false,
    );
  }

  /** Whether other nodes may have pointers into objects of this one, which only its pins keep alive. */
  get isLending(): boolean {
    return this.targets.values().some(({ id, type }) => !isCellType(type) && creatorOf(id) === this.vm.cluster.self);
  }

  /** `rowOf` shares an object. An `IntPtr` may be a number, so it counts only if it is a handle, or points among primitives. */
  pack(bits: bigint, mayBeNumber: boolean, table: WirePointer[], rowOf: (object: number) => number): bigint {
    const object = bits < addressing.memorySize ? this.targetOf(Number(bits), mayBeNumber) : 0;
    if (object === 0 && bits >> MARK_SHIFT !== MARK) return bits;
    table.push(object === 0 ? `${bits}` : [rowOf(object), Number(bits) - object]);
    this.keep(object);
    return (MARK << MARK_SHIFT) | BigInt(table.length - 1);
  }

  unpack(bits: bigint, table: readonly WirePointer[], objectAt: (row: number) => number): bigint {
    if (bits >> MARK_SHIFT !== MARK) return bits;
    const pointer = table[Number(BigInt.asUintN(32, bits))];
    if (typeof pointer === 'string') return BigInt(pointer);
    const object = objectAt(pointer[0]);
    this.keep(object);
    return BigInt(object + pointer[1]);
  }

  /** The cluster's collection does this last, so that it does not keep the objects alive at their homes. */
  markCopies(collector: Collector): void {
    for (const { address, anchor } of this.targets.values()) if (!anchor.isHome) collector.mark(address);
  }

  forgetDead(collector: Collector): void {
    const dead = [...this.targets.values().filter(({ address }) => !collector.isMarked(address))].map(({ id }) => id);
    for (const id of dead) this.targets.delete(id);
    if (dead.length > 0) this.tellCollected(dead);
  }

  private targetOf(address: number, mayBeNumber: boolean): number {
    const { heap, tables, system } = this.vm;
    // The end of an array may be the start of the next object, where no pointer points.
    const object = address > DYNAMIC ? heap.objectAt(address - 1) : 0;
    if (object === 0 || address > object + this.vm.objects.sizeOf(object)) return 0;
    const type = tables.typeOf(object);
    if (type === system.string || isCellType(type)) return object;
    if (!mayBeNumber) return sharingOf(type) === 'copy' && type.kind !== 'statics' ? object : 0;
    const isPlain = type.isArray && contentShapeOf(type).special.every(({ kind }) => kind !== 'reference');
    return isPlain && address >= object + ArrayLayout.elements ? object : 0;
  }

  private keep(address: number): void {
    const object = this.objects.lookUp(address);
    if (object) this.targets.set(object.id, object);
    if (object && isCellType(object.type)) this.vm.handles.cells.add(address);
  }
}
