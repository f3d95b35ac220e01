// The system calls that take a path, which is a path on the origin.

import { randomInt } from 'node:crypto';
import { constants } from 'node:fs';
import { ORIGIN } from '../../runtime/cluster.ts';
import { writePointer } from '../../runtime/memory.ts';
import { type Failure, isFailure } from '../../runtime/services/failures.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { NativeTable } from '../members.ts';
import { allocateUtf8, bytesOf } from './buffers.ts';
import { fail, resultOf, systemCall } from './errors.ts';
import { storeStatus, timesAt } from './file-status.ts';

const EntryLayout = { name: 0, nameLength: 8, kind: 12, end: 16 } as const;
const ENTRY_KINDS = { other: 0, directory: 4, file: 8, link: 10 };
const END_OF_DIRECTORY = -1;

const NAME_LETTERS = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789';
const PLACEHOLDER_LENGTH = 6;
const OWNER_ONLY_FILE = 0o600;
const OWNER_ONLY_DIRECTORY = 0o700;

/** By directory handle: this node's copy of the name that it last read. */
const currentNames = new Map<number, number>();

function forgetName(vm: Vm, handle: number): void {
  vm.native.free(currentNames.get(handle) ?? 0);
  currentNames.delete(handle);
}

/** A failure gives a null pointer. */
function* pointerCall<Success>(
  vm: Vm,
  steps: Steps<Success | Failure>,
  onSuccess: (value: Success) => number,
): Steps<number> {
  return Math.max(yield* systemCall(vm, steps, onSuccess), 0);
}

function* readDirectory(vm: Vm, handle: number, output: number): Steps<number> {
  const entry = yield* vm.services.ask(ORIGIN, 'readDirectory', handle);
  forgetName(vm, handle);
  if (!entry) return END_OF_DIRECTORY;
  if (isFailure(entry)) {
    fail(vm, entry.error);
    return vm.scheduler.current.systemError;
  }
  const name = allocateUtf8(vm, entry.name);
  currentNames.set(handle, name);
  const bytes = Buffer.alloc(EntryLayout.end);
  writePointer(bytes, EntryLayout.name, name);
  bytes.writeInt32LE(Buffer.byteLength(entry.name), EntryLayout.nameLength);
  bytes.writeInt32LE(ENTRY_KINDS[entry.kind], EntryLayout.kind);
  yield* vm.writeBytes(output, bytes);
  return 0;
}

function* currentDirectory(vm: Vm, buffer: number, size: number): Steps<number> {
  const path = yield* vm.services.ask(ORIGIN, 'currentDirectory');
  if (isFailure(path) || Buffer.byteLength(path) >= size) return fail(vm, isFailure(path) ? path.error : 'ERANGE') + 1;
  yield* vm.writeBytes(buffer, Buffer.from(`${path}\0`));
  return buffer;
}

function* readLink(vm: Vm, path: number, buffer: number, size: number): Steps<number> {
  const target = yield* vm.services.ask(ORIGIN, 'readLink', vm.memory.utf8(path));
  if (isFailure(target)) return fail(vm, target.error);
  const bytes = Buffer.from(target).subarray(0, size);
  yield* vm.writeBytes(buffer, bytes);
  return bytes.length;
}

/** Fills in the `XXXXXX` of a template with random letters, until the path is a new one. */
function* createUnique<Result>(
  vm: Vm,
  template: number,
  suffixLength: number,
  create: (path: string) => Steps<Result | Failure>,
): Steps<Result | Failure> {
  const placeholder = template + Buffer.byteLength(vm.memory.utf8(template)) - suffixLength - PLACEHOLDER_LENGTH;
  for (;;) {
    const letters = Array.from({ length: PLACEHOLDER_LENGTH }, () => NAME_LETTERS[randomInt(NAME_LETTERS.length)]);
    yield* vm.writeBytes(placeholder, Buffer.from(letters.join('')));
    const result = yield* create(vm.memory.utf8(template));
    if (!isFailure(result) || result.error !== 'EEXIST') return result;
  }
}

function createTemporaryFile(vm: Vm, template: number, suffixLength: number): Steps<number> {
  const flags = constants.O_RDWR | constants.O_CREAT | constants.O_EXCL;
  const create = (path: string) => vm.services.ask(ORIGIN, 'openFile', path, flags, OWNER_ONLY_FILE);
  return systemCall(vm, createUnique(vm, template, suffixLength, create), Number);
}

function createTemporaryDirectory(vm: Vm, template: number): Steps<number> {
  const create = (path: string) => vm.services.ask(ORIGIN, 'makeDirectory', path, OWNER_ONLY_DIRECTORY);
  return pointerCall(vm, createUnique(vm, template, 0, create), () => template);
}

const onPath = (name: 'removeDirectory' | 'removeFile' | 'changeDirectory') => (vm: Vm, path: number) =>
  systemCall(vm, vm.services.ask(ORIGIN, name, vm.memory.utf8(path)));

const withMode = (name: 'makeDirectory' | 'checkAccess' | 'setPathMode') => (vm: Vm, path: number, mode: number) =>
  systemCall(vm, vm.services.ask(ORIGIN, name, vm.memory.utf8(path), mode));

const onTwoPaths = (name: 'renameFile' | 'makeHardLink' | 'makeSymbolicLink') => (vm: Vm, from: number, to: number) =>
  systemCall(vm, vm.services.ask(ORIGIN, name, vm.memory.utf8(from), vm.memory.utf8(to)));

const status = (followsLinks: boolean) => (vm: Vm, path: number, output: number) =>
  storeStatus(vm, output, vm.services.ask(ORIGIN, 'statusOfPath', vm.memory.utf8(path), followsLinks));

export const PATH_NATIVES: NativeTable = {
  SystemNative_Stat: status(true),
  SystemNative_LStat: status(false),
  SystemNative_OpenDir: (vm, path: number) =>
    pointerCall(vm, vm.services.ask(ORIGIN, 'openDirectory', vm.memory.utf8(path)), Number),
  SystemNative_ReadDir: readDirectory,
  SystemNative_CloseDir: (vm, handle: number) => {
    forgetName(vm, handle);
    return systemCall(vm, vm.services.ask(ORIGIN, 'closeDirectory', handle));
  },
  SystemNative_MkDir: withMode('makeDirectory'),
  SystemNative_Access: withMode('checkAccess'),
  SystemNative_ChMod: withMode('setPathMode'),
  SystemNative_RmDir: onPath('removeDirectory'),
  SystemNative_Unlink: onPath('removeFile'),
  SystemNative_ChDir: onPath('changeDirectory'),
  SystemNative_Rename: onTwoPaths('renameFile'),
  SystemNative_Link: onTwoPaths('makeHardLink'),
  SystemNative_SymLink: onTwoPaths('makeSymbolicLink'),
  SystemNative_ReadLink: readLink,
  SystemNative_RealPath: (vm, path: number) =>
    pointerCall(vm, vm.services.ask(ORIGIN, 'realPath', vm.memory.utf8(path)), (real) => allocateUtf8(vm, real)),
  SystemNative_GetCwd: currentDirectory,
  SystemNative_MksTemps: createTemporaryFile,
  SystemNative_MkdTemp: createTemporaryDirectory,
  SystemNative_UTimensat: (vm, path: number, times: number) =>
    systemCall(vm, vm.services.ask(ORIGIN, 'setPathTimes', vm.memory.utf8(path), timesAt(vm, times))),
  SystemNative_GetSpaceInfoForMountPoint: function* (vm, path: number, output: number) {
    const sizes = yield* vm.services.ask(ORIGIN, 'spaceAt', vm.memory.utf8(path));
    if (!isFailure(sizes)) yield* vm.writeBytes(output, bytesOf(BigInt64Array.from(sizes, BigInt)));
    return resultOf(vm, sizes);
  },
  // Linux has no such flag.
  SystemNative_CanGetHiddenFlag: () => 0,
  SystemNative_LChflagsCanSetHiddenFlag: () => 0,
};
