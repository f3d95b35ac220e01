// How large a node's heap may grow. It is .NET's own setting, which `--max-heap` overrides.

import { NARROW_MEMORY_SIZE, WIDE_MEMORY_SIZE } from '../ir/addressing.ts';
import { DYNAMIC } from '../ir/memory-map.ts';

export const HEAP_LIMIT_PROPERTY = 'System.GC.HeapHardLimit';
export const MIN_HEAP_BYTES = 16 << 20;
export const MAX_HEAP_BYTES = WIDE_MEMORY_SIZE - NARROW_MEMORY_SIZE;

export function heapLimitOf(properties: Readonly<Record<string, string>>): number | undefined {
  const bytes = Number(properties[HEAP_LIMIT_PROPERTY]);
  return bytes > 0 ? Math.max(bytes, MIN_HEAP_BYTES) : undefined;
}

export const needsWideAddresses = (limitBytes = 0): boolean => limitBytes > NARROW_MEMORY_SIZE - DYNAMIC;
