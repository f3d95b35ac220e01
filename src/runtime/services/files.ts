// The program's open files. It reaches no descriptor but those that it opened, and those that it inherited.

import * as fs from 'node:fs';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { isatty } from 'node:tty';
import { promisify } from 'node:util';
import { inheritance } from '../process/inheritance.ts';
import { isStream, SharedStream } from '../process/streams.ts';
import { attempt, systemError } from './failures.ts';
import { splitTime, statusOf } from './file-status.ts';
import type { ProcessState } from './process-state.ts';
import type { StandardInput } from './standard-input.ts';
import {
  addWatch,
  createWatcher,
  type FileTimes,
  lockFile,
  lockRegion,
  removeWatch,
  seek,
  setFileTimes,
} from './system-calls.ts';

const STANDARD_INPUT = 0;
const STANDARD_OUTPUT = 1;
const STANDARD_ERROR = 2;
const MAX_RETRY_MS = 16;
const COPY_CHUNK_SIZE = 1 << 20;
/** A node may write `mostBytes` behind at a time, while its file system has `spareBytes` and `margin` times that. */
const Room = { mostBytes: 64 << 20, spareBytes: 256 << 20, margin: 64 } as const;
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

/** A named pipe opens when its other end does. Node cannot exit during that wait, so at exit it becomes that end. */
async function awaitOtherEnd(path: string, flags: number): Promise<number> {
  const release = attempt(() => fs.openSync(path, fs.constants.O_RDWR));
  process.once('exit', release);
  try {
    return await promisify(fs.open)(path, flags);
  } finally {
    process.off('exit', release);
  }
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
  /** By descriptor: one for the program's handle, and one for each mapping. */
  private readonly users = new Map<number, number>();
  /** Those whose writes must be on the disk when they return. */
  private readonly synchronous = new Set<number>();
  /** The inherited descriptors that it has not used yet, and the pipes, sockets and terminals among the others. */
  private readonly unused = new Set([STANDARD_INPUT, STANDARD_OUTPUT, STANDARD_ERROR, ...inheritance.descriptors]);
  private readonly streams = new Map<number, SharedStream>();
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
    retainFile: attempt((descriptor: number) => void this.users.set(descriptor, this.usersOf(descriptor) + 1)),
    readFile: attempt((descriptor: number, count: number, position: number | undefined) =>
      this.read(descriptor, count, position),
    ),
    writeFile: attempt((descriptor: number, bytes: Uint8Array, position: number | undefined) =>
      this.write(descriptor, bytes, position),
    ),
    writeFileWhole: attempt((descriptor: number, bytes: Uint8Array, position: number) => {
      for (let done = 0; done < bytes.length; )
        done += fs.writeSync(this.checked(descriptor), bytes, done, bytes.length - done, position + done);
    }),
    /** How many bytes can be written without waiting to hear whether they were. */
    roomInFile: attempt((descriptor: number) => this.roomIn(descriptor)),
    seekFile: attempt((descriptor: number, offset: bigint, origin: number) =>
      seek(this.checked(descriptor), offset, origin),
    ),
    lockFile: attempt((descriptor: number, operation: number) => lockFile(this.checked(descriptor), operation)),
    lockRegion: attempt((descriptor: number, start: bigint, length: bigint, kind: number) =>
      lockRegion(this.checked(descriptor), start, length, kind),
    ),
    fileSystemOf: attempt((descriptor: number) => fs.statfsSync(`/dev/fd/${this.checked(descriptor)}`).type),
    copyFile: attempt((from: number, to: number) => this.copy(this.checked(from), this.checked(to))),
    openWatcher: attempt(() => {
      const descriptor = createWatcher();
      this.users.set(descriptor, 1);
      return descriptor;
    }),
    addWatch: attempt((descriptor: number, path: string, events: number) =>
      addWatch(this.checked(descriptor), path, events),
    ),
    removeWatch: attempt((descriptor: number, watch: number) => removeWatch(this.checked(descriptor), watch)),
    isTerminal: (descriptor: number): boolean => isatty(descriptor),
    statusOfFile: attempt((descriptor: number) => statusOf(fs.fstatSync(this.checked(descriptor), { bigint: true }))),
    truncateFile: attempt((descriptor: number, length: number) => fs.ftruncateSync(this.checked(descriptor), length)),
    flushFile: attempt((descriptor: number) => promisify(fs.fsync)(this.checked(descriptor))),
    setFileMode: attempt((descriptor: number, mode: number) => fs.fchmodSync(this.checked(descriptor), mode)),
    setFileTimes: attempt((descriptor: number, times: FileTimes) => setFileTimes(this.checked(descriptor), times)),
  };

  private usersOf(descriptor: number): number {
    return this.users.getOrInsertComputed(descriptor, () => {
      if (!this.unused.delete(descriptor)) throw systemError('EBADF');
      if (isStream(descriptor)) this.streams.set(descriptor, new SharedStream(descriptor));
      return 1;
    });
  }

  private checked(descriptor: number): number {
    this.usersOf(descriptor);
    return descriptor;
  }

  private openPath(path: string, flags: number, mode: number): number | Promise<number> {
    const openNow = (): number => {
      const descriptor = fs.openSync(path, flags | fs.constants.O_NONBLOCK, mode);
      this.users.set(descriptor, 1);
      if (flags & fs.constants.O_SYNC) this.synchronous.add(descriptor);
      return descriptor;
    };
    if (!isPipe(path)) return openNow();
    return awaitOtherEnd(path, flags).then((blocking) => {
      try {
        return openNow();
      } finally {
        fs.closeSync(blocking);
      }
    });
  }

  private close(descriptor: number): void {
    if (descriptor <= STANDARD_ERROR) return;
    this.users.set(descriptor, this.usersOf(descriptor) - 1);
    if (this.usersOf(descriptor) > 0) return;
    this.users.delete(descriptor);
    this.synchronous.delete(descriptor);
    this.streams.get(descriptor)?.close();
    this.streams.delete(descriptor);
    inheritance.descriptors.delete(descriptor);
    fs.closeSync(descriptor);
  }

  private read(descriptor: number, count: number, position: number | undefined): Uint8Array | Promise<Uint8Array> {
    const stream = this.streams.get(this.checked(descriptor));
    if (stream && descriptor === STANDARD_INPUT && isatty(descriptor)) return this.input.read(count);
    if (stream && position !== undefined) throw systemError('ESPIPE');
    const buffer = Buffer.allocUnsafe(count);
    const readSome = (): number => stream?.read(buffer) ?? fs.readSync(descriptor, buffer, 0, count, position ?? null);
    return whenReady(() => buffer.subarray(0, readSome()));
  }

  private write(descriptor: number, bytes: Uint8Array, position: number | undefined): number | Promise<number> {
    return whenReady(() => {
      try {
        const stream = this.streams.get(this.checked(descriptor));
        if (stream && position !== undefined) throw systemError('ESPIPE');
        const listeners = descriptor <= STANDARD_ERROR ? this.state.outputListeners : [];
        for (const listener of listeners) listener.beforeWrite?.();
        const count = stream?.write(bytes) ?? fs.writeSync(descriptor, bytes, 0, bytes.length, position);
        for (const listener of listeners) listener.afterWrite(descriptor, bytes.subarray(0, count));
        return count;
      } catch (error) {
        if (descriptor === STANDARD_OUTPUT && (error as NodeJS.ErrnoException).code === 'EPIPE')
          this.state.onOutputClosed();
        throw error;
      }
    });
  }

  private roomIn(descriptor: number): number {
    if (this.synchronous.has(descriptor) || !fs.fstatSync(this.checked(descriptor)).isFile()) return 0;
    const { bavail, bsize } = fs.statfsSync(`/dev/fd/${descriptor}`);
    return Math.max(0, Math.min(Room.mostBytes, Math.floor((bavail * bsize - Room.spareBytes) / Room.margin)));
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
      setFileTimes(to, [atimeNs, mtimeNs].flatMap(splitTime));
      fs.fchmodSync(to, Number(mode) & PERMISSION_BITS);
    } catch (error) {
      // A file that one may write need not be one's own.
      if ((error as NodeJS.ErrnoException).code !== 'EPERM') throw error;
    }
  }
}
