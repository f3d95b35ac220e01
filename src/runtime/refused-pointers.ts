// A pointer that cannot work on this node arrives as an address in a region that is never open. Using it throws.

import { ACCESS_MAP, GRANULE_SIZE } from '../ir/memory-map.ts';
import { ManagedError } from '../types/errors.ts';
import { Form } from '../types/object-layout.ts';
import type { Vm } from './vm.ts';

/** The pointer is in the middle, so that the fields and elements near it are in the region too. */
const REGION_SIZE = 1 << 18;

/** The start of each region, by the reason that it stands for. */
const regions = new WeakMap<Vm, Map<string, number>>();

/** `what` completes "a pointer to". */
export function refusedPointer(vm: Vm, what: string): number {
  const start = regions
    .getOrInsertComputed(vm, () => new Map())
    .getOrInsertComputed(what, () => {
      const address = vm.native.permanent(REGION_SIZE);
      const closed = Form.unreadable | Form.unwritable | Form.contended;
      vm.kernel.fill(ACCESS_MAP + address / GRANULE_SIZE, closed, REGION_SIZE / GRANULE_SIZE);
      return address;
    });
  return start + REGION_SIZE / 2;
}

/** What `refusedPointer` was given, if the address is one of its own. */
export function refusalAt(vm: Vm, address: number): string | undefined {
  for (const [what, start] of regions.get(vm) ?? []) if (address >= start && address < start + REGION_SIZE) return what;
  return undefined;
}

export function usable(vm: Vm, address: number): number {
  const what = refusalAt(vm, address);
  if (what === undefined) return address;
  throw new ManagedError(
    'System.NotSupportedException',
    `ilmesh cannot follow another node's pointer to ${what}. Keep that data in an array, or run on one node.`,
  );
}
