// The system calls under `System.IO`. The origin makes them, so a descriptor means the same on every node.

import { constants } from 'node:fs';
import { ORIGIN } from '../../runtime/cluster.ts';
import { type Failure, type FileStatus, isFailure } from '../../runtime/services/files.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { NativeTable } from '../members.ts';
import { fail, resultOf } from './errors.ts';

/** The library's own `O_` flags, above the access mode. */
const OPEN_FLAGS = [
  [0x20, constants.O_CREAT],
  [0x40, constants.O_EXCL],
  [0x80, constants.O_TRUNC],
  [0x100, constants.O_SYNC],
  [0x200, constants.O_NOFOLLOW],
];
const ACCESS_MODE = 3;

const StatusLayout = {
  flags: 0,
  mode: 4,
  uid: 8,
  gid: 12,
  size: 16,
  times: 24,
  device: 88,
  rawDevice: 96,
  inode: 104,
  userFlags: 112,
} as const;
const HAS_BIRTH_TIME = 1;
const NS_PER_SECOND = 1_000_000_000n;
const FILE_TYPE_MASK = 0xf000;
const SEEKABLE_TYPES = [0x8000, 0x6000];
const SEEK_CURRENT = 1;

const EntryLayout = { name: 0, nameLength: 8, kind: 12 } as const;
const ENTRY_KINDS = { other: 0, directory: 4, file: 8, link: 10 };

interface Listing {
  readonly entries: { name: string; kind: keyof typeof ENTRY_KINDS }[];
}

/** By handle, which is also the buffer for the current name. */
const listings = new Map<number, Listing>();
const MAX_NAME_BYTES = 1024;

function storeStatus(vm: Vm, output: number, outcome: FileStatus | Failure): number {
  const { memory } = vm;
  return resultOf(vm, outcome, (status) => {
    memory.slice(output, StatusLayout.userFlags + 4).fill(0);
    memory.write('i32', output + StatusLayout.flags, HAS_BIRTH_TIME);
    for (const field of ['mode', 'uid', 'gid'] as const)
      memory.write('i32', output + StatusLayout[field], status[field]);
    for (const field of ['size', 'device', 'inode'] as const)
      memory.write('i64', output + StatusLayout[field], BigInt.asIntN(64, BigInt(status[field])));
    for (const [index, time] of status.times.entries()) {
      memory.write('i64', output + StatusLayout.times + 16 * index, BigInt(time) / NS_PER_SECOND);
      memory.write('i64', output + StatusLayout.times + 16 * index + 8, BigInt(time) % NS_PER_SECOND);
    }
    return 0;
  });
}

function* read(vm: Vm, descriptor: number, buffer: number, count: number, position?: bigint): Steps<number> {
  const kind = position === undefined ? 'block' : 'remote';
  const bytes = yield* vm.services.await(
    kind,
    ORIGIN,
    'readFile',
    descriptor,
    count,
    position === undefined ? undefined : Number(position),
  );
  if (isFailure(bytes)) return fail(vm, bytes.error);
  yield* vm.writeBytes(buffer, bytes);
  return bytes.length;
}

function* write(vm: Vm, descriptor: number, buffer: number, count: number, position?: bigint): Steps<number> {
  const bytes = yield* vm.readBytes(buffer, count);
  const outcome = yield* vm.services.ask(
    ORIGIN,
    'writeFile',
    descriptor,
    bytes,
    position === undefined ? undefined : Number(position),
  );
  return resultOf(vm, outcome, (written) => written);
}

/** The library keeps file positions itself, and asks only whether a file can seek at all. */
function* seek(vm: Vm, descriptor: number, offset: bigint, whence: number): Steps<number> {
  const status = yield* vm.services.ask(ORIGIN, 'statusOfFile', descriptor);
  if (isFailure(status)) return fail(vm, status.error);
  if (!SEEKABLE_TYPES.includes(status.mode & FILE_TYPE_MASK)) return fail(vm, 'ESPIPE');
  return Number(offset) + (whence > SEEK_CURRENT ? Number(status.size) : 0);
}

function* openDirectory(vm: Vm, path: number): Steps<number> {
  const entries = yield* vm.services.ask(ORIGIN, 'listDirectory', vm.memory.utf8(path));
  if (isFailure(entries)) return fail(vm, entries.error) + 1;
  const handle = vm.native.allocate(MAX_NAME_BYTES);
  listings.set(handle, { entries: entries.reverse() });
  return handle;
}

function readDirectory({ memory }: Vm, handle: number, output: number): number {
  const entry = listings.get(handle)?.entries.pop();
  if (!entry) return -1;
  memory.setPointer(output + EntryLayout.name, handle);
  memory.write(
    'i32',
    output + EntryLayout.nameLength,
    memory.slice(handle, MAX_NAME_BYTES).write(`${entry.name}\0`) - 1,
  );
  memory.write('i32', output + EntryLayout.kind, ENTRY_KINDS[entry.kind]);
  return 0;
}

function* currentDirectory(vm: Vm, buffer: number, size: number): Steps<number> {
  const path = yield* vm.services.ask(ORIGIN, 'currentDirectory');
  if (isFailure(path) || Buffer.byteLength(path) >= size) return fail(vm, isFailure(path) ? path.error : 'ERANGE') + 1;
  yield* vm.writeBytes(buffer, Buffer.from(`${path}\0`));
  return buffer;
}

function* simply(vm: Vm, steps: Steps<unknown>): Steps<number> {
  return resultOf(vm, yield* steps);
}

export const FILE_NATIVES: NativeTable = {
  SystemNative_Open: function* (vm, path: number, flags: number, mode: number) {
    const hostFlags = OPEN_FLAGS.reduce(
      (all, [ours, hosts]) => (flags & ours ? all | hosts : all),
      flags & ACCESS_MODE,
    );
    return resultOf(
      vm,
      yield* vm.services.ask(ORIGIN, 'openFile', vm.memory.utf8(path), hostFlags, mode),
      (descriptor) => descriptor,
    );
  },
  SystemNative_Close: (vm, descriptor: number) => simply(vm, vm.services.ask(ORIGIN, 'closeFile', descriptor)),
  SystemNative_Read: read,
  SystemNative_PRead: read,
  SystemNative_Write: write,
  SystemNative_PWrite: write,
  SystemNative_LSeek: seek,
  SystemNative_FStat: function* (vm, descriptor: number, output: number) {
    return storeStatus(vm, output, yield* vm.services.ask(ORIGIN, 'statusOfFile', descriptor));
  },
  SystemNative_Stat: function* (vm, path: number, output: number) {
    return storeStatus(vm, output, yield* vm.services.ask(ORIGIN, 'statusOfPath', vm.memory.utf8(path), true));
  },
  SystemNative_LStat: function* (vm, path: number, output: number) {
    return storeStatus(vm, output, yield* vm.services.ask(ORIGIN, 'statusOfPath', vm.memory.utf8(path), false));
  },
  SystemNative_FTruncate: (vm, descriptor: number, length: bigint) =>
    simply(vm, vm.services.ask(ORIGIN, 'truncateFile', descriptor, Number(length))),
  SystemNative_FSync: (vm, descriptor: number) => simply(vm, vm.services.ask(ORIGIN, 'flushFile', descriptor)),
  // These are advice, and the library goes on where the file system does not take it.
  SystemNative_FLock: (vm) => fail(vm, 'ENOTSUP'),
  SystemNative_FAllocate: (vm) => fail(vm, 'ENOTSUP'),
  SystemNative_PosixFAdvise: () => 0,
  SystemNative_GetFileSystemType: () => 0,
  SystemNative_OpenDir: openDirectory,
  SystemNative_ReadDir: readDirectory,
  SystemNative_CloseDir: (vm, handle: number) => {
    listings.delete(handle);
    vm.native.free(handle);
    return 0;
  },
  SystemNative_MkDir: (vm, path: number, mode: number) =>
    simply(vm, vm.services.ask(ORIGIN, 'makeDirectory', vm.memory.utf8(path), mode)),
  SystemNative_RmDir: (vm, path: number) =>
    simply(vm, vm.services.ask(ORIGIN, 'removeDirectory', vm.memory.utf8(path))),
  SystemNative_Unlink: (vm, path: number) => simply(vm, vm.services.ask(ORIGIN, 'removeFile', vm.memory.utf8(path))),
  SystemNative_Rename: (vm, from: number, to: number) =>
    simply(vm, vm.services.ask(ORIGIN, 'renameFile', vm.memory.utf8(from), vm.memory.utf8(to))),
  SystemNative_Access: (vm, path: number, mode: number) =>
    simply(vm, vm.services.ask(ORIGIN, 'checkAccess', vm.memory.utf8(path), mode)),
  SystemNative_ReadLink: function* (vm, path: number, buffer: number, size: number) {
    const target = yield* vm.services.ask(ORIGIN, 'readLink', vm.memory.utf8(path));
    return resultOf(vm, target, (text) => vm.memory.slice(buffer, size).write(text));
  },
  SystemNative_GetCwd: currentDirectory,
  SystemNative_ChDir: (vm, path: number) =>
    simply(vm, vm.services.ask(ORIGIN, 'changeDirectory', vm.memory.utf8(path))),
  SystemNative_CanGetHiddenFlag: () => 0,
  SystemNative_LChflagsCanSetHiddenFlag: () => 0,
};
