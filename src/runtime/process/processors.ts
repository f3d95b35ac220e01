// How many nodes this machine has room for.

import { availableParallelism } from 'node:os';
import { readKernelFile } from '../../../bin/process-limits.js';
import { findMemoryLimit, findProcessorQuota } from './cgroups.ts';

/** What a node needs beside its heap is then no more than the quarter of a memory limit that .NET leaves aside. */
const LEAST_BYTES_PER_NODE = 512 << 20;

function allowedProcessors(): number {
  const ranges = /^Cpus_allowed_list:\s*(\S+)/m.exec(readKernelFile('/proc/self/status'))?.[1].split(',');
  const sizes = ranges?.map((range) => range.split('-').map(Number)).map(([first, last = first]) => last - first + 1);
  return sizes?.reduce((sum, size) => sum + size) ?? availableParallelism();
}

/** As .NET counts them. Node's own count rounds a quota down, and .NET rounds it up. */
function usableProcessors(): number {
  const quota = findProcessorQuota();
  return Number.isFinite(quota) ? Math.min(allowedProcessors(), Math.ceil(quota)) : availableParallelism();
}

/** One for each processor, or fewer under a tight limit on memory. */
export function usualNodeCount(): number {
  const fitting = Math.floor((findMemoryLimit()?.bytes ?? Number.POSITIVE_INFINITY) / LEAST_BYTES_PER_NODE);
  return Math.max(1, Math.min(usableProcessors(), fitting));
}
