// Thread statics that go with a shipped call, and come back with its return.

import { followsItsThread } from '../src/rewrite/class-policy.ts';
import { layoutOf } from '../src/types/layout.ts';
import { Header, REFERENCE_SIZE } from '../src/types/object-layout.ts';
import type { Type } from '../src/types/type.ts';
import type { Packer, ParcelContext, Unpacker } from './heap/parcels.ts';
import { contentShapeOf } from './heap/shapes.ts';

/** The key of a class, and the contents of its holder. */
export type WireStatics = readonly (readonly [owner: string, bytes: Uint8Array])[];

const sizeOfContents = (holder: Type): number => layoutOf(holder).size - Header.size;

export class ThreadStatics {
  private readonly context: ParcelContext;
  /** Of the holders that the node has so far, those that travel, each with its index. */
  private readonly travelling: [holder: Type, index: number][] = [];
  private examined = 0;

  constructor(context: ParcelContext) {
    this.context = context;
  }

  /** The running thread's. A holder that is all zero is left out, unless it was `received`. */
  pack(packer: Packer, received: WireStatics = []): WireStatics {
    const { vm, names } = this.context;
    const { threadStatics } = vm.tables;
    for (; this.examined < threadStatics.length; this.examined++) {
      const holder = threadStatics[this.examined];
      if (followsItsThread(holder.element)) this.travelling.push([holder, this.examined]);
    }
    const packed: WireStatics[number][] = [];
    for (const [holder, index] of this.travelling) {
      const object = vm.memory.pointer(this.slotAt(index));
      if (object === 0) continue;
      const key = names.keyOf(holder.element);
      const bytes = vm.memory.slice(object + Header.size, sizeOfContents(holder));
      if (bytes.some(Boolean) || received.some(([owner]) => owner === key))
        packed.push([key, packer.contents(bytes, contentShapeOf(holder))]);
    }
    return packed;
  }

  /** Into the running thread's. */
  unpack(statics: WireStatics, unpacker: Unpacker): void {
    const { vm, names } = this.context;
    const { memory, tables } = vm;
    for (const [key, bytes] of statics) {
      const holder = vm.system.threadStatics(names.typeAt(key));
      const slot = this.slotAt(tables.threadStaticsIndexOf(holder));
      if (memory.pointer(slot) === 0) memory.setPointer(slot, vm.objects.create(holder));
      const contents = memory.pointer(slot) + Header.size;
      memory.bytes.set(unpacker.contents(bytes, contentShapeOf(holder)), contents);
      memory.noteWrite(contents, bytes.length);
    }
  }

  private slotAt(index: number): number {
    return this.context.vm.scheduler.current.stackTop + REFERENCE_SIZE * index;
  }
}
