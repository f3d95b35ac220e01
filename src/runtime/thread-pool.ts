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
import type { Thread } from './thread.ts';
import type { Vm } from './vm.ts';

interface QueuedItem {
  readonly item: number;
  readonly queuedMs: number;
  /** It must run on this node. */
  readonly isPinned: boolean;
}

/** How long work waits for a worker while other threads keep the node busy, and while workers do. */
const FIRST_WORKER_DELAY_MS = 5;
const STARVATION_MS = 500;
const IDLE_WORKER_MS = 20_000;
const MAX_INLINE_SEARCH = 64;
/**
 * A node works on another item while one waits for a round trip, but on few, since it cannot give them back. More may
 * wait for a lock, since they all get their turn when its token comes.
 */
const OVERLAP = { awaitingData: 2, awaitingLock: 8 } as const;
/** After this long the lock's holder may be waiting for an item. */
const MAX_OVERLAP_WAIT_MS = 50;

/** Runs one work item as the library's dispatch loop would. */
export const DISPATCH_WORK_ITEM: Implementation = code(({ owner: { system } }) => {
  const thread = system.core('System.Threading.Thread');
  return il`
    .local ${thread}
    call ${methodNamed(thread, 'get_CurrentThread')}  stloc 0
    ldarg 0  ldloc 0  call ${methodNamed(system.core('System.Threading.ThreadPoolWorkQueue'), 'DispatchWorkItem')}
    ldloc 0  call ${methodNamed(system.core('System.Threading.ExecutionContext'), 'ResetThreadPoolThread')}
    ldloc 0  call ${methodNamed(thread, 'ResetThreadPoolThread')}
    ret`;
});

export class ThreadPool implements Holder {
  itemsRun = 0;
  readonly workers = new Set<Thread>();
  private readonly vm: Vm;
  private readonly dispatchMethod: Method;
  private readonly global = new Deque<QueuedItem>();
  /** What workers have queued. The newest runs first, which keeps recursive work depth-first. */
  private readonly nested = new Deque<QueuedItem>();
  private readonly idle: Signal[] = [];
  private readonly active = new Set<Thread>();
  private readonly timers = new Map<number, () => void>();
  private lastProgressMs = 0;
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
    for (const { waitKind, awaitsSharedLock } of this.active)
      share += waitKind === 'remote' ? 1 / OVERLAP.awaitingData : awaitsSharedLock ? 1 / OVERLAP.awaitingLock : 0;
    return share;
  }

  enqueue(item: number, queue: 'global' | 'nested' | 'pinned' | 'urgent'): void {
    const queued = { item, queuedMs: performance.now(), isPinned: queue === 'pinned' || queue === 'urgent' };
    if (this.pendingCount === 0) this.lastProgressMs = queued.queuedMs;
    if (queue === 'global' || queue === 'pinned') this.global.push(queued);
    else this.nested.push(queued);
    this.vm.scheduler.requestDispatch();
  }

  /** Takes back an item, so that the thread that waits for it can run it. */
  remove(item: number): boolean {
    return this.nested.removeLast((queued) => queued.item === item, MAX_INLINE_SEARCH);
  }

  /** Gives up the oldest item for another node, if no item has been started for so long. */
  surrender(stallMs: number): number | undefined {
    const latestMs = performance.now() - stallMs;
    if (this.lastProgressMs > latestMs) return undefined;
    const queue = [this.global, this.nested].find(
      ({ first }) => first && !first.isPinned && first.queuedMs <= latestMs,
    );
    return queue?.shift()?.item;
  }

  /** Gives up every item. One that waits for its time checks the clock itself, so it may run early elsewhere. */
  surrenderAll(): number[] {
    const items = [...this.timers.keys()];
    for (const cancel of this.timers.values()) cancel();
    this.timers.clear();
    for (const queue of [this.global, this.nested])
      for (let queued = queue.shift(); queued; queued = queue.shift()) items.push(queued.item);
    return items;
  }

  /** Queues the item after a delay, in place of any earlier request for it. */
  enqueueLater(item: number, delayMs: number): void {
    this.timers.get(item)?.();
    const fire = (): void => {
      this.timers.delete(item);
      this.enqueue(item, 'urgent');
    };
    this.vm.scheduler.ticker.expectTimer(delayMs);
    this.timers.set(item, after(delayMs, fire));
  }

  markRoots(collector: Collector): void {
    for (const { item } of [...this.global, ...this.nested]) collector.mark(item);
    for (const item of this.timers.keys()) collector.mark(item);
  }

  private addWorkerIfNeeded(isTick: boolean): void {
    const { scheduler, threads } = this.vm;
    if (this.pendingCount === 0 || scheduler.isPaused) return;
    if (scheduler.runnableCount > 0) {
      if (!isTick) return;
      const isWorking = this.active
        .values()
        .some((worker) => worker.waitKind === undefined || worker.waitKind === 'remote');
      if (
        performance.now() - this.lastProgressMs <
        (isWorking && !this.nested.last?.isPinned ? STARVATION_MS * this.active.size : FIRST_WORKER_DELAY_MS)
      )
        return;
    } else if (this.isAwaitingPeers && !this.hasWaitedLong()) {
      return;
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
      this.active.add(thread);
      for (let queued = this.next(); queued; queued = this.next()) {
        this.lastProgressMs = performance.now();
        this.itemsRun++;
        yield* call(this.dispatchMethod, queued.item);
        roots.length = 0;
      }
      this.active.delete(thread);
      const signal = new Signal();
      this.idle.push(signal);
      if (yield* scheduler.waitFor(signal, 'block', IDLE_WORKER_MS)) continue;
      this.idle.splice(this.idle.indexOf(signal), 1);
      this.workers.delete(thread);
      return;
    }
  }

  /** Every so often the global queue goes first, so that work that keeps queueing itself cannot starve it. */
  private next(): QueuedItem | undefined {
    return (this.itemsRun % 64 === 63 ? this.global.shift() : undefined) ?? this.nested.pop() ?? this.global.shift();
  }
}
