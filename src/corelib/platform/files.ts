// The system calls on open files. The origin makes them, so a descriptor means the same on every node.

import { constants } from 'node:fs';
import { ORIGIN } from '../../runtime/cluster.ts';
import { isFailure } from '../../runtime/services/failures.ts';
import { FIRST_SOCKET } from '../../runtime/services/network/services.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { NativeTable } from '../members.ts';
import { type Extent, gather, readExtents, scatter, totalSize } from './buffers.ts';
import { fail, systemCall } from './errors.ts';
import { storeStatus, timesAt } from './file-status.ts';

/** The library's own `O_` flags, above the access mode. */
const OPEN_FLAGS = [
  [0x20, constants.O_CREAT],
  [0x40, constants.O_EXCL],
  [0x80, constants.O_TRUNC],
  [0x100, constants.O_SYNC],
  [0x200, constants.O_NOFOLLOW],
];
const ACCESS_MODE = 3;
const [STANDARD_OUTPUT, STANDARD_ERROR] = [1, 2];

/** The library goes on after a short write. This bounds a message, and the time for which the origin is held. */
const MAX_TRANSFER_SIZE = 8 << 20;

const positionOf = (position: bigint | undefined): number | undefined =>
  position === undefined ? undefined : Number(position);

function* read(vm: Vm, descriptor: number, extents: Extent[], position?: bigint): Steps<number> {
  const kind = position === undefined ? 'block' : 'remote';
  const bytes = yield* vm.services.await(
    kind,
    ORIGIN,
    'readFile',
    descriptor,
    totalSize(extents),
    positionOf(position),
  );
  if (isFailure(bytes)) return fail(vm, bytes.error);
  yield* scatter(vm, extents, bytes);
  return bytes.length;
}

function* write(vm: Vm, descriptor: number, extents: Extent[], position?: bigint): Steps<number> {
  const bytes = yield* gather(vm, extents);
  return yield* systemCall(vm, vm.services.ask(ORIGIN, 'writeFile', descriptor, bytes, positionOf(position)), Number);
}

const readBuffer = (vm: Vm, descriptor: number, address: number, size: number, position?: bigint): Steps<number> =>
  read(vm, descriptor, [{ address, size }], position);

const writeBuffer = (vm: Vm, descriptor: number, address: number, size: number, position?: bigint): Steps<number> =>
  write(vm, descriptor, [{ address, size: Math.min(size, MAX_TRANSFER_SIZE) }], position);

function open(vm: Vm, path: number, flags: number, mode: number): Steps<number> {
  const hostFlags = OPEN_FLAGS.reduce((all, [ours, hosts]) => (flags & ours ? all | hosts : all), flags & ACCESS_MODE);
  return systemCall(vm, vm.services.ask(ORIGIN, 'openFile', vm.memory.utf8(path), hostFlags, mode), Number);
}

export const FILE_NATIVES: NativeTable = {
  SystemNative_Open: open,
  SystemNative_Close: (vm, descriptor: number) =>
    systemCall(vm, vm.services.ask(ORIGIN, descriptor < FIRST_SOCKET ? 'closeFile' : 'closeSocket', descriptor)),
  SystemNative_Read: readBuffer,
  SystemNative_PRead: readBuffer,
  SystemNative_Write: writeBuffer,
  SystemNative_PWrite: writeBuffer,
  SystemNative_PReadV: function* (vm, descriptor: number, vectors: number, count: number, position: bigint) {
    return yield* read(vm, descriptor, yield* readExtents(vm, vectors, count), position);
  },
  SystemNative_PWriteV: function* (vm, descriptor: number, vectors: number, count: number, position: bigint) {
    return yield* write(vm, descriptor, yield* readExtents(vm, vectors, count), position);
  },
  SystemNative_LSeek: (vm, descriptor: number, offset: bigint, origin: number) =>
    systemCall(vm, vm.services.ask(ORIGIN, 'seekFile', descriptor, offset, origin), Number),
  SystemNative_FLock: (vm, descriptor: number, operation: number) =>
    systemCall(vm, vm.services.ask(ORIGIN, 'lockFile', descriptor, operation)),
  SystemNative_LockFileRegion: (vm, descriptor: number, start: bigint, length: bigint, kind: number) =>
    systemCall(vm, vm.services.ask(ORIGIN, 'lockRegion', descriptor, start, length, kind)),
  SystemNative_GetFileSystemType: function* (vm, descriptor: number) {
    const type = yield* vm.services.ask(ORIGIN, 'fileSystemOf', descriptor);
    return isFailure(type) ? 0 : type;
  },
  SystemNative_FStat: (vm, descriptor: number, output: number) =>
    storeStatus(
      vm,
      output,
      vm.services.ask(ORIGIN, descriptor < FIRST_SOCKET ? 'statusOfFile' : 'statusOfSocket', descriptor),
    ),
  SystemNative_FTruncate: (vm, descriptor: number, length: bigint) =>
    systemCall(vm, vm.services.ask(ORIGIN, 'truncateFile', descriptor, Number(length))),
  SystemNative_FSync: (vm, descriptor: number) =>
    systemCall(vm, vm.services.await('block', ORIGIN, 'flushFile', descriptor)),
  SystemNative_FChMod: (vm, descriptor: number, mode: number) =>
    systemCall(vm, vm.services.ask(ORIGIN, 'setFileMode', descriptor, mode)),
  SystemNative_FUTimens: (vm, descriptor: number, times: number) =>
    systemCall(vm, vm.services.ask(ORIGIN, 'setFileTimes', descriptor, timesAt(vm, times))),
  SystemNative_CopyFile: (vm, from: number, to: number) =>
    systemCall(vm, vm.services.await('block', ORIGIN, 'copyFile', from, to)),
  SystemNative_INotifyInit: (vm) => systemCall(vm, vm.services.ask(ORIGIN, 'openWatcher'), Number),
  SystemNative_INotifyAddWatch: (vm, descriptor: number, path: number, events: number) =>
    systemCall(vm, vm.services.ask(ORIGIN, 'addWatch', descriptor, vm.memory.utf8(path), events), Number),
  SystemNative_INotifyRemoveWatch: (vm, descriptor: number, watch: number) =>
    systemCall(vm, vm.services.ask(ORIGIN, 'removeWatch', descriptor, watch)),
  // The library's own last-resort console.
  SystemNative_Log: (vm, address: number, size: number) => writeBuffer(vm, STANDARD_OUTPUT, address, size),
  SystemNative_LogError: (vm, address: number, size: number) => writeBuffer(vm, STANDARD_ERROR, address, size),
  // The default trace listener's text goes to the system's log at the level that is thrown away unless asked for.
  SystemNative_SysLog: () => {},
  // These are advice, and the library goes on where the file system does not take it.
  SystemNative_FAllocate: (vm) => fail(vm, 'ENOTSUP'),
  SystemNative_PosixFAdvise: () => 0,
};
