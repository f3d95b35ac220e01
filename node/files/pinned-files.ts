// Keeps a run on one build of each of the program's files, though they are rebuilt while it goes on.
//
// Each node reads an assembly when it first needs it, which may be hours after another did. So the origin opens them
// all as it starts. A build tool replaces a file, and the old one can then still be read through that descriptor. If a
// file is overwritten in place its old bytes are gone, and the run ends.

import { type BigIntStats, closeSync, existsSync, fstatSync, openSync, readFileSync } from 'node:fs';
import { RunError } from '../errors.ts';

export interface Pin {
  /** The file, its size and when it was written. */
  readonly identity: string;
  /** When anything about it last changed, which a copy that keeps times does not hide. */
  readonly changedNs: string;
  /** Leads to the origin's descriptor. */
  readonly keptAt: string;
}

/** By path. */
export type Pins = Readonly<Record<string, Pin | undefined>>;

const identityOf = ({ dev, ino, size, mtimeNs }: BigIntStats): string => `${dev} ${ino} ${size} ${mtimeNs}`;

function tryOpen(path: string): number | undefined {
  try {
    return openSync(path, 'r');
  } catch {
    return undefined;
  }
}

const pinned = new Map<string, Pin | undefined>();

/** A file stays pinned until the process ends. One that cannot be opened fails where it is read. */
export function pinFiles(paths: readonly string[]): Pins {
  const pin = (path: string): Pin | undefined => {
    const file = tryOpen(path);
    if (file === undefined) return undefined;
    const stats = fstatSync(file, { bigint: true });
    return { identity: identityOf(stats), changedNs: `${stats.ctimeNs}`, keptAt: `/proc/${process.pid}/fd/${file}` };
  };
  return Object.fromEntries(paths.map((path) => [path, pinned.getOrInsertComputed(path, pin)]));
}

/** In the origin: a path to the file that had this path as the run started. */
export function keptPathOf(path: string): string {
  const keptAt = pinned.get(path)?.keptAt;
  return keptAt && existsSync(keptAt) ? keptAt : path;
}

function readIfSame(path: string, { identity, changedNs }: Pin): Buffer | undefined {
  const file = tryOpen(path);
  if (file === undefined) return undefined;
  try {
    const bytes = readFileSync(file);
    const stats = fstatSync(file, { bigint: true });
    // Losing its name changes that time too.
    return identityOf(stats) === identity && (`${stats.ctimeNs}` === changedNs || stats.nlink === 0n)
      ? bytes
      : undefined;
  } finally {
    closeSync(file);
  }
}

export function readPinned(path: string, pin: Pin): Buffer {
  const bytes = readIfSame(path, pin) ?? readIfSame(pin.keptAt, pin);
  if (bytes) return bytes;
  throw new RunError(
    `${path} was changed during the run, so the nodes could not all load the same code. Build into another folder while a run goes on.`,
  );
}
