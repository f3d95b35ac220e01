// `Thread`. Its native handle is its managed id.

import { il } from '../ir/assembler.ts';
import { int32, load } from '../ir/expressions.ts';
import { Global } from '../ir/memory-map.ts';
import { ORIGIN } from '../runtime/cluster.ts';
import { throwObject } from '../runtime/exceptions.ts';
import { code } from '../runtime/implementations.ts';
import { WaitResult } from '../runtime/services/wait-handles.ts';
import { Signal } from '../runtime/signal.ts';
import type { Steps } from '../runtime/steps.ts';
import type { Vm } from '../runtime/vm.ts';
import { waitThrough, watchingContext } from '../runtime/watched-waits.ts';
import { ManagedError } from '../types/errors.ts';
import { methodNamed } from '../types/lookup.ts';
import { Form } from '../types/object-layout.ts';
import { always, computed, type MemberTable, type NativeTable, NOTHING } from './members.ts';

const ThreadState = { running: 0, background: 4, unstarted: 8, stopped: 16, waiting: 32 } as const;

const currentId = (vm: Vm): number => vm.scheduler.current.id;

function* stateOf(vm: Vm, id: number): Steps<number> {
  const { phase, isBackground, node } = yield* vm.services.ask(ORIGIN, 'describeThread', id);
  if (phase === 'ended') return ThreadState.stopped;
  const background = isBackground ? ThreadState.background : 0;
  if (phase === 'unstarted') return ThreadState.unstarted | background;
  return (
    ((yield* vm.services.ask(node, 'isThreadWaiting', id)) ? ThreadState.waiting : ThreadState.running) | background
  );
}

function* joinThrough(vm: Vm, context: number, id: number, timeoutMs: number): Steps<boolean> {
  const ended = new Signal();
  // The waiter is not this thread, which is about to wait for the context's event.
  const waiter = vm.threads.nextId('thread');
  void vm.services.request(ORIGIN, 'joinThread', id, waiter, -1).then(() => ended.fire());
  const exception = yield* waitThrough(vm, context, ended, timeoutMs);
  vm.services.notify(ORIGIN, 'cancelWait', waiter);
  if (exception !== 0) yield* throwObject(vm, exception, true);
  return (yield* vm.services.ask(ORIGIN, 'describeThread', id)).phase === 'ended';
}

function* join(vm: Vm, handle: number, timeoutMs: number): Steps<boolean> {
  const thread = vm.memory.pointer(handle);
  yield* vm.openObject(thread, Form.unreadable);
  const id = vm.objects.get(thread, '_managedThreadId');
  const isSpecial = vm.scheduler.current.isInterruptPending || vm.services.areWaitsWatched;
  // Joining a thread that is not running is no wait.
  const isRunning = !isSpecial || (yield* vm.services.ask(ORIGIN, 'describeThread', id)).phase === 'running';
  const context = isRunning ? yield* watchingContext(vm) : 0;
  if (context !== 0) return yield* joinThrough(vm, context, id, timeoutMs);
  const result = isRunning
    ? yield* vm.services.awaitInterruptibly('joinThread', id, currentId(vm), timeoutMs)
    : yield* vm.services.ask(ORIGIN, 'joinThread', id, currentId(vm), 0);
  if (result === WaitResult.failed)
    throw new ManagedError('System.Threading.ThreadStateException', 'Thread has not been started.');
  return result !== WaitResult.timeout;
}

/** A thread that waits without synchronising, as in a loop on a plain flag, should still have its writes seen. */
function* sleep(vm: Vm, timeoutMs: number): Steps {
  yield* vm.release();
  if (timeoutMs === 0) yield* vm.scheduler.yieldNow(true);
  if (timeoutMs !== 0 || vm.scheduler.current.isInterruptPending)
    yield* vm.scheduler.waitFor(new Signal(), 'sleep', timeoutMs);
}

export const THREAD_MEMBERS: MemberTable = {
  'System.Threading.Thread': {
    'Initialize()': (vm, thread: number) => vm.threads.initializeObject(thread),
    'GetCurrentThread(ObjectHandleOnStack)': (vm, result: number) =>
      vm.memory.setPointer(result, vm.threads.currentObject()),
    'StartCore()': (vm, thread: number) => vm.threads.start(thread),
    'Join(ObjectHandleOnStack, Int32)': join,
    'GetThreadState(ThreadHandle)': stateOf,
    'GetIsBackground(ThreadHandle)': function* (vm, id: number) {
      return (yield* vm.services.ask(ORIGIN, 'describeThread', id)).isBackground;
    },
    'SetIsBackground(ThreadHandle, BOOL)': (vm, id: number, value: number) =>
      vm.services.ask(ORIGIN, 'setBackground', id, value !== 0),
    'SetPriority(ObjectHandleOnStack, Int32)': function* (vm, handle: number, priority: number) {
      if (priority < 0 || priority > 4)
        throw new ManagedError('System.ArgumentOutOfRangeException', 'Value of flags is invalid.');
      yield* vm.openObject(vm.memory.pointer(handle), Form.unwritable);
      vm.objects.set(vm.memory.pointer(handle), '_priority', priority);
    },
    'Interrupt(ThreadHandle)': function* (vm, id: number) {
      yield* vm.release();
      yield* vm.services.ask(ORIGIN, 'interruptThread', id);
    },
    'SleepInternal(Int32)': sleep,
    'Yield()': function* (vm) {
      yield* vm.scheduler.yieldNow(true);
      return true;
    },
    'SpinWait(Int32)': NOTHING,
    'get_OptimalMaxSpinWaitsPerSpinIteration()': always(1),
    'GetCurrentOSThreadId()': currentId,
    'GetCurrentProcessorId()': (vm) => vm.cluster.self,
    'ThreadNameChanged(String)': NOTHING,
    'InternalFinalize()': NOTHING,
  },
  'System.Environment': { 'get_CurrentManagedThreadId()': computed(() => load('i32', int32(Global.threadId))) },
  // The library keeps the id in a thread static, which a call that runs on another node would find empty.
  'System.Threading.Lock+ThreadId': {
    'get_Current_NoInitialize()': code(({ owner }) => {
      const id = methodNamed(owner.system.core('System.Environment'), 'get_CurrentManagedThreadId');
      return il`call ${id}  newobj ${methodNamed(owner, '.ctor')}  ret`;
    }),
  },
  // These ids are compared between nodes.
  'System.Threading.Tasks.Task': { 'NewId()': (vm) => vm.threads.nextId('task') },
};

export const THREAD_NATIVES: NativeTable = {
  SystemNative_TryGetUInt32OSThreadId: currentId,
  SystemNative_SchedGetCpu: (vm) => vm.cluster.self,
};
