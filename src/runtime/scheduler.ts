// Runs a node's threads one at a time. A thread gives way only when it waits or polls, so compiled code needs no
// atomic instructions, and messages are handled only while every thread stands still.

import { Global, MAX_THREAD_STATICS } from '../ir/memory-map.ts';
import { ManagedError } from '../types/errors.ts';
import { alignUp } from '../types/object-layout.ts';
import { BLOCK_SIZE, blocksFor } from './blocks.ts';
import type { Collector, Holder } from './collector.ts';
import { Deque } from './deque.ts';
import { outOfMemory } from './native-memory.ts';
import { roomForThreads } from './process/address-space.ts';
import { Signal } from './signal.ts';
import type { Request, Steps } from './steps.ts';
import { isRemote, type Thread, type ThreadOptions, type WaitKind } from './thread.ts';
import { Ticker, YIELD_REQUEST } from './ticker.ts';
import type { Vm } from './vm.ts';

/** A shadow frame is a fraction of a native one, so this goes about as deep as .NET's 8 MB. */
const STACK_SIZE = 4 << 20;
/** Stacks take address space, which is scarce, so they get smaller when there are many. */
const CROWDED_STACK_SIZE = 128 << 10;
const CROWDED_THREAD_COUNT = 64;
const RED_ZONE = 32 << 10;
const THREAD_STATICS_SIZE = 8 * MAX_THREAD_STATICS;

/** A thread that a message or a timer has woken goes first, but only for a short turn. */
const TURN_MS = { ordinary: 10, urgent: 1 };
/** A thread that runs for this long without a break would keep a peer waiting. */
const LONG_RUN_MS = 0.2;
const WAIT: Request = { kind: 'wait' };

export class Scheduler implements Holder {
  readonly threads = new Map<number, Thread>();
  readonly ticker: Ticker;
  /** Handles one waiting message, and says whether there was one. */
  deliverMessage: () => boolean = () => false;
  /** Called once the waiting messages and `beforeDispatch` have been seen to. */
  afterMessages: () => void = () => {};
  /** Called before each choice of a thread, with whether the ticker asked for it. */
  readonly beforeDispatch: ((isTick: boolean) => void)[] = [];
  /** Called when a thread is about to wait for another node, unless for data that this node has never had. */
  onSync: (thread: Thread) => void = () => {};
  /** No thread starts to run, but messages are still handled. */
  isPaused = false;
  private readonly vm: Vm;
  private mostThreads: number | undefined;
  private running: Thread | undefined;
  private readonly ready = new Deque<Thread>();
  /** Threads that have just got what they waited for. They use it before the next message can take it away. */
  private readonly urgent = new Deque<Thread>();
  /** Threads that wait for another node's answer, or for a lock that is there. */
  private awaitingPeersCount = 0;
  private isDispatchDue = false;
  private isTickDue = false;
  private isStopped = false;
  private runStartMs = 0;
  private finishedRunsMs = 0;

  constructor(vm: Vm) {
    this.vm = vm;
    this.ticker = new Ticker(vm.memory);
  }

  get current(): Thread {
    if (!this.running) throw new Error('no managed thread is running');
    return this.running;
  }

  get isRunning(): boolean {
    return this.running !== undefined;
  }

  /** What the running host function keeps alive. */
  get currentRoots(): number[] {
    const { activations } = this.current;
    return activations[activations.length - 1].roots;
  }

  /** How long this node's threads have run in all, without what has been `discount`ed. */
  get ranMs(): number {
    return this.finishedRunsMs + (this.running ? performance.now() - this.runStartMs : 0);
  }

  /** The same for the running thread. */
  get currentRanMs(): number {
    return this.current.ranMs + performance.now() - this.runStartMs;
  }

  /** Does some of the runtime's own work, which should not count as the running thread's. */
  discount(work: () => void): void {
    const beforeMs = this.ranMs;
    work();
    const ms = this.ranMs - beforeMs;
    this.finishedRunsMs -= ms;
    if (this.running) this.running.ranMs -= ms;
  }

  get runnableCount(): number {
    return this.ready.length + this.urgent.length + (this.running ? 1 : 0);
  }

  /** Threads that can run, or soon will. */
  get activeCount(): number {
    return this.runnableCount + this.awaitingPeersCount;
  }

  spawn(
    body: Steps<unknown>,
    { id, object = 0, stackSize = 0, isPoolWorker = false }: ThreadOptions,
    roots: number[] = [],
  ): Thread {
    const { vm } = this;
    this.mostThreads ??= roomForThreads();
    if (this.threads.size >= this.mostThreads) throw outOfMemory();
    const usual = this.threads.size < CROWDED_THREAD_COUNT ? STACK_SIZE : CROWDED_STACK_SIZE;
    const size = alignUp(RED_ZONE + Math.max(stackSize / 2, usual) + THREAD_STATICS_SIZE, BLOCK_SIZE);
    const stackStart = vm.blocks.allocate(blocksFor(size), 0);
    if (stackStart === 0) throw outOfMemory();
    const stackTop = stackStart + size - THREAD_STATICS_SIZE;
    vm.kernel.fill(stackTop, 0, THREAD_STATICS_SIZE);
    const thread: Thread = {
      id,
      ownId: id,
      borrowedLocks: undefined,
      isPoolWorker,
      object,
      stackStart,
      stackLimit: stackStart + RED_ZONE,
      stackTop,
      stackPointer: stackTop,
      handlerChain: 0,
      activations: [{ steps: body, returnType: vm.system.void, roots, request: undefined, savedChain: 0 }],
      resume: () =>
        void vm.kernel.startThread(stackTop).then(
          () => this.retire(thread),
          (error) => vm.crash(error),
        ),
      turnEndsMs: 0,
      ranMs: 0,
      waitKind: undefined,
      awaitsSharedLock: false,
      interrupt: undefined,
      isInterruptPending: false,
      systemError: 0,
      lastInvokeError: 0,
      continuesTrace: false,
    };
    this.threads.set(id, thread);
    this.ready.push(thread);
    this.ticker.noteChange();
    this.requestDispatch();
    return thread;
  }

  /** Waits until the signal fires or the time is up, and says whether it fired. A negative time never ends. */
  *waitFor<Value>(signal: Signal<Value>, kind: WaitKind, timeoutMs = -1): Steps<boolean> {
    const thread = this.current;
    if (!signal.isFired && !(kind === 'sleep' && thread.isInterruptPending)) {
      const awaitsPeer = isRemote(kind) || thread.awaitsSharedLock;
      if (awaitsPeer && kind !== 'transfer') this.onSync(thread);
      const wake = (): void => {
        if (thread.waitKind === undefined) return;
        thread.waitKind = undefined;
        thread.turnEndsMs = 0;
        if (awaitsPeer) this.awaitingPeersCount--;
        else this.ticker.noteChange();
        (awaitsPeer || !this.running ? this.urgent : this.ready).push(thread);
        this.requestDispatch();
      };
      const cancelTimer = timeoutMs < 0 ? undefined : after(timeoutMs, wake);
      thread.waitKind = kind;
      if (awaitsPeer) this.awaitingPeersCount++;
      if (cancelTimer) this.ticker.expectTimer(timeoutMs);
      if (kind === 'sleep') thread.interrupt = wake;
      signal.onFire = wake;
      yield WAIT;
      signal.onFire = undefined;
      thread.interrupt = undefined;
      cancelTimer?.();
    }
    if (signal.isFired || kind !== 'sleep' || !thread.isInterruptPending) return signal.isFired;
    thread.isInterruptPending = false;
    throw new ManagedError(
      'System.Threading.ThreadInterruptedException',
      'Thread was interrupted from a waiting state.',
    );
  }

  /** Waits for whatever `start` sets going to call back. */
  *waitUntil<Value>(kind: WaitKind, start: (done: (value: Value) => void) => void): Steps<Value> {
    const signal = new Signal<Value>();
    this.discount(() => start((value) => signal.fire(value)));
    yield* this.waitFor(signal, kind);
    return signal.value as Value;
  }

  /** Lets the event loop run, and then the other threads if `givesUpTurn` or this one's time is up. */
  *yieldNow(givesUpTurn: boolean): Steps {
    const thread = this.current;
    if (givesUpTurn || performance.now() > thread.turnEndsMs) {
      thread.turnEndsMs = 0;
      this.ready.push(thread);
    } else {
      this.ready.unshift(thread);
    }
    this.isTickDue = true;
    yield WAIT;
  }

  /** The running thread yields at its next poll. */
  giveWaySoon(): void {
    this.vm.memory.setWord(Global.stackLimit, YIELD_REQUEST);
  }

  /** The running thread stands in for one on another node. It starts without thread statics. */
  impersonate(id: number, object: number): void {
    const { memory, kernel, tables } = this.vm;
    this.current.id = id;
    this.current.object = object;
    memory.setWord(Global.threadId, id);
    kernel.fill(this.current.stackTop, 0, 8 * tables.threadStatics.length);
  }

  /** The kernel calls this to park the running thread's stack. */
  suspend(): Promise<void> {
    const thread = this.current;
    thread.handlerChain = this.vm.memory.word(Global.handlerChain);
    this.leave();
    return new Promise((resolve) => {
      thread.resume = resolve;
    });
  }

  /** No more managed code runs once the present thread waits. */
  stop(): void {
    this.isStopped = true;
  }

  requestDispatch(): void {
    if (this.isDispatchDue || this.running) return;
    this.isDispatchDue = true;
    if (this.isTickDue) setImmediate(this.dispatch);
    else queueMicrotask(this.dispatch);
  }

  markRoots(collector: Collector): void {
    for (const thread of this.threads.values()) {
      collector.mark(thread.object);
      collector.markRange(thread.stackPointer, thread.stackTop + 8 * this.vm.tables.threadStatics.length);
      for (const { roots } of thread.activations) for (const root of roots) collector.markInterior(root);
    }
  }

  private leave(): void {
    this.isTickDue ||= this.vm.memory.word(Global.stackLimit) === YIELD_REQUEST;
    const runMs = performance.now() - this.runStartMs;
    this.finishedRunsMs += runMs;
    this.current.ranMs += runMs;
    if (runMs > LONG_RUN_MS) this.ticker.noteLongRun();
    this.vm.monitors.recordQuickLocks();
    this.running = undefined;
    this.requestDispatch();
  }

  private retire(thread: Thread): void {
    this.threads.delete(thread.ownId);
    this.vm.blocks.free(thread.stackStart, blocksFor(thread.stackTop + THREAD_STATICS_SIZE - thread.stackStart));
    this.leave();
  }

  private readonly dispatch = (): void => {
    const { memory } = this.vm;
    if (this.isStopped) return;
    const isTick = this.isTickDue;
    this.isTickDue = false;
    while ((this.urgent.length === 0 || this.isPaused) && this.deliverMessage());
    for (const listener of this.beforeDispatch) listener(isTick);
    this.afterMessages();
    const turnMs = this.urgent.length > 0 ? TURN_MS.urgent : TURN_MS.ordinary;
    const thread = this.isPaused ? undefined : (this.urgent.shift() ?? this.ready.shift());
    this.isDispatchDue = false;
    this.ticker.setBusy(thread !== undefined);
    // A tick that came since the last thread left is kept, or threads that wake each other would starve the sockets.
    const missedTick = !isTick && memory.word(Global.stackLimit) === YIELD_REQUEST;
    memory.setWord(Global.stackLimit, thread?.stackLimit ?? 0);
    if (!thread) return;
    memory.setWord(Global.trueStackLimit, thread.stackLimit);
    // A short turn ends only at a tick, and other woken threads are waiting for it.
    if (this.urgent.length > 0) this.ticker.hurry(1);
    this.isTickDue = missedTick;
    this.running = thread;
    this.runStartMs = performance.now();
    thread.turnEndsMs ||= this.runStartMs + turnMs;
    memory.setWord(Global.handlerChain, thread.handlerChain);
    memory.setWord(Global.threadStatics, thread.stackTop);
    memory.setWord(Global.threadId, thread.id);
    thread.resume();
  };
}

const pendingTimers = new Set<() => void>();

/** How many calls of `after` have neither fired nor been cancelled. */
export const pendingTimerCount = (): number => pendingTimers.size;

/** Like `setTimeout`, but never early. Returns a function that cancels it. */
export function after(delayMs: number, action: () => void): () => void {
  const dueMs = performance.now() + delayMs;
  const cancel = (): void => {
    clearTimeout(timer);
    pendingTimers.delete(cancel);
  };
  const check = (): void => {
    const remainingMs = dueMs - performance.now();
    if (remainingMs > 0) {
      timer = setTimeout(check, remainingMs);
      return;
    }
    pendingTimers.delete(cancel);
    action();
  };
  let timer = setTimeout(check, delayMs);
  pendingTimers.add(cancel);
  return cancel;
}
