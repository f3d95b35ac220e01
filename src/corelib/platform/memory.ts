// `malloc`. Native memory belongs to the node that allocated it.

import type { Vm } from '../../runtime/vm.ts';
import type { NativeTable } from '../members.ts';

function reallocate(vm: Vm, old: number, size: number): number {
  const { native } = vm;
  const oldSize = native.sizeOf(old);
  if (old !== 0 && size <= oldSize) return old;
  const address = native.allocate(size);
  if (address === 0) return 0;
  vm.kernel.copy(address, old, oldSize);
  native.free(old);
  return address;
}

const free = (vm: Vm, address: number): void => vm.native.free(address);

// An allocation is aligned to its size, up to a block.
export const MEMORY_NATIVES: NativeTable = {
  SystemNative_Malloc: (vm, size: number) => vm.native.allocate(size),
  SystemNative_Calloc: (vm, count: number, size: number) => {
    const address = vm.native.allocate(count * size);
    if (address !== 0) vm.kernel.fill(address, 0, count * size);
    return address;
  },
  SystemNative_Realloc: reallocate,
  SystemNative_Free: free,
  SystemNative_AlignedAlloc: (vm, alignment: number, size: number) => vm.native.allocate(Math.max(alignment, size)),
  SystemNative_AlignedRealloc: (vm, old: number, alignment: number, size: number) =>
    reallocate(vm, old, Math.max(alignment, size)),
  SystemNative_AlignedFree: free,
};
