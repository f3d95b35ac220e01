// The limits of this process's control groups, in version 1 and 2. A container's limits are these.

import { dirname, join, relative } from 'node:path';
import { readKernelFile } from '../../../bin/process-limits.js';

/** Version 1 has a number near 2^63 for "no limit". */
const UNLIMITED_BYTES = 2 ** 60;

export type FileReader = (path: string) => string;

export interface MemoryLimit {
  readonly bytes: number;
  /** What all processes under the limit have now, without the pages of files, which the kernel can take back. */
  usedBytes(): number;
}

interface Group {
  readonly version: 1 | 2;
  /** The process's own, and then each above it that is mounted. */
  readonly folders: string[];
}

const unescaped = (text: string): string =>
  text.replace(/\\([0-7]{3})/g, (_, digits) => String.fromCharCode(Number.parseInt(digits, 8)));

function findGroup(controller: 'memory' | 'cpu', read: FileReader): Group | undefined {
  const memberships = Array.from(read('/proc/self/cgroup').matchAll(/^\d+:([^:\n]*):(.*)$/gm));
  const old = memberships.find(([, controllers]) => controllers.split(',').includes(controller));
  const path = (old ?? memberships.find(([, controllers]) => controllers === ''))?.[2];
  if (path === undefined) return undefined;
  const mounts = Array.from(
    read('/proc/self/mountinfo').matchAll(/^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$/gm),
  ).filter(([, , , type, options]) => (old ? options.split(',').includes(controller) : type === 'cgroup2'));
  // A container may have only its own group mounted, while its path is still given from the host's root.
  const inside = ([, root]: RegExpExecArray): string => relative(unescaped(root), path);
  const mount = mounts.findLast((each) => !inside(each).startsWith('..')) ?? mounts.at(-1);
  if (!mount) return undefined;
  const folders = [unescaped(mount[2])];
  for (let below = inside(mount); !/^(\.\.|\.?$)/.test(below); below = dirname(below))
    folders.splice(-1, 0, join(unescaped(mount[2]), below));
  return { version: old ? 1 : 2, folders };
}

const statistic = (text: string, name: string): number =>
  Number(new RegExp(`^${name} (\\d+)`, 'm').exec(text)?.[1] ?? 0);

/** The tightest, if there is any. */
export function findMemoryLimit(read: FileReader = readKernelFile): MemoryLimit | undefined {
  const group = findGroup('memory', read);
  if (!group) return undefined;
  const isOld = group.version === 1;
  const statistics = (folder: string): string => read(join(folder, 'memory.stat'));
  const [own] = group.folders;
  const limits = group.folders.map((folder) => ({
    folder,
    bytes: Number.parseInt(read(join(folder, isOld ? 'memory.limit_in_bytes' : 'memory.max')), 10),
  }));
  // It tells of the groups above, which may not be mounted.
  if (isOld) limits.push({ folder: own, bytes: statistic(statistics(own), 'hierarchical_memory_limit') });
  const [tightest] = limits
    .filter(({ bytes }) => bytes > 0 && bytes < UNLIMITED_BYTES)
    .sort((left, right) => left.bytes - right.bytes);
  if (!tightest) return undefined;
  const usedBytes = (): number => {
    const text = statistics(tightest.folder);
    const [anonymous, shared] = isOld ? ['total_rss', 'total_shmem'] : ['anon', 'shmem'];
    return statistic(text, anonymous) + statistic(text, shared);
  };
  return { bytes: tightest.bytes, usedBytes };
}

/** How many processors' time the process may use, which need not be a whole number. */
export function findProcessorQuota(read: FileReader = readKernelFile): number {
  const group = findGroup('cpu', read);
  const quotas = group?.folders.map((folder) => {
    const files = group.version === 1 ? ['cpu.cfs_quota_us', 'cpu.cfs_period_us'] : ['cpu.max'];
    const [quota, period] = files.flatMap((file) => read(join(folder, file)).trim().split(' ')).map(Number);
    return quota / period;
  });
  return Math.min(...(quotas ?? []).filter((quota) => quota > 0));
}
