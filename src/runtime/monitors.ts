// `lock` and `Monitor`. An object has a monitor only while someone holds, wants or waits on it, and not even then if
// it is one of the running thread's quick locks.

import { Global } from '../ir/memory-map.ts';
import { ManagedError } from '../types/errors.ts';
import { Form, Header, REFERENCE_SIZE } from '../types/object-layout.ts';
import type { MonitorOperation, PulseWaiter } from './cluster.ts';
import type { Collector, Holder } from './collector.ts';
import { throwObject } from './exceptions.ts';
import { Signal } from './signal.ts';
import type { Steps } from './steps.ts';
import type { Vm } from './vm.ts';
import { waitThrough, watchingContext } from './watched-waits.ts';

const PROBE_INTERVAL_MS = 20;

interface Entrant {
  readonly thread: number;
  readonly signal: Signal;
}

interface Monitor {
  /** A thread id, or 0. */
  owner: number;
  depth: number;
  readonly entrants: Entrant[];
  waiters: PulseWaiter[];
  /** How many more entrants get the lock before its token may leave: those that waited for it to come. */
  turnsLeft: number;
  /** Its token has come from another node since it was last idle. */
  isFromAfar: boolean;
}

export class Monitors implements Holder {
  contentions = 0;
  private readonly vm: Vm;
  private readonly monitors = new Map<number, Monitor>();
  private readonly sleepers = new Map<number, Signal>();
  private nextTicket = 1;

  constructor(vm: Vm) {
    this.vm = vm;
  }

  /** Returns steps only if it has to wait. A negative time never ends. */
  operate(operation: MonitorOperation, object: number, timeoutMs: number): boolean | Steps<boolean> {
    const { cluster, scheduler, memory } = this.vm;
    const thread = scheduler.current;
    this.recordQuickLocks();
    if (cluster.isDistributed && memory.formOf(object) & Form.named)
      return this.operateOnStandIn(operation, object, timeoutMs);
    const lender = thread.borrowedLocks?.get(object);
    if (lender !== undefined) return cluster.operateMonitorOn(lender, operation, object, timeoutMs);
    switch (operation) {
      case 'enter':
        return this.tryTake(object, thread.id) || this.contend(object, timeoutMs, 'sleep');
      case 'exit': {
        const monitor = this.owned(object);
        if (--monitor.depth === 0) this.unlock(object, monitor);
        return true;
      }
      case 'wait':
        return this.wait(object, timeoutMs);
      case 'isEntered':
        return this.monitors.get(object)?.owner === thread.id;
      default:
        this.pulse(object, operation === 'pulse' ? 1 : Number.POSITIVE_INFINITY);
        return true;
    }
  }

  *operateSlowly(operation: MonitorOperation, object: number, timeoutMs: number): Steps<boolean> {
    const result = this.operate(operation, object, timeoutMs);
    return typeof result === 'boolean' ? result : yield* result;
  }

  /** Gives a monitor to each lock that the running thread has taken quickly, so that others can see it. */
  recordQuickLocks(): void {
    const { memory, scheduler } = this.vm;
    for (let index = memory.word(Global.quickLockCount) - 1; index >= 0; index--) {
      const monitor = this.monitorOf(memory.pointer(Global.quickLocks + REFERENCE_SIZE * index));
      monitor.owner = scheduler.current.id;
      monitor.depth++;
    }
    memory.setWord(Global.quickLockCount, 0);
  }

  heldBy(thread: number): number[] {
    this.recordQuickLocks();
    const held: number[] = [];
    for (const [object, { owner }] of this.monitors) if (owner === thread) held.push(object);
    return held;
  }

  /** Each lock that is held or wanted here, with the ids of those threads. No thread may be running. */
  list(): { object: number; owner: number; entrants: number[] }[] {
    return Array.from(this.monitors, ([object, { owner, entrants }]) => ({
      object,
      owner,
      entrants: entrants.map(({ thread }) => thread),
    }));
  }

  /** The lock will not be taken quickly the next time, so the cluster hears of it. */
  countNextUse(object: number): void {
    this.vm.memory.bytes[object + Header.lock] = 1;
  }

  isHeld(object: number): boolean {
    return (this.monitors.get(object)?.owner ?? 0) !== 0;
  }

  private *wait(object: number, timeoutMs: number): Steps<boolean> {
    const { scheduler, cluster } = this.vm;
    const monitor = this.owned(object);
    const { depth } = monitor;
    const ticket = this.nextTicket++;
    const signal = new Signal();
    this.sleepers.set(ticket, signal);
    monitor.waiters.push({ node: cluster.self, ticket });
    this.unlock(object, monitor);
    let interruption: unknown;
    let thrown = 0;
    try {
      thrown = yield* this.sleep(signal, timeoutMs);
    } catch (error) {
      interruption = error;
    }
    this.sleepers.delete(ticket);
    if (!this.tryTake(object, scheduler.current.id)) yield* this.contend(object, -1, 'block');

    const regained = this.owned(object);
    regained.depth = depth;
    // A pulse takes the waiter off the list, even if its message is still on the way.
    const index = signal.isFired
      ? -1
      : regained.waiters.findIndex((waiter) => waiter.node === cluster.self && waiter.ticket === ticket);
    if (index >= 0) regained.waiters.splice(index, 1);
    if (interruption) throw interruption;
    if (thrown !== 0) yield* throwObject(this.vm, thrown, true);
    return index < 0;
  }

  /** Returns what the thread's synchronisation context threw, or 0. */
  private *sleep(signal: Signal, timeoutMs: number): Steps<number> {
    const { vm } = this;
    const context = vm.services.areWaitsWatched ? yield* watchingContext(vm) : 0;
    if (context !== 0) return yield* waitThrough(vm, context, signal, timeoutMs);
    yield* vm.scheduler.waitFor(signal, 'sleep', timeoutMs);
    return 0;
  }

  private pulse(object: number, count: number): void {
    for (const waiter of this.owned(object).waiters.splice(0, count)) {
      if (waiter.node === this.vm.cluster.self) this.wake(waiter.ticket);
      else this.vm.cluster.shared.locks.pulse(waiter);
    }
  }

  wake(ticket: number): void {
    this.sleepers.get(ticket)?.fire();
  }

  receiveToken(object: number, waiters: PulseWaiter[]): void {
    const monitor = this.monitorOf(object);
    monitor.waiters = waiters;
    monitor.turnsLeft = monitor.entrants.length;
    monitor.isFromAfar = true;
    this.handOn(monitor);
    this.dropIfIdle(object, monitor);
  }

  /** Returns what must go with the token, and whether threads here still want it. */
  surrenderToken(object: number): { waiters: PulseWaiter[]; isWanted: boolean } {
    const monitor = this.monitorOf(object);
    const waiters = monitor.waiters.splice(0);
    this.dropIfIdle(object, monitor);
    return { waiters, isWanted: monitor.entrants.length > 0 };
  }

  markRoots(collector: Collector): void {
    collector.markRange(
      Global.quickLocks,
      Global.quickLocks + REFERENCE_SIZE * this.vm.memory.word(Global.quickLockCount),
    );
  }

  forgetDead(collector: Collector): void {
    for (const object of this.monitors.keys()) if (!collector.isMarked(object)) this.monitors.delete(object);
  }

  private *operateOnStandIn(operation: MonitorOperation, object: number, timeoutMs: number): Steps<boolean> {
    return yield* this.operateSlowly(operation, yield* this.vm.cluster.lockStandIn(object), timeoutMs);
  }

  private isShared(object: number): boolean {
    return (this.vm.memory.formOf(object) & Form.shared) !== 0;
  }

  private hasToken(object: number): boolean {
    return !this.isShared(object) || this.vm.cluster.shared.locks.hasToken(object);
  }

  private monitorOf(object: number): Monitor {
    this.vm.memory.bytes[object + Header.lock] = 1;
    return this.monitors.getOrInsertComputed(object, () => ({
      owner: 0,
      depth: 0,
      entrants: [],
      waiters: [],
      turnsLeft: 0,
      isFromAfar: false,
    }));
  }

  private dropIfIdle(object: number, { owner, entrants, waiters }: Monitor): void {
    if (owner !== 0 || entrants.length > 0 || waiters.length > 0) return;
    this.monitors.delete(object);
    if (this.hasToken(object)) this.vm.memory.bytes[object + Header.lock] = 0;
  }

  private owned(object: number): Monitor {
    const monitor = this.monitors.get(object);
    if (monitor?.owner === this.vm.scheduler.current.id) return monitor;
    throw new ManagedError('System.Threading.SynchronizationLockException');
  }

  private tryTake(object: number, thread: number): boolean {
    if (!this.hasToken(object)) return false;
    const monitor = this.monitorOf(object);
    if (monitor.owner !== 0 && monitor.owner !== thread) return false;
    monitor.owner = thread;
    monitor.depth++;
    return true;
  }

  /**
   * While turns are left, the next entrant is made the owner, so that the token is used before it can leave again.
   * Otherwise it only tries again, and may find that a running thread has been quicker.
   */
  private handOn(monitor: Monitor): void {
    const entrant = monitor.entrants.shift();
    if (entrant && monitor.turnsLeft > 0) monitor.owner = entrant.thread;
    monitor.turnsLeft = entrant ? Math.max(0, monitor.turnsLeft - 1) : 0;
    entrant?.signal.fire();
  }

  private unlock(object: number, monitor: Monitor): void {
    monitor.owner = 0;
    monitor.depth = 0;
    this.vm.memory.setWord(Global.releaseOwed, 1);
    this.handOn(monitor);
    // The token cannot leave before the new owner has run.
    if (monitor.owner !== 0) this.vm.scheduler.giveWaySoon();
    this.dropIfIdle(object, monitor);
    if (this.isShared(object)) this.vm.cluster.shared.locks.unlocked(object);
  }

  private *contend(object: number, timeoutMs: number, kind: 'sleep' | 'block'): Steps<boolean> {
    const { scheduler, cluster } = this.vm;
    const { current } = scheduler;
    const thread = current.id;
    const deadlineMs = performance.now() + timeoutMs;
    this.contentions++;
    while (!this.tryTake(object, thread)) {
      const hasToken = this.hasToken(object);
      const remainingMs = timeoutMs < 0 ? -1 : Math.max(0, deadlineMs - performance.now());
      if (remainingMs === 0 && hasToken) return false;
      const entrant = { thread, signal: new Signal() };
      this.monitorOf(object).entrants.push(entrant);
      current.awaitsSharedLock = !hasToken || this.monitorOf(object).isFromAfar;
      try {
        if (!hasToken) cluster.shared.locks.requestToken(object);
        if (remainingMs !== 0) yield* this.awaitTurn(object, entrant, kind, remainingMs);
        else if (yield* this.isBusy(object, entrant)) return false;
      } finally {
        current.awaitsSharedLock = false;
        const monitor = this.monitorOf(object);
        if (!entrant.signal.isFired) monitor.entrants.splice(monitor.entrants.indexOf(entrant), 1);
        this.dropIfIdle(object, monitor);
      }
    }
    return true;
  }

  /** A lock is not busy merely because its token is elsewhere. */
  private *isBusy(object: number, { signal }: Entrant): Steps<boolean> {
    const { scheduler, cluster } = this.vm;
    const isHeld =
      this.hasToken(object) ||
      (yield* scheduler.waitUntil<boolean>('remote', (answer) => cluster.shared.locks.probe(object, answer)));
    return isHeld && !signal.isFired;
  }

  /** Only a wait for a busy lock can be interrupted. */
  private *awaitTurn(object: number, entrant: Entrant, kind: 'sleep' | 'block', timeoutMs: number): Steps {
    const { scheduler } = this.vm;
    let thrown = 0;
    try {
      const isWatched = kind === 'sleep' && this.vm.services.areWaitsWatched && (yield* this.isBusy(object, entrant));
      if (isWatched) thrown = yield* this.sleep(entrant.signal, timeoutMs);
      else yield* scheduler.waitFor(entrant.signal, kind, timeoutMs);
    } catch (interruption) {
      if (yield* this.isBusy(object, entrant)) throw interruption;
      scheduler.current.isInterruptPending = true;
      yield* scheduler.waitFor(entrant.signal, 'block', PROBE_INTERVAL_MS);
    }
    if (thrown !== 0) yield* throwObject(this.vm, thrown, true);
  }
}
