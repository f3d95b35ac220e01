import type { BigIntStats } from 'node:fs';

export interface FileStatus {
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
  readonly size: bigint;
  /** Access, modification and change, in nanoseconds since 1970. */
  readonly times: bigint[];
  readonly device: bigint;
  readonly inode: bigint;
}

export function statusOf(stats: BigIntStats): FileStatus {
  const { mode, uid, gid, size, atimeNs, mtimeNs, ctimeNs, dev, ino } = stats;
  return {
    mode: Number(mode),
    uid: Number(uid),
    gid: Number(gid),
    size,
    times: [atimeNs, mtimeNs, ctimeNs],
    device: dev,
    inode: ino,
  };
}

const NS_PER_SECOND = 1_000_000_000n;

/** Whole seconds, and the nanoseconds after them. */
export function splitTime(timeNs: bigint): [bigint, bigint] {
  const fractionNs = ((timeNs % NS_PER_SECOND) + NS_PER_SECOND) % NS_PER_SECOND;
  return [(timeNs - fractionNs) / NS_PER_SECOND, fractionNs];
}
