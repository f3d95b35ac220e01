import type { BigIntStats } from 'node:fs';

export interface FileStatus {
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
  readonly size: bigint;
  /** Access, modification, change and birth, in nanoseconds since 1970. */
  readonly times: bigint[];
  readonly device: bigint;
  readonly inode: bigint;
}

export function statusOf(stats: BigIntStats): FileStatus {
  const { mode, uid, gid, size, atimeNs, mtimeNs, ctimeNs, birthtimeNs, dev, ino } = stats;
  return {
    mode: Number(mode),
    uid: Number(uid),
    gid: Number(gid),
    size,
    times: [atimeNs, mtimeNs, ctimeNs, birthtimeNs],
    device: dev,
    inode: ino,
  };
}

/** Half the gap between two doubles that count seconds since 1970, up to 2038. */
const HALF_STEP_NS = 120n;
const NS_PER_SECOND = 1_000_000_000n;

/**
 * A time for `utimes`, which takes a double. It is rounded up, or `.123` would read back as `.1229999`; and it is text,
 * because Node takes a negative number to mean now.
 */
export function timeArgument(time: bigint): string {
  const timeNs = BigInt(time);
  const fractionNs = timeNs % NS_PER_SECOND;
  return `${Number(timeNs / NS_PER_SECOND) + (fractionNs === 0n ? 0 : Number(fractionNs + HALF_STEP_NS) / 1e9)}`;
}
