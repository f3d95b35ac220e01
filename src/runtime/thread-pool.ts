// The pool's queues and workers. `Task` and the work items are the library's own.
//
// A node has one core, so one worker is enough until it blocks. Another is added when the node would otherwise be
// idle, or when an item has waited so long that the running ones may be waiting for it.

import { il } from '../ir/assembler.ts';
import { methodNamed } from '../types/lookup.ts';
import type { Method } from '../types/members.ts';
import type { Collector, Holder } from './collector.ts';
import { Deque } from './deque.ts';
import { code, type Implementation } from './implementations.ts';
import { after } from './scheduler.ts';
import { Signal } from './signal.ts';
import { call, type Steps } from './steps.ts';
import { isRemote, type Thread } from './thread.ts';
import type { Vm } from './vm.ts';

/** Work for the pool that is written in the host's language. */
export interface Chore {
  /** It has one if it runs part of the program. */
  readonly name?: string;
  readonly roots: readonly number[];
  run(): Steps;
  /** Returns it unstarted to the node that it came from. Without this it can only be run here. */
  giveBack?(): void;
}

/** One of the library's work items, or a chore. */
export type Work = number | Chore;

export interface Queued {
  readonly work: Work;
  readonly queuedMs: number;
  /** It must run on this node. */
  readonly isPinned: boolean;
  /** It soon gets a worker of its own, however busy the others are. */
  readonly isUrgent: boolean;
}

/** How long work waits for a worker while other threads keep the node busy, and while workers do. */
const FIRST_WORKER_DELAY_MS = 5;
const STARVATION_MS = 500;
const IDLE_WORKER_MS = 20_000;
const MAX_INLINE_SEARCH = 64;
const MAX_LOOSE_SEARCH = 16;
/**
 * A node works on another item while one waits for a round trip, but on few, since it cannot give them back. More may
 * wait for a lock, since they all get their turn when its token comes.
 */
const OVERLAP = { awaitingData: 2, awaitingLock: 8 } as const;
/** After this long the lock's holder may be waiting for an item. */
const MAX_OVERLAP_WAIT_MS = 50;

/** Runs one work item, if it is given one, and resets the thread, as the library's dispatch loop would. */
export const DISPATCH_WORK_ITEM: Implementation = code(({ owner: { system } }) => {
  const thread = system.core('System.Threading.Thread');
  return il`
    .local ${thread}
    call ${methodNamed(thread, 'get_CurrentThread')}  stloc 0
    ldarg 0  brfalse reset
    ldarg 0  ldloc 0  call ${methodNamed(system.core('System.Threading.ThreadPoolWorkQueue'), 'DispatchWorkItem')}
    reset: ldloc 0  call ${methodNamed(system.core('System.Threading.ExecutionContext'), 'ResetThreadPoolThread')}
    ldloc 0  call ${methodNamed(thread, 'ResetThreadPoolThread')}
    ret`;
});

export class ThreadPool implements Holder {
  itemsRun = 0;
  /** When an item, or a chunk of a loop, was last started. */
  lastProgressMs = 0;
  /** Called by a worker as it starts an item, and with nothing as it ends one. */
  onWork: (work: Work | undefined) => void = () => {};
  readonly workers = new Set<Thread>();
  private readonly vm: Vm;
  private readonly dispatchMethod: Method;
  private readonly global = new Deque<Queued>();
  /** What workers have queued. The newest runs first, which keeps recursive work depth-first. */
  private readonly nested = new Deque<Queued>();
  private readonly idle: Signal[] = [];
  /** The threads that work for the pool, and what each is running. One that runs a loop of its own has nothing. */
  private readonly active = new Map<Thread, Work | undefined>();
  private readonly timers = new Map<number, () => void>();
  /** How many workers were added only to cover another's wait for a peer. */
  private overlapCount = 0;
  private recheck: NodeJS.Timeout | undefined;

  constructor(vm: Vm) {
    const { object } = vm.system;
    this.vm = vm;
    this.dispatchMethod = object.syntheticMethod('$dispatchWorkItem', {
      hasThis: false,
      returnType: vm.system.void,
      parameters: [object],
    });
    vm.scheduler.beforeDispatch.push((isTick) => this.addWorkerIfNeeded(isTick));
  }

  get pendingCount(): number {
    return this.global.length + this.nested.length;
  }

  /** How many of its workers could run now. */
  get runnableCount(): number {
    return this.active.keys().reduce((count, { waitKind }) => count + Number(waitKind === undefined), 0);
  }

  get idleCount(): number {
    return this.idle.length;
  }

  get isWorking(): boolean {
    return this.active.size > 0;
  }

  get isIdle(): boolean {
    return this.active.size + this.pendingCount + this.timers.size === 0;
  }

  /** Whether enough workers are about to go on with their items, once other nodes have answered. */
  get isAwaitingPeers(): boolean {
    return this.awaitingShare >= 1;
  }

  /** Whether it would start another item if one more worker had to wait for a lock. */
  get canOverlapMore(): boolean {
    return this.pendingCount > 0 && this.awaitingShare + 1 / OVERLAP.awaitingLock < 1;
  }

  private get awaitingShare(): number {
    let share = 0;
    for (const { waitKind, awaitsSharedLock } of this.active.keys())
      share += isRemote(waitKind) ? 1 / OVERLAP.awaitingData : awaitsSharedLock ? 1 / OVERLAP.awaitingLock : 0;
    return share;
  }

  /** Whether the running thread is a worker that has come to the end of a chore. */
  get isBetweenItems(): boolean {
    const { scheduler } = this.vm;
    return scheduler.isRunning && typeof this.active.get(scheduler.current) === 'object';
  }

  /** Whether it is running an item, or a parallel loop of its own. */
  isWorker(thread: Thread): boolean {
    return this.active.has(thread);
  }

  noteProgress(nowMs: number): void {
    this.lastProgressMs = nowMs;
  }

  /** The running thread counts as a worker until it calls the result, as it does while it runs a parallel loop. */
  enlist(): () => void {
    const thread = this.vm.scheduler.current;
    if (this.active.has(thread)) return () => {};
    this.active.set(thread, undefined);
    return () => this.active.delete(thread);
  }

  enqueue(work: Work, queue: 'global' | 'nested' | 'urgent', isPinned: boolean): void {
    const queued = { work, queuedMs: performance.now(), isPinned, isUrgent: queue === 'urgent' };
    if (this.pendingCount === 0) this.lastProgressMs = queued.queuedMs;
    (queue === 'global' ? this.global : this.nested).push(queued);
    this.vm.scheduler.ticker.noteChange();
    this.vm.scheduler.requestDispatch();
  }

  /** Takes back an item, so that the thread that waits for it can run it. */
  remove(item: number): boolean {
    const isIt = ({ work }: Queued): boolean => work === item;
    return this.nested.removeLast(isIt, MAX_INLINE_SEARCH);
  }

  /** The oldest work that could go to another node, and that passes the test. */
  findLoose(test: (work: Work) => boolean): Queued | undefined {
    const isLoose = ({ work, isPinned }: Queued): boolean => !isPinned && test(work);
    return this.global.find(isLoose, MAX_LOOSE_SEARCH) ?? this.nested.find(isLoose, MAX_LOOSE_SEARCH);
  }

  /** Takes out what `findLoose` has found. */
  withdraw(queued: Queued): void {
    if (!this.global.removeEarly(queued, MAX_LOOSE_SEARCH)) this.nested.removeEarly(queued, MAX_LOOSE_SEARCH);
  }

  /**
   * Gives up all that `canLeave`, and that can be given up. An item that waits for its time checks the clock itself, so
   * it may run early elsewhere.
   */
  surrenderAll(canLeave: (item: number) => boolean): Work[] {
    const surrendered: Work[] = [...this.timers.keys()];
    for (const cancel of this.timers.values()) cancel();
    this.timers.clear();
    for (const queue of [this.global, this.nested]) {
      for (let left = queue.length; left > 0; left--) {
        const queued = queue.shift() as Queued;
        const { work } = queued;
        if (typeof work === 'number' ? canLeave(work) : work.giveBack) surrendered.push(work);
        else queue.push(queued);
      }
    }
    return surrendered;
  }

  /** Queues the item after a delay, in place of any earlier request for it. */
  enqueueLater(item: number, delayMs: number): void {
    this.timers.get(item)?.();
    const fire = (): void => {
      this.timers.delete(item);
      this.enqueue(item, 'urgent', true);
    };
    this.vm.scheduler.ticker.expectTimer(delayMs);
    this.timers.set(item, after(delayMs, fire));
  }

  markRoots(collector: Collector): void {
    const mark = (work: Work = 0): void => {
      if (typeof work === 'number') collector.mark(work);
      else for (const root of work.roots) collector.mark(root);
    };
    for (const { work } of [...this.global, ...this.nested]) mark(work);
    for (const work of this.active.values()) mark(work);
    for (const item of this.timers.keys()) collector.mark(item);
  }

  private addWorkerIfNeeded(isTick: boolean): void {
    const { scheduler, threads } = this.vm;
    if (this.pendingCount === 0 || scheduler.isPaused) return;
    if (scheduler.runnableCount > 0) {
      if (!isTick) return;
      const isWorking = this.active.keys().some(({ waitKind }) => waitKind === undefined || isRemote(waitKind));
      if (
        performance.now() - this.lastProgressMs <
        (isWorking && !this.nested.last?.isUrgent ? STARVATION_MS * this.active.size : FIRST_WORKER_DELAY_MS)
      )
        return;
    } else if (this.isAwaitingPeers && !this.hasWaitedLong()) {
      return;
    } else if (this.awaitingShare > 0) {
      this.overlapCount++;
    }
    this.lastProgressMs = performance.now();
    const sleeper = this.idle.pop();
    if (sleeper) sleeper.fire();
    else this.workers.add(threads.spawnBackground(this.work(), true));
  }

  /** If it has not, this is asked again by the time that it may have. */
  private hasWaitedLong(): boolean {
    const { scheduler } = this.vm;
    if (performance.now() - this.lastProgressMs > MAX_OVERLAP_WAIT_MS) return true;
    this.recheck ??= setTimeout(() => {
      this.recheck = undefined;
      scheduler.requestDispatch();
    }, MAX_OVERLAP_WAIT_MS);
    return false;
  }

  private *work(): Steps {
    const { scheduler, threads } = this.vm;
    const thread = scheduler.current;
    const [{ roots }] = thread.activations;
    yield* threads.describeAsPoolWorker();
    for (;;) {
      for (let queued = this.next(); queued; queued = this.next()) {
        const { work } = queued;
        this.active.set(thread, work);
        this.lastProgressMs = performance.now();
        if (typeof work === 'number' || work.name !== undefined) this.itemsRun++;
        this.onWork(work);
        if (typeof work !== 'number') yield* work.run();
        yield* call(this.dispatchMethod, typeof work === 'number' ? work : 0);
        this.onWork(undefined);
        roots.length = 0;
        if (this.isSurplusAfter(work)) break;
      }
      this.active.delete(thread);
      this.overlapCount = Math.max(0, Math.min(this.overlapCount - 1, this.active.size - 1));
      const signal = new Signal();
      this.idle.push(signal);
      if (yield* scheduler.waitFor(signal, 'block', IDLE_WORKER_MS)) continue;
      this.idle.splice(this.idle.indexOf(signal), 1);
      this.workers.delete(thread);
      return;
    }
  }

  /**
   * A worker that was added for a chore, or to cover a wait, stops once the others can go on. It would otherwise start
   * items that could still be lent.
   */
  private isSurplusAfter(work: Work): boolean {
    const wasExtra = this.overlapCount > 0 || (typeof work !== 'number' && work.name === undefined);
    return wasExtra && !this.nested.last?.isUrgent && this.runnableCount > 1;
  }

  /** Every so often the global queue goes first, so that work that keeps queueing itself cannot starve it. */
  private next(): Queued | undefined {
    return (this.itemsRun % 64 === 63 ? this.global.shift() : undefined) ?? this.nested.pop() ?? this.global.shift();
  }
}
