// The program's open files. It reaches no descriptor but those that it opened, and the standard streams.

import * as fs from 'node:fs';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { isatty } from 'node:tty';
import { promisify } from 'node:util';
import { attempt, systemError } from './failures.ts';
import { statusOf, timeArgument } from './file-status.ts';
import type { ProcessState } from './process-state.ts';
import type { StandardInput } from './standard-input.ts';

export type LockKind = 'shared' | 'exclusive' | 'none';

interface OpenFile {
  /** Its device and inode. */
  readonly identity: string;
  readonly isSeekable: boolean;
  /** Node cannot seek, so once the program has, the position is kept here. */
  position: number | undefined;
  lock: LockKind;
  /** The descriptor, and each mapping of it. */
  users: number;
}

const STANDARD_INPUT = 0;
const STANDARD_OUTPUT = 1;
const STANDARD_ERROR = 2;
const MAX_RETRY_MS = 16;
const COPY_CHUNK_SIZE = 1 << 20;
const PERMISSION_BITS = 0o777;

const isBusy = (error: unknown): boolean => (error as NodeJS.ErrnoException).code === 'EAGAIN';

/** Retries while a pipe or device is not ready, so that only the calling thread waits. */
function whenReady<Result>(action: () => Result): Result | Promise<Result> {
  const retry = async (): Promise<Result> => {
    for (let delayMs = 1; ; delayMs = Math.min(2 * delayMs, MAX_RETRY_MS)) {
      await setTimeout(delayMs);
      try {
        return action();
      } catch (error) {
        if (!isBusy(error)) throw error;
      }
    }
  };
  try {
    return action();
  } catch (error) {
    if (!isBusy(error)) throw error;
    return retry();
  }
}

function describe(descriptor: number): OpenFile {
  const stats = fs.fstatSync(descriptor, { bigint: true });
  const isSeekable = !stats.isFIFO() && !stats.isSocket() && !(stats.isCharacterDevice() && isatty(descriptor));
  return { identity: `${stats.dev}:${stats.ino}`, isSeekable, position: undefined, lock: 'none', users: 1 };
}

function isPipe(path: string): boolean {
  try {
    return fs.statSync(path, { throwIfNoEntry: false })?.isFIFO() ?? false;
  } catch {
    // Opening it gives the error.
    return false;
  }
}

export class Files {
  private readonly open = new Map<number, OpenFile>();
  private readonly state: ProcessState;
  private readonly input: StandardInput;

  constructor(state: ProcessState, input: StandardInput) {
    this.state = state;
    this.input = input;
  }

  readonly services = {
    openFile: attempt((path: string, flags: number, mode: number) => this.openPath(path, flags, mode)),
    closeFile: attempt((descriptor: number) => this.close(descriptor)),
    /** Keeps a file open until one more `closeFile`. */
    retainFile: attempt((descriptor: number) => void this.at(descriptor).users++),
    readFile: attempt((descriptor: number, count: number, position: number | undefined) =>
      this.read(descriptor, count, position),
    ),
    writeFile: attempt((descriptor: number, bytes: Uint8Array, position: number | undefined) =>
      this.write(descriptor, bytes, position),
    ),
    seekFile: attempt((descriptor: number, offset: number, from: 'start' | 'current' | 'end') =>
      this.seek(descriptor, offset, from),
    ),
    lockFile: attempt((descriptor: number, kind: LockKind) => this.lock(descriptor, kind)),
    copyFile: attempt((from: number, to: number) => this.copy(this.checked(from), this.checked(to))),
    isTerminal: (descriptor: number): boolean => isatty(descriptor),
    statusOfFile: attempt((descriptor: number) => statusOf(fs.fstatSync(this.checked(descriptor), { bigint: true }))),
    truncateFile: attempt((descriptor: number, length: number) => fs.ftruncateSync(this.checked(descriptor), length)),
    flushFile: attempt((descriptor: number) => promisify(fs.fsync)(this.checked(descriptor))),
    setFileMode: attempt((descriptor: number, mode: number) => fs.fchmodSync(this.checked(descriptor), mode)),
    setFileTimes: attempt((descriptor: number, accessNs: bigint, writeNs: bigint) =>
      fs.futimesSync(this.checked(descriptor), timeArgument(accessNs), timeArgument(writeNs)),
    ),
  };

  private at(descriptor: number): OpenFile {
    return this.open.getOrInsertComputed(descriptor, () => {
      if (descriptor < STANDARD_INPUT || descriptor > STANDARD_ERROR) throw systemError('EBADF');
      const file = describe(descriptor);
      // Making Node's stream for a pipe is what stops writes to it from blocking.
      if (!file.isSeekable && descriptor !== STANDARD_INPUT && !isatty(descriptor))
        void process[descriptor === STANDARD_OUTPUT ? 'stdout' : 'stderr'];
      return file;
    });
  }

  private checked(descriptor: number): number {
    this.at(descriptor);
    return descriptor;
  }

  private openPath(path: string, flags: number, mode: number): number | Promise<number> {
    const openNow = (): number => {
      const descriptor = fs.openSync(path, flags | fs.constants.O_NONBLOCK, mode);
      this.open.set(descriptor, describe(descriptor));
      return descriptor;
    };
    if (!isPipe(path)) return openNow();
    // A named pipe opens when its other end does.
    return promisify(fs.open)(path, flags, mode).then((blocking) => {
      try {
        return openNow();
      } finally {
        fs.closeSync(blocking);
      }
    });
  }

  private close(descriptor: number): void {
    if (descriptor <= STANDARD_ERROR || --this.at(descriptor).users > 0) return;
    this.open.delete(descriptor);
    fs.closeSync(descriptor);
  }

  private read(descriptor: number, count: number, position: number | undefined): Uint8Array | Promise<Uint8Array> {
    const file = this.at(descriptor);
    if (descriptor === STANDARD_INPUT && !file.isSeekable) return this.input.read(count);
    const buffer = Buffer.allocUnsafe(count);
    return whenReady(() => {
      const size = fs.readSync(descriptor, buffer, 0, count, position ?? file.position ?? null);
      if (position === undefined && file.position !== undefined) file.position += size;
      return buffer.subarray(0, size);
    });
  }

  private write(descriptor: number, bytes: Uint8Array, position: number | undefined): number | Promise<number> {
    const file = this.at(descriptor);
    return whenReady(() => {
      try {
        const size = fs.writeSync(descriptor, bytes, 0, bytes.length, position ?? file.position);
        if (position === undefined && file.position !== undefined) file.position += size;
        return size;
      } catch (error) {
        if (descriptor === STANDARD_OUTPUT && (error as NodeJS.ErrnoException).code === 'EPIPE')
          this.state.onOutputClosed();
        throw error;
      }
    });
  }

  private seek(descriptor: number, offset: number, from: 'start' | 'current' | 'end'): number {
    const file = this.at(descriptor);
    if (!file.isSeekable) throw systemError('ESPIPE');
    if (from === 'current' && offset === 0) return file.position ?? 0;
    const position =
      offset + (from === 'start' ? 0 : from === 'end' ? fs.fstatSync(descriptor).size : (file.position ?? 0));
    if (position < 0) throw systemError('EINVAL');
    // The standard streams share their position with other processes.
    if (descriptor > STANDARD_ERROR) file.position = position;
    return position;
  }

  /** `flock`, among the files of this run. Node has no way to lock out other processes. */
  private lock(descriptor: number, kind: LockKind): void {
    const file = this.at(descriptor);
    const conflicts = (other: OpenFile): boolean =>
      other !== file &&
      other.identity === file.identity &&
      other.lock !== 'none' &&
      (kind === 'exclusive' || other.lock === 'exclusive');
    if (kind !== 'none' && this.open.values().some(conflicts)) throw systemError('EAGAIN');
    file.lock = kind;
  }

  /** Copies the contents, the times and the permissions. */
  private async copy(from: number, to: number): Promise<void> {
    const { atimeNs, mtimeNs, mode } = fs.fstatSync(from, { bigint: true });
    for (
      let chunk = await this.read(from, COPY_CHUNK_SIZE, undefined);
      chunk.length > 0;
      chunk = await this.read(from, COPY_CHUNK_SIZE, undefined)
    ) {
      for (let written = 0; written < chunk.length; )
        written += await this.write(to, chunk.subarray(written), undefined);
      await setImmediate();
    }
    try {
      fs.futimesSync(to, timeArgument(atimeNs), timeArgument(mtimeNs));
      fs.fchmodSync(to, Number(mode) & PERMISSION_BITS);
    } catch (error) {
      // A file that one may write need not be one's own.
      if ((error as NodeJS.ErrnoException).code !== 'EPERM') throw error;
    }
  }
}
