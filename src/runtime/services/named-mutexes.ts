// What makes a named mutex one among the processes of the origin's host: a file, and two kinds of lock on it.
//
// Each process that has the mutex open has a shared `flock`, so the first and the last can tell that they are. The
// owner has a lock on a region, and a mark in the file. The system drops the lock when a process dies and the mark
// stays, which tells the next owner that the mutex was abandoned.

import { hash } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { systemError } from './failures.ts';
import { lockFile, lockRegion, sessionId } from './system-calls.ts';

const Lock = { shared: 1, exclusive: 2, withoutWaiting: 4 } as const;
const Region = { write: 1, unlock: 2 } as const;
const { O_CREAT, O_DIRECTORY, O_NOFOLLOW, O_RDONLY, O_RDWR } = fs.constants;
/** Not `TMPDIR`, which differs between processes that must meet. */
const FOLDER = join(process.platform === 'linux' ? '/tmp' : tmpdir(), '.ilmesh-mutexes');
const ANYONE = 0o1777;

export interface MutexName {
  readonly name: string;
  /** Otherwise it is for this login session. */
  readonly isGlobal: boolean;
  readonly isForThisUser: boolean;
}

export const fileNameOf = ({ name, isGlobal, isForThisUser }: MutexName): string =>
  [isForThisUser ? process.geteuid?.() : 'all', isGlobal ? 'global' : sessionId(), hash('sha256', name)].join('-');

function succeeds(lock: () => unknown): boolean {
  try {
    lock();
    return true;
  } catch (error) {
    if (['EAGAIN', 'EWOULDBLOCK', 'EACCES'].includes((error as NodeJS.ErrnoException).code ?? '')) return false;
    throw error;
  }
}

/** Files are made and removed under a lock on the folder, which is held for a few system calls. */
function withFolder<Result>(work: () => Result): Result {
  if (fs.mkdirSync(FOLDER, { recursive: true })) fs.chmodSync(FOLDER, ANYONE);
  const folder = fs.openSync(FOLDER, O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
  try {
    lockFile(folder, Lock.exclusive);
    return work();
  } finally {
    fs.closeSync(folder);
  }
}

export class MutexFile {
  readonly fileName: string;
  /** No other process had it open. */
  readonly isNew: boolean;
  private readonly descriptor: number;

  private constructor(fileName: string, descriptor: number, isNew: boolean) {
    this.fileName = fileName;
    this.descriptor = descriptor;
    this.isNew = isNew;
  }

  /** Undefined if it does not exist, and may not be made. A new one is locked if `isOwned`. */
  static open(name: MutexName, mayCreate: boolean, isOwned: boolean): MutexFile | undefined {
    const fileName = fileNameOf(name);
    const path = join(FOLDER, fileName);
    return withFolder(() => {
      const exists = fs.existsSync(path);
      if (!exists && !mayCreate) return undefined;
      // Linux refuses `O_CREAT` of another user's file in such a folder.
      const descriptor = fs.openSync(path, O_RDWR | O_NOFOLLOW | (exists ? 0 : O_CREAT), 0o600);
      const stats = fs.fstatSync(descriptor);
      if (stats.nlink !== 1 || (name.isForThisUser && stats.uid !== process.geteuid?.())) {
        fs.closeSync(descriptor);
        throw systemError('EACCES');
      }
      if (!exists && !name.isForThisUser) fs.fchmodSync(descriptor, 0o666);
      const isNew = succeeds(() => lockFile(descriptor, Lock.exclusive | Lock.withoutWaiting));
      if (isNew && !mayCreate) return void fs.closeSync(descriptor);
      if (isNew) fs.ftruncateSync(descriptor, 0);
      lockFile(descriptor, Lock.shared);
      const file = new MutexFile(fileName, descriptor, isNew);
      if (isNew && isOwned) file.tryLock();
      return file;
    });
  }

  /** Undefined while another process owns it. */
  tryLock(): { wasAbandoned: boolean } | undefined {
    if (!succeeds(() => lockRegion(this.descriptor, 0n, 1n, Region.write))) return undefined;
    const wasAbandoned = fs.fstatSync(this.descriptor).size > 0;
    fs.ftruncateSync(this.descriptor, 1);
    return { wasAbandoned };
  }

  unlock(isAbandoned: boolean): void {
    if (!isAbandoned) fs.ftruncateSync(this.descriptor, 0);
    lockRegion(this.descriptor, 0n, 1n, Region.unlock);
  }

  close(): void {
    withFolder(() => {
      const isLast = succeeds(() => lockFile(this.descriptor, Lock.exclusive | Lock.withoutWaiting));
      // Only the user who made it may remove it. One that stays is taken as new by the next to open it.
      if (isLast && fs.fstatSync(this.descriptor).uid === process.geteuid?.())
        fs.rmSync(join(FOLDER, this.fileName), { force: true });
      fs.closeSync(this.descriptor);
    });
  }
}
