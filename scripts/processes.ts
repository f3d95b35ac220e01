// Looks at the processes of a run, through Linux's /proc.

import { readdirSync, readFileSync } from 'node:fs';

/** A field of a process's status, unless the process has gone. */
function statusOf(pid: number, field: string): string | undefined {
  try {
    return new RegExp(`^${field}:\\s+(\\S+)`, 'm').exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1];
  } catch {
    return undefined;
  }
}

export const isRunning = (pid: number): boolean => ![undefined, 'Z', 'X'].includes(statusOf(pid, 'State'));

export const isStopped = (pid: number): boolean => statusOf(pid, 'State') === 'T';

export const peakResidentBytes = (pid: number): number => Number(statusOf(pid, 'VmHWM') ?? 0) * 1024;

/** Parents come before their children. */
export function descendantsOf(ancestor: number): number[] {
  const pids = readdirSync('/proc').map(Number).filter(Number.isInteger);
  const children = Map.groupBy(pids, (pid) => Number(statusOf(pid, 'PPid')));
  const below = (parent: number): number[] => (children.get(parent) ?? []).flatMap((pid) => [pid, ...below(pid)]);
  return below(ancestor);
}
