// How large a node's heap may grow: .NET's own settings, which `--max-heap` overrides, and the limits of its process.

import { NARROW_MEMORY_SIZE, useSmallerMemory, useWideAddresses, WIDE_MEMORY_SIZE } from '../ir/addressing.ts';
import { DYNAMIC } from '../ir/memory-map.ts';
import { AddressSpaceError, roomForMemory } from './process/address-space.ts';
import type { MemoryLimit } from './process/cgroups.ts';

type Properties = Readonly<Record<string, string>>;

export const HEAP_LIMIT_PROPERTY = 'System.GC.HeapHardLimit';
export const PROCESSOR_COUNT_PROPERTY = 'DOTNET_PROCESSOR_COUNT';
export const MIN_HEAP_BYTES = 16 << 20;
export const MAX_HEAP_BYTES = WIDE_MEMORY_SIZE - NARROW_MEMORY_SIZE;

/** .NET can limit its three heaps one by one. Here they are one, with the sum. */
const PARTS = ['SOH', 'LOH', 'POH'];

/** Each is a property after `System.GC.`, and a variable after `DOTNET_GC`. */
export const HEAP_SETTINGS = [
  ...['', ...PARTS].flatMap((part) => [`HeapHardLimit${part}`, `HeapHardLimit${part}Percent`]),
  'TotalPhysicalMemory',
];

/** .NET's share of a container's memory. */
const CONTAINER_SHARE = 0.75;
/** What a node takes beside its heap. Under a small limit, the other quarter would not hold it. */
const ENGINE_BYTES = 144 << 20;
/** For stacks, and a heap that is of some use. */
const LEAST_MEMORY_BYTES = DYNAMIC + (128 << 20);

const setting = (properties: Properties, name: string): number =>
  Math.max(0, Number(properties[`System.GC.${name}`] ?? properties[`System.GC.GC${name}`]) || 0);

const total = (properties: Properties, suffix: string): number =>
  setting(properties, `HeapHardLimit${suffix}`) ||
  PARTS.reduce((sum, part) => sum + setting(properties, `HeapHardLimit${part}${suffix}`), 0);

/** Infinite if nothing limits it but the size of linear memory. */
export function heapLimitOf(properties: Properties, group: MemoryLimit | undefined): number {
  const stated = setting(properties, 'TotalPhysicalMemory');
  const percent = total(properties, 'Percent');
  const ofPercent = (): number =>
    ((stated || group?.bytes || process.getBuiltinModule('node:os').totalmem()) * percent) / 100;
  const ofContainer = Math.min(
    CONTAINER_SHARE * (stated || (group?.bytes ?? Number.POSITIVE_INFINITY)),
    (group?.bytes ?? Number.POSITIVE_INFINITY) - ENGINE_BYTES,
  );
  const bytes = total(properties, '') || (percent > 0 && percent < 100 ? ofPercent() : ofContainer);
  return Math.max(Math.floor(bytes), MIN_HEAP_BYTES);
}

/** Wide addresses are slower, so only a limit in bytes asks for them. A share of the machine's memory does not. */
export function chooseAddressing(properties: Properties): void {
  const room = roomForMemory();
  if (total(properties, '') > NARROW_MEMORY_SIZE - DYNAMIC) {
    if (room < WIDE_MEMORY_SIZE) throw new AddressSpaceError('a heap limit above 3.6 GiB');
    useWideAddresses();
  } else if (room < NARROW_MEMORY_SIZE) {
    if (room < LEAST_MEMORY_BYTES) throw new AddressSpaceError('a node');
    useSmallerMemory(room);
  }
}
