// `malloc`. On several nodes a block is a pinned `byte[]`, so that a pointer into it can be shared like a reference.

import { ElementType } from '../../metadata/flags.ts';
import { HandleKind } from '../../runtime/handles.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import { ManagedError } from '../../types/errors.ts';
import { ArrayLayout, alignUp, MAX_ARRAY_LENGTH } from '../../types/object-layout.ts';
import type { NativeTable } from '../members.ts';

/** The start of a block's array says who pins it, and has a mark until it is freed. */
const Prefix = { node: 0, handle: 4, mark: 8, size: 16 } as const;
const MARK = Buffer.from('\xb1ock\x9e\x37\x79\xb9', 'latin1');
const MIN_ALIGNMENT = 16;

/** Returns 0 if there is no room. It may start a collection. */
export function allocateBlock(vm: Vm, size: number, alignment = MIN_ALIGNMENT): number {
  const { cluster, memory, system } = vm;
  const length = Prefix.size + size + Math.max(0, alignment - MIN_ALIGNMENT);
  // `native` aligns a block to its size.
  if (!cluster.isDistributed || size < 0 || length > MAX_ARRAY_LENGTH)
    return size < 0 ? 0 : vm.native.allocate(Math.max(size, alignment));
  try {
    const array = vm.allocating(() => vm.objects.vector(system.vector(system.primitive(ElementType.u1)), length));
    const prefix = array + ArrayLayout.elements;
    memory.setWord(prefix + Prefix.node, cluster.self);
    memory.setWord(prefix + Prefix.handle, vm.handles.allocate(HandleKind.pinned, array));
    memory.bytes.set(MARK, prefix + Prefix.mark);
    return alignUp(prefix + Prefix.size, alignment);
  } catch (error) {
    if (error instanceof ManagedError) return 0;
    throw error;
  }
}

/** Whether an object, as this node last saw it, is a block that has not been freed. */
export const isLiveBlock = ({ memory }: Vm, object: number): boolean =>
  MARK.equals(memory.slice(object + ArrayLayout.elements + Prefix.mark, MARK.length));

export const isStartOfBlock = (vm: Vm, object: number, address: number): boolean =>
  address === object + ArrayLayout.elements + Prefix.size && isLiveBlock(vm, object);

/** A block of no bytes ends where its array does. */
const arrayOf = (vm: Vm, address: number): number =>
  address === 0 || vm.native.sizeOf(address) > 0 ? 0 : vm.heap.objectAt(address - 1);

function* unpin(vm: Vm, array: number): Steps {
  const prefix = yield* vm.readBytes(array + ArrayLayout.elements, Prefix.size);
  yield* vm.writeBytes(array + ArrayLayout.elements + Prefix.mark, Buffer.alloc(MARK.length));
  vm.services.notify(prefix.readUInt32LE(Prefix.node), 'freeHandle', prefix.readUInt32LE(Prefix.handle));
}

export function freeBlock(vm: Vm, address: number): Steps | undefined {
  const { libraryHeap } = vm.native;
  if (libraryHeap?.holds(address)) return libraryHeap.free(address);
  const array = arrayOf(vm, address);
  if (array !== 0) return unpin(vm, array);
  vm.native.free(address);
  return undefined;
}

export function* reallocate(vm: Vm, old: number, size: number, alignment = MIN_ALIGNMENT): Steps<number> {
  const { libraryHeap } = vm.native;
  if (libraryHeap?.holds(old)) {
    const moved = libraryHeap.reallocate(old, size);
    return typeof moved === 'number' ? moved : yield* moved;
  }
  const array = arrayOf(vm, old);
  const oldSize = array === 0 ? vm.native.sizeOf(old) : array + vm.objects.sizeOf(array) - old;
  if (old !== 0 && size <= oldSize && old % alignment === 0) return old;
  const address = allocateBlock(vm, size, alignment);
  if (address === 0) return 0;
  yield* vm.writeBytes(address, yield* vm.readBytes(old, Math.min(size, oldSize)));
  yield* freeBlock(vm, old) ?? [];
  return address;
}

export const MEMORY_NATIVES: NativeTable = {
  SystemNative_Malloc: (vm, size: number) => allocateBlock(vm, size),
  SystemNative_Calloc: (vm, count: number, size: number) => {
    const address = allocateBlock(vm, count * size);
    if (address !== 0) vm.kernel.fill(address, 0, count * size);
    return address;
  },
  SystemNative_Realloc: (vm, old: number, size: number) => reallocate(vm, old, size),
  SystemNative_Free: freeBlock,
  SystemNative_AlignedAlloc: (vm, alignment: number, size: number) => allocateBlock(vm, size, alignment),
  SystemNative_AlignedRealloc: (vm, old: number, alignment: number, size: number) =>
    reallocate(vm, old, size, alignment),
  SystemNative_AlignedFree: freeBlock,
};
