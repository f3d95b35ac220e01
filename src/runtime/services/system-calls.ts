// The few calls of the C library that Node lacks: seeking, locking, setting times to the nanosecond, making a pipe,
// watching folders, naming a group, and asking about sessions, processors and a socket's peer.

import { errorName, systemError } from './failures.ts';

const IS_LINUX = process.platform === 'linux';
const CURRENT_DIRECTORY = IS_LINUX ? -100 : -2;
const NO_FOLLOW = IS_LINUX ? 0x100 : 0x20;
const SET_LOCK = 6;
const SET_DESCRIPTOR_FLAGS = 2;
const CLOSE_ON_EXEC = 1n;
const NONBLOCKING_AND_CLOSE_ON_EXEC = 0x8_0800;
const RegionLayout = { kind: 0, start: 8, length: 16, end: 32 } as const;

/** Seconds and nanoseconds of the last access, then of the last write. */
export type FileTimes = readonly bigint[];

function load() {
  const ffi = process.getBuiltinModule('node:ffi');
  const { lib, functions } = ffi.dlopen(null, {
    lseek: { arguments: ['i32', 'i64', 'i32'], return: 'i64' },
    flock: { arguments: ['i32', 'i32'], return: 'i32' },
    fcntl: { arguments: ['i32', 'i32', 'pointer'], return: 'i32' },
    pipe: { arguments: ['buffer'], return: 'i32' },
    getsid: { arguments: ['i32'], return: 'i32' },
    getsockopt: { arguments: ['i32', 'i32', 'i32', 'buffer', 'buffer'], return: 'i32' },
    getgrgid: { arguments: ['u32'], return: 'pointer' },
    futimens: { arguments: ['i32', 'buffer'], return: 'i32' },
    utimensat: { arguments: ['i32', 'string', 'buffer', 'i32'], return: 'i32' },
  });
  const errno = lib.getFunction(IS_LINUX ? '__errno_location' : '__error', { return: 'pointer' })();
  return { ffi, lib, functions, lastError: (): number => ffi.getInt32(errno) };
}

let library: ReturnType<typeof load> | undefined;

function checked(call: (functions: ReturnType<typeof load>['functions']) => number | bigint): number {
  library ??= load();
  const result = call(library.functions);
  if (result < 0) throw systemError(errorName(library.lastError()));
  return Number(result);
}

const timeBytes = (times: FileTimes): Buffer => Buffer.from(BigInt64Array.from(times, BigInt).buffer);

export const seek = (descriptor: number, offset: bigint, origin: number): number =>
  checked(({ lseek }) => lseek(descriptor, BigInt(offset), origin));

/** If `operation` asks to wait, the whole node does. */
export const lockFile = (descriptor: number, operation: number): number =>
  checked(({ flock }) => flock(descriptor, operation));

export function lockRegion(descriptor: number, start: bigint, length: bigint, kind: number): number {
  if (!IS_LINUX) throw systemError('ENOTSUP');
  const region = Buffer.alloc(RegionLayout.end);
  region.writeInt16LE(kind, RegionLayout.kind);
  region.writeBigInt64LE(BigInt(start), RegionLayout.start);
  region.writeBigInt64LE(BigInt(length), RegionLayout.length);
  return checked(({ fcntl }) => fcntl(descriptor, SET_LOCK, region));
}

export const setFileTimes = (descriptor: number, times: FileTimes): number =>
  checked(({ futimens }) => futimens(descriptor, timeBytes(times)));

export const setPathTimes = (path: string, times: FileTimes): number =>
  checked(({ utimensat }) => utimensat(CURRENT_DIRECTORY, path, timeBytes(times), NO_FOLLOW));

/** Returns the end for reading, and the end for writing. No child process inherits either. */
export function createPipe(): number[] {
  const ends = new Int32Array(2);
  checked(({ pipe }) => pipe(ends));
  // Elsewhere Node closes all other descriptors in a child.
  if (IS_LINUX) for (const end of ends) checked(({ fcntl }) => fcntl(end, SET_DESCRIPTOR_FLAGS, CLOSE_ON_EXEC));
  return [...ends];
}

const WATCH_CALLS = {
  inotify_init1: { arguments: ['i32'], return: 'i32' },
  inotify_add_watch: { arguments: ['i32', 'string', 'u32'], return: 'i32' },
  inotify_rm_watch: { arguments: ['i32', 'i32'], return: 'i32' },
} as const;

function watchCalls() {
  if (!IS_LINUX) throw systemError('ENOTSUP');
  library ??= load();
  return library.lib.getFunctions(WATCH_CALLS);
}

/** A descriptor from which the changes are read, without blocking. */
export const createWatcher = (): number => checked(() => watchCalls().inotify_init1(NONBLOCKING_AND_CLOSE_ON_EXEC));

export const addWatch = (descriptor: number, path: string, events: number): number =>
  checked(() => watchCalls().inotify_add_watch(descriptor, path, events >>> 0));

export const removeWatch = (descriptor: number, watch: number): number =>
  checked(() => watchCalls().inotify_rm_watch(descriptor, watch));

export function groupName(groupId: number): string | undefined {
  library ??= load();
  const { ffi, functions } = library;
  // The name is the first field of `struct group`.
  const group = functions.getgrgid(groupId);
  return group ? (ffi.toString(ffi.getUint64(group)) ?? undefined) : undefined;
}

export const sessionId = (): number => checked(({ getsid }) => getsid(0));

const PEER_CREDENTIALS = { level: 1, option: 17 } as const;

/** The user at the other end of a Unix socket. */
export function peerUserId(descriptor: number): number {
  if (!IS_LINUX) throw systemError('ENOTSUP');
  const credentials = new Uint32Array(3);
  checked(({ getsockopt }) =>
    getsockopt(
      descriptor,
      PEER_CREDENTIALS.level,
      PEER_CREDENTIALS.option,
      credentials,
      Uint32Array.of(credentials.byteLength),
    ),
  );
  return credentials[1];
}

const AFFINITY_BYTES = 128;
const AFFINITY_CALL = { arguments: ['i32', 'u64', 'buffer'], return: 'i32' } as const;

/** Returns the bits of the first 64 processors, after setting them if `mask` is given. */
export function affinity(processId: number, mask?: Uint8Array): Uint8Array {
  if (!IS_LINUX) throw systemError('ENOTSUP');
  const bytes = Buffer.alloc(AFFINITY_BYTES);
  if (mask) bytes.set(mask);
  library ??= load();
  const call = library.lib.getFunction(mask ? 'sched_setaffinity' : 'sched_getaffinity', AFFINITY_CALL);
  checked(() => call(processId, BigInt(AFFINITY_BYTES), bytes));
  return bytes.subarray(0, 8);
}
