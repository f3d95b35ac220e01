// The origin's files and console, as system calls. A failure is an error code such as `ENOENT`.

import * as fs from 'node:fs';
import { isatty } from 'node:tty';
import type { ProcessState } from './process-state.ts';

export type Failure = { readonly error: string };

export const isFailure = (result: unknown): result is Failure =>
  typeof result === 'object' && result !== null && 'error' in result;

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

const STANDARD_OUTPUT = 1;
const STANDARD_ERROR = 2;
const RETRY_MS = 1;

function failureOf(error: unknown): Failure {
  const { code } = error as NodeJS.ErrnoException;
  return { error: code?.startsWith('E') && !code.startsWith('ERR_') ? code : 'EINVAL' };
}

function attempt<Args extends unknown[], Result>(
  action: (...args: Args) => Result,
): (...args: Args) => Result | Failure {
  return (...args) => {
    try {
      return action(...args);
    } catch (error) {
      return failureOf(error);
    }
  };
}

function statusOf(stats: fs.BigIntStats): FileStatus {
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

/** Retries while a pipe or terminal is not ready, so that only the calling thread waits. */
function whenReady<Result>(
  action: () => Result | Failure | Promise<Result | Failure>,
): Result | Failure | Promise<Result | Failure> {
  const retry = (result: Result | Failure): Result | Failure | Promise<Result | Failure> =>
    isFailure(result) && result.error === 'EAGAIN'
      ? new Promise((resolve) => setTimeout(() => resolve(whenReady(action)), RETRY_MS))
      : result;
  const result = action();
  return result instanceof Promise ? result.then(retry) : retry(result);
}

export function createFileServices(state: ProcessState) {
  const write = attempt((descriptor: number, bytes: Uint8Array, position: number | undefined) =>
    fs.writeSync(descriptor, bytes, 0, bytes.length, position),
  );
  const readAt = attempt((descriptor: number, count: number, position: number) => {
    const buffer = Buffer.allocUnsafe(count);
    return buffer.subarray(0, fs.readSync(descriptor, buffer, 0, count, position));
  });
  const readNext = (descriptor: number, count: number): Promise<Uint8Array | Failure> =>
    new Promise((resolve) => {
      fs.read(descriptor, Buffer.allocUnsafe(count), 0, count, null, (error, size, buffer) =>
        resolve(error ? failureOf(error) : buffer.subarray(0, size)),
      );
    });
  return {
    openFile: attempt((path: string, flags: number, mode: number) => fs.openSync(path, flags, mode)),
    closeFile: attempt((descriptor: number) => (descriptor > STANDARD_ERROR ? fs.closeSync(descriptor) : undefined)),
    readFile: (descriptor: number, count: number, position: number | undefined) =>
      position === undefined ? whenReady(() => readNext(descriptor, count)) : readAt(descriptor, count, position),
    writeFile: (descriptor: number, bytes: Uint8Array, position: number | undefined) =>
      whenReady(() => {
        const result = write(descriptor, bytes, position);
        if (descriptor === STANDARD_OUTPUT && isFailure(result) && result.error === 'EPIPE') state.onOutputClosed();
        return result;
      }),
    isTerminal: (descriptor: number): boolean => isatty(descriptor),
    statusOfFile: attempt((descriptor: number) => statusOf(fs.fstatSync(descriptor, { bigint: true }))),
    statusOfPath: attempt((path: string, followsLinks: boolean) =>
      statusOf((followsLinks ? fs.statSync : fs.lstatSync)(path, { bigint: true })),
    ),
    truncateFile: attempt(fs.ftruncateSync),
    flushFile: attempt(fs.fsyncSync),
    listDirectory: attempt((path: string) => {
      // `readdir` sorts its entries; .NET gives them in the file system's order.
      using directory = fs.opendirSync(path);
      const entries: { name: string; kind: 'file' | 'directory' | 'link' | 'other' }[] = [];
      for (let entry = directory.readSync(); entry; entry = directory.readSync()) {
        entries.push({
          name: entry.name,
          kind: entry.isFile() ? 'file' : entry.isDirectory() ? 'directory' : entry.isSymbolicLink() ? 'link' : 'other',
        });
      }
      return entries;
    }),
    makeDirectory: attempt((path: string, mode: number) => void fs.mkdirSync(path, mode)),
    removeDirectory: attempt((path: string) => fs.rmdirSync(path)),
    removeFile: attempt((path: string) => fs.unlinkSync(path)),
    renameFile: attempt((from: string, to: string) => fs.renameSync(from, to)),
    checkAccess: attempt((path: string, mode: number) => fs.accessSync(path, mode)),
    readLink: attempt((path: string) => fs.readlinkSync(path)),
    currentDirectory: attempt(() => process.cwd()),
    changeDirectory: attempt((path: string) => process.chdir(path)),
  };
}
