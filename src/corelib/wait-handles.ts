// Events, semaphores and mutexes. They live on the origin, so a handle means the same on every node.

import { ORIGIN } from '../runtime/cluster.ts';
import { isFailure } from '../runtime/services/failures.ts';
import { WaitResult } from '../runtime/services/wait-handles.ts';
import type { Steps } from '../runtime/steps.ts';
import type { Vm } from '../runtime/vm.ts';
import { ManagedError } from '../types/errors.ts';
import { Form } from '../types/object-layout.ts';
import type { MemberTable, NativeTable } from './members.ts';
import { utf16At } from './reflection/marshalling.ts';

const EventFlags = { manualReset: 1, initiallySet: 2 } as const;
const TOO_MANY_POSTS = 298;
/** Win32's errors, which the library expects here. */
const NameError = {
  none: 0,
  notFound: 2,
  denied: 5,
  cannotOpen: 110,
  invalid: 123,
  exists: 183,
  tooLong: 206,
} as const;
const NAME_ERROR_TEXTS: Readonly<Record<number, string>> = {
  [NameError.cannotOpen]: 'The file of the mutex cannot be opened.',
  [NameError.invalid]: 'The name is not valid.',
};
const MAX_NAME_BYTES = 255;

function* wait(vm: Vm, handles: number[], needsAll: boolean, timeoutMs: number): Steps<number> {
  if (needsAll && new Set(handles).size < handles.length) throw new ManagedError('System.DuplicateWaitObjectException');
  const thread = vm.scheduler.current.id;
  const result = yield* vm.services.awaitInterruptibly('waitForHandles', handles, needsAll, thread, timeoutMs);
  if (result === WaitResult.failed)
    throw new ManagedError('System.InvalidOperationException', 'The handle is invalid.');
  if (result === WaitResult.namedAmongOthers)
    throw new ManagedError(
      'System.PlatformNotSupportedException',
      'A wait for several handles cannot include a named mutex.',
    );
  return result;
}

function* openNamed(vm: Vm, text: number, forThisUser: number, mayCreate: boolean, owner: number): Steps<number> {
  const thread = vm.scheduler.current;
  const finish = (error: number, handle = 0): number => {
    thread.systemError = error;
    return handle;
  };
  const [, scope, name] = /^(?:(Global|Local)\\)?(.*)$/s.exec(utf16At(vm, text)) as RegExpExecArray;
  if (Buffer.byteLength(name) > MAX_NAME_BYTES) return finish(NameError.tooLong);
  if (!/^[^/\\]+$/.test(name)) return finish(NameError.invalid);
  const wanted = { name, isGlobal: scope === 'Global', isForThisUser: forThisUser !== 0 };
  const opened = yield* vm.services.ask(ORIGIN, 'openNamedMutex', wanted, mayCreate, owner);
  if (isFailure(opened)) return finish(opened.error === 'EACCES' ? NameError.denied : NameError.cannotOpen);
  if (!opened) return finish(NameError.notFound);
  return finish(opened.isNew || !mayCreate ? NameError.none : NameError.exists, opened.handle);
}

function* signal(vm: Vm, handle: number, count = 1): Steps<number> {
  yield* vm.release();
  return yield* vm.services.ask(ORIGIN, 'signalHandle', handle, vm.scheduler.current.id, count);
}

function* signalOnce(vm: Vm, handle: number): Steps<boolean> {
  return (yield* signal(vm, handle)) >= 0;
}

export const WAIT_HANDLE_MEMBERS: MemberTable = {
  'Interop+Kernel32': {
    'GetMessage(Int32, IntPtr)': (_, error: number) =>
      NAME_ERROR_TEXTS[error] ?? `Unknown error (0x${error.toString(16)})`,
  },
  'System.Threading.SynchronizationContext': {
    'SetWaitNotificationRequired()': function* (vm, context: number) {
      yield* vm.openObject(context, Form.unwritable);
      vm.objects.set(context, '_requireWaitNotification', 1);
      if (!vm.services.areWaitsWatched) vm.services.tellWaitsWatched(true);
      vm.services.areWaitsWatched = true;
    },
  },
  'System.Threading.WaitHandle': {
    'WaitOneCore(IntPtr, Int32, Boolean)': (vm, handle: number, timeoutMs: number) =>
      wait(vm, [handle], false, timeoutMs),
    'WaitMultipleIgnoringSyncContextCore(ReadOnlySpan`1, Boolean, Int32)': function* (
      vm,
      list: number,
      count: number,
      needsAll: number,
      timeoutMs: number,
    ) {
      yield* vm.openRange(list, 8 * count, Form.unreadable);
      const handles = Array.from({ length: count }, (_, index) => vm.memory.nativeInt(list + 8 * index));
      return yield* wait(vm, handles, needsAll !== 0, timeoutMs);
    },
    'SignalAndWait(IntPtr, IntPtr, Int32)': function* (vm, toSignal: number, toWaitOn: number, timeoutMs: number) {
      const signalled = yield* signal(vm, toSignal);
      if (signalled === WaitResult.notOwner)
        throw new ManagedError(
          'System.ApplicationException',
          'Attempt to release mutex not owned by caller.\n (0x80070120)',
        );
      return signalled >= 0 ? yield* wait(vm, [toWaitOn], false, timeoutMs) : TOO_MANY_POSTS;
    },
  },
};

export const WAIT_HANDLE_NATIVES: NativeTable = {
  CreateEventExW: (vm, _security: number, _name: number, flags: number) =>
    vm.services.ask(
      ORIGIN,
      'createEvent',
      (flags & EventFlags.manualReset) !== 0,
      (flags & EventFlags.initiallySet) !== 0,
    ),
  CreateSemaphoreExW: (vm, _security: number, count: number, maximum: number) =>
    vm.services.ask(ORIGIN, 'createSemaphore', count, maximum),
  PAL_CreateMutexW: (vm, isOwned: number, name: number, isForThisUser: number) => {
    const owner = isOwned ? vm.scheduler.current.id : 0;
    if (name !== 0 && vm.memory.read('u16', name) !== 0) return openNamed(vm, name, isForThisUser, true, owner);
    return vm.services.ask(ORIGIN, 'createMutex', owner);
  },
  PAL_OpenMutexW: (vm, name: number, isForThisUser: number) => openNamed(vm, name, isForThisUser, false, 0),
  SetEvent: signalOnce,
  ReleaseMutex: signalOnce,
  ResetEvent: function* (vm, handle: number) {
    yield* vm.services.ask(ORIGIN, 'resetEvent', handle);
    return true;
  },
  ReleaseSemaphore: function* (vm, handle: number, count: number, previous: number) {
    const result = yield* signal(vm, handle, count);
    vm.memory.write('i32', previous, result);
    return result !== WaitResult.failed;
  },
  CloseHandle: (vm, handle: number) => {
    vm.services.notify(ORIGIN, 'closeWaitHandle', handle);
    return true;
  },
};
