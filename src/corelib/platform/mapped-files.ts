// `mmap`. WebAssembly cannot map a file, so a view is a copy in a block of `malloc`'s. Shared views of one file
// lie in one region, and so see each other's writes. The bytes that changed go to the file when a view is flushed or
// closed, and when the run ends. On several nodes these calls all run on the origin, which stays the block's home.

import { ORIGIN } from '../../runtime/cluster.ts';
import { type Failure, isFailure } from '../../runtime/services/failures.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import { Form } from '../../types/object-layout.ts';
import type { NativeTable } from '../members.ts';
import { fail, systemCall } from './errors.ts';
import { descriptorOfView, isLargeView, largeViewOf } from './large-views.ts';
import { allocateBlock, freeBlock } from './memory.ts';

const PROTECT_WRITE = 2;
const MAP_SHARED = 1;
const MAP_ANONYMOUS = 0x10;
const CHUNK_SIZE = 1 << 16;

/** A larger file is not given address space as a whole: each view of it has a region of its own. */
const MAX_WHOLE_FILE_SIZE = 1 << 29;

interface Region {
  readonly identity: string | undefined;
  readonly address: number;
  /** Where in the file it starts. */
  readonly offset: number;
  readonly size: number;
  /** By index, the chunks that have been read, as the file last had them. */
  readonly twins: Map<number, Buffer>;
}

interface View {
  readonly region: Region;
  readonly address: number;
  readonly size: number;
  /** Where its changes go, if they go anywhere. */
  readonly descriptor: number | undefined;
}

const views = new Set<View>();
let savesAtExit = false;

function* chunksOf({ region, address, size }: View): Generator<number> {
  const start = address - region.address;
  for (let index = Math.floor(start / CHUNK_SIZE); index * CHUNK_SIZE < start + size; index++) yield index;
}

/** Each run of bytes that differs from the twin, with its position in the file. The twin is brought up to date. */
function* takeChanges({ memory }: Vm, view: View): Generator<[Buffer, number]> {
  const { address, offset, twins } = view.region;
  for (const index of chunksOf(view)) {
    const twin = twins.get(index);
    const live = memory.slice(address + index * CHUNK_SIZE, twin?.length ?? 0);
    if (!twin || twin.equals(live)) continue;
    // One write for each changed stretch would be too many, so the bytes between the first and the last go too.
    const start = twin.findIndex((byte, at) => byte !== live[at]);
    const end = twin.findLastIndex((byte, at) => byte !== live[at]) + 1;
    live.copy(twin);
    yield [Buffer.from(twin.subarray(start, end)), offset + index * CHUNK_SIZE + start];
  }
}

function* save(vm: Vm, view: View): Steps<number> {
  if (view.descriptor === undefined) return 0;
  yield* vm.openRange(view.address, view.size, Form.unreadable);
  for (const [bytes, position] of takeChanges(vm, view)) {
    const written = yield* vm.services.ask(ORIGIN, 'writeFile', view.descriptor, bytes, position);
    if (written !== bytes.length) return fail(vm, isFailure(written) ? written.error : 'ENOSPC');
  }
  return 0;
}

function saveAtExit(vm: Vm): void {
  if (savesAtExit) return;
  savesAtExit = true;
  process.once('exit', () => {
    for (const view of views) {
      if (view.descriptor === undefined) continue;
      for (const [bytes, position] of takeChanges(vm, view))
        vm.services.notify(ORIGIN, 'writeFile', view.descriptor, bytes, position);
    }
  });
}

function* load(vm: Vm, view: View, descriptor: number): Steps<Failure | undefined> {
  const { address, offset, size, twins } = view.region;
  for (const index of chunksOf(view)) {
    if (twins.has(index)) continue;
    const start = index * CHUNK_SIZE;
    const twin = Buffer.alloc(Math.min(CHUNK_SIZE, size - start));
    const bytes = yield* vm.services.ask(ORIGIN, 'readFile', descriptor, twin.length, offset + start);
    if (isFailure(bytes)) return bytes;
    yield* vm.openRange(address + start, twin.length, Form.unwritable);
    // Another thread may have read the chunk meanwhile, and written to it.
    if (twins.has(index)) continue;
    twin.set(bytes);
    twins.set(index, twin);
    vm.memory.bytes.set(twin, address + start);
  }
  return undefined;
}

function regionFor(vm: Vm, identity: string | undefined, offset: number, size: number, fileSize: number): Region {
  const covers = ({ region }: View): boolean =>
    region.identity === identity && region.offset <= offset && offset + size <= region.offset + region.size;
  const existing = identity === undefined ? undefined : views.values().find(covers);
  if (existing) return existing.region;
  const isWhole = identity !== undefined && fileSize <= MAX_WHOLE_FILE_SIZE && offset + size <= fileSize;
  const extent = isWhole ? { offset: 0, size: fileSize } : { offset, size };
  const address = allocateBlock(vm, extent.size);
  vm.handles.anchored.add(vm.heap.objectAt(address));
  return { identity, ...extent, address, twins: new Map() };
}

function* drop(vm: Vm, view: View): Steps {
  views.delete(view);
  if (view.descriptor !== undefined) vm.services.notify(ORIGIN, 'closeFile', view.descriptor);
  if (views.values().some(({ region }) => region === view.region)) return;
  vm.handles.anchored.delete(vm.heap.objectAt(view.region.address));
  yield* freeBlock(vm, view.region.address) ?? [];
}

function* map(
  vm: Vm,
  _hint: number,
  length: bigint,
  protection: number,
  flags: number,
  descriptor: number,
  position: bigint,
): Steps<number> {
  const [size, offset] = [Number(length), Number(position)];
  const status = flags & MAP_ANONYMOUS ? undefined : yield* vm.services.ask(ORIGIN, 'statusOfFile', descriptor);
  if (isFailure(status)) return fail(vm, status.error) + 1;
  const identity = status && flags & MAP_SHARED ? `${status.device}:${status.inode}` : undefined;
  const region = regionFor(vm, identity, offset, size, Number(status?.size));
  if (region.address === 0) {
    const isOfFile = status && (flags & MAP_SHARED || !(protection & PROTECT_WRITE));
    const token = isOfFile ? largeViewOf(descriptor, offset, size) : 0;
    if (token === 0) return fail(vm, 'ENOMEM') + 1;
    yield* vm.services.ask(ORIGIN, 'retainFile', descriptor);
    return token;
  }
  const isSaved = identity !== undefined && (protection & PROTECT_WRITE) !== 0;
  const view = {
    region,
    address: region.address + offset - region.offset,
    size,
    descriptor: isSaved ? descriptor : undefined,
  };
  views.add(view);
  if (isSaved) {
    saveAtExit(vm);
    yield* vm.services.ask(ORIGIN, 'retainFile', descriptor);
  }
  if (!status) vm.kernel.fill(view.address, 0, size);
  const failure = status && (yield* load(vm, view, descriptor));
  if (!failure) return view.address;
  yield* drop(vm, view);
  return fail(vm, failure.error) + 1;
}

function* unmap(vm: Vm, address: number, length: bigint): Steps<number> {
  if (isLargeView(address))
    return yield* systemCall(vm, vm.services.ask(ORIGIN, 'closeFile', descriptorOfView(address)));
  const alike = [...views].filter((view) => view.address === address && view.size === Number(length));
  // Views at one address cannot be told apart, so one that can save is kept to the last.
  const view = alike.find(({ descriptor }) => descriptor === undefined) ?? alike[0];
  if (!view) return fail(vm, 'EINVAL');
  const result = yield* flush(vm, address);
  yield* drop(vm, view);
  return result;
}

function* flush(vm: Vm, address: number): Steps<number> {
  for (const view of [...views]) if (view.address === address && (yield* save(vm, view)) < 0) return -1;
  return 0;
}

export const MAPPED_FILE_NATIVES: NativeTable = {
  SystemNative_MMap: map,
  SystemNative_MUnmap: unmap,
  SystemNative_MSync: flush,
  // It only keeps a view from child processes, which never get one.
  SystemNative_MAdvise: () => 0,
  // Without these, the library backs a map that has no file with a temporary one.
  SystemNative_IsMemfdSupported: () => 0,
  SystemNative_ShmOpen: (vm) => fail(vm, 'ENOTSUP'),
};
