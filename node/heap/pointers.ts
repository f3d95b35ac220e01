// Pointers in shared memory. One that points into an object travels as that object and an offset, and so points into
// the receiver's copy. `pointer-targets.ts` finds the object. A function pointer travels as its method's name.
//
// The collector does not follow pointers. So a node keeps each object that it has sent or received a pointer into,
// until the object's home has collected it.

import { isCellType } from '../../src/corelib/shared-handles.ts';
import { addressing } from '../../src/ir/addressing.ts';
import { FUNCTION_MARK } from '../../src/ir/memory-map.ts';
import type { Collector } from '../../src/runtime/collector.ts';
import { refusedPointer } from '../../src/runtime/refused-pointers.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import { creatorOf } from '../../src/sharing/unit.ts';
import type { Method } from '../../src/types/members.ts';
import type { Type } from '../../src/types/type.ts';
import { Mirrors } from './mirrors.ts';
import { PointerTargets } from './pointer-targets.ts';
import type { PointerKind } from './shapes.ts';
import type { SharedObject, SharedObjects } from './shared-objects.ts';

/**
 * The top 16 bits of a value that stands for something else: its low 32 bits are a position in the parcel's
 * `pointers`. A number that starts with these bits goes there too.
 */
const MARK = 0xa55an;
const MARK_SHIFT = 48n;

export type WirePointer =
  | readonly [row: number, offset: number]
  /** A number that starts with `MARK`. */
  | string
  | { readonly code: string; readonly isMarked: boolean }
  /** It cannot work on another node, since it points to this. */
  | { readonly refusal: string };

export interface PointerNames {
  /** It shares the object. */
  rowOf(object: number): number;
  keyOfCode(method: Method): string;
}

const FUNCTION_BITS = BigInt(FUNCTION_MARK);

export class Pointers {
  readonly mirrors: Mirrors;
  private readonly vm: Vm;
  private readonly objects: SharedObjects;
  readonly finder: PointerTargets;
  private readonly targets = new Map<number, SharedObject>();
  private readonly tellCollected: (ids: number[]) => void;

  constructor(vm: Vm, objects: SharedObjects) {
    this.vm = vm;
    this.objects = objects;
    this.mirrors = new Mirrors(vm, objects);
    this.finder = new PointerTargets(vm, this.mirrors, (object) =>
      this.targets.has(objects.byAddress.get(object)?.id ?? 0),
    );
    vm.collector.holders.push(this.mirrors);
    vm.scheduler.beforeDispatch.push(() => this.mirrors.reconcile());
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

  pack(bits: bigint, kind: PointerKind, pointee: Type | undefined, table: WirePointer[], names: PointerNames): bigint {
    const pointer = this.describe(bits, kind, pointee, names);
    return pointer === undefined ? bits : (MARK << MARK_SHIFT) | BigInt(table.push(pointer) - 1);
  }

  unpack(
    bits: bigint,
    table: readonly WirePointer[],
    objectAt: (row: number) => number,
    codeAt: (key: string) => Method,
  ): bigint {
    if (bits >> MARK_SHIFT !== MARK) return bits;
    const pointer = table[Number(BigInt.asUintN(32, bits))];
    if (typeof pointer === 'string') return BigInt(pointer);
    if ('refusal' in pointer) return BigInt(refusedPointer(this.vm, pointer.refusal));
    if ('code' in pointer)
      return BigInt(this.vm.compiler.table.slotOf(codeAt(pointer.code))) | (pointer.isMarked ? FUNCTION_BITS : 0n);
    const object = objectAt(pointer[0]);
    this.keep(object);
    return BigInt(this.mirrors.resolve(object, pointer[1]));
  }

  /** The cluster's collection does this last, so that it does not keep the objects alive at their homes. */
  markCopies(collector: Collector): void {
    for (const { address, anchor } of this.targets.values()) if (!anchor.isHome) collector.mark(address);
  }

  forgetDead(collector: Collector): void {
    const dead = [...this.targets.values().filter(({ address }) => !collector.isMarked(address))].map(({ id }) => id);
    for (const id of dead) this.targets.delete(id);
    this.finder.forgetFreeBlocks();
    if (dead.length > 0) this.tellCollected(dead);
  }

  /** Undefined if the bits go as they are. */
  private describe(
    bits: bigint,
    kind: PointerKind,
    pointee: Type | undefined,
    names: PointerNames,
  ): WirePointer | undefined {
    if (bits >> MARK_SHIFT === MARK) return `${bits}`;
    const isMarked = bits >> 32n === FUNCTION_BITS >> 32n;
    if (isMarked || kind === 'function') {
      const method = this.vm.compiler.table.methodAt(Number(isMarked ? bits - FUNCTION_BITS : bits));
      return method && { code: names.keyOfCode(method), isMarked };
    }
    if (kind === 'number') return undefined;
    const target =
      bits < addressing.memorySize ? this.finder.find(Number(bits), kind === 'nativeInt', pointee) : undefined;
    if (target === undefined) return undefined;
    if (typeof target === 'string') return { refusal: target };
    const row = names.rowOf(target.object);
    this.keep(target.object);
    return [row, target.address - target.object];
  }

  private keep(address: number): void {
    const object = this.objects.lookUp(address);
    if (object) this.targets.set(object.id, object);
    if (object && isCellType(object.type)) this.vm.handles.cells.add(address);
  }
}
