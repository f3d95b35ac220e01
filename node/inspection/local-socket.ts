// How `ilmesh stacks PID` reaches a run on the same machine: a Unix socket, in a folder that only its user can enter.
//
//   TMPDIR/ilmesh-UID/ORIGIN-LAUNCHER-RANDOM.sock
//
// The name has the process ids of the origin and of the launcher, which are the same unless the launcher has stayed as
// its parent. The origin writes a listing of its threads as JSON to each who asks.

import { lstatSync, mkdirSync, readdirSync, rmSync, unlink } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { newId } from '../../src/protocol/authentication.ts';
import type { ThreadListing } from '../../src/protocol/inspection.ts';
import { inheritance } from '../../src/runtime/process/inheritance.ts';

const SOCKET_NAME = /^(\d+)-(\d+)-[0-9a-f]{12}\.sock$/;
/** A longer one would be cut short, and so be somewhere else. */
const MAX_PATH_BYTES = 103;
const LONGEST_NAME = '/ilmesh-4294967294/4194304-4194304-0123456789ab.sock';
const OTHERS_PERMISSIONS = 0o077;

export interface LocalRun {
  readonly path: string;
  readonly pids: readonly [origin: number, launcher: number];
}

/** Undefined if the folder is not safe: someone else has made it, or can enter it. */
function openFolder(): string | undefined {
  const uid = process.getuid?.();
  const fits = Buffer.byteLength(tmpdir() + LONGEST_NAME) <= MAX_PATH_BYTES;
  const folder = join(fits ? tmpdir() : '/tmp', `ilmesh-${uid}`);
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const status = lstatSync(folder);
    return status.isDirectory() && status.uid === uid && !(status.mode & OTHERS_PERMISSIONS) ? folder : undefined;
  } catch {
    return undefined;
  }
}

const runsIn = (folder: string): LocalRun[] =>
  readdirSync(folder).flatMap((name): LocalRun[] => {
    const [, origin, launcher] = SOCKET_NAME.exec(name) ?? [];
    return origin ? [{ path: join(folder, name), pids: [Number(origin), Number(launcher)] }] : [];
  });

function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** A run that cannot have the socket, as on a read-only disk, goes on without it. It clears up after killed runs. */
export function serveListings(list: () => Promise<ThreadListing>): void {
  const folder = openFolder();
  if (folder === undefined) return;
  const launcher = inheritance.lifeline === undefined ? process.pid : process.ppid;
  const path = join(folder, `${process.pid}-${launcher}-${newId()}.sock`);
  const server = createServer((socket) => {
    socket.on('error', () => {});
    socket.once('data', () => void list().then((listing) => socket.end(JSON.stringify(listing))));
  });
  server.on('error', () => {}).listen(path);
  process.on('exit', () => rmSync(path, { force: true }));
  for (const run of runsIn(folder)) if (!exists(run.pids[0])) void isListening(run);
}

/** A run that was killed has left its socket behind, which is removed. */
function isListening({ path }: LocalRun): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(path, () => {
      socket.destroy();
      resolve(true);
    });
    socket.on('error', ({ code }: NodeJS.ErrnoException) => {
      if (code === 'ECONNREFUSED') unlink(path, () => {});
      resolve(false);
    });
  });
}

/** Those of this user. */
export async function findLocalRuns(): Promise<LocalRun[]> {
  const folder = openFolder();
  if (folder === undefined) return [];
  const runs = runsIn(folder);
  const answers = await Promise.all(runs.map(isListening));
  return runs.filter((_, index) => answers[index]);
}

export function askLocalRun({ path }: LocalRun, signal: AbortSignal): Promise<ThreadListing> {
  const socket = connect({ path, signal });
  socket.write('\n');
  return json(socket) as Promise<ThreadListing>;
}
