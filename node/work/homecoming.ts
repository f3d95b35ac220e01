// Takes work home when it does harm on another node, and off a node that is leaving or crowded.
//
// Each wait for another node is charged to the `Credit` of the kind of work that waits. When that is used up, the kind is
// kept at the origin for a while, and every node is told. Work that is running stops at its next chance: a loop after
// its chunk of iterations, and an `async` method at its next `await`. A thread of the program's own cannot.

import { Global } from '../../src/ir/memory-map.ts';
import { ORIGIN } from '../../src/runtime/cluster.ts';
import type { Thread } from '../../src/runtime/thread.ts';
import type { Work } from '../../src/runtime/thread-pool.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import type { Mesh } from '../mesh.ts';
import type { KeptReason } from '../report-format.ts';
import type { Kind } from './kinds.ts';
import type { Placement } from './placement.ts';
import { MOST_PEER_WAITS, Shed, SYNCS_PER_LOAN } from './policy.ts';
import { canSuspendUnseen } from './suspension.ts';

export interface HomecomingParts {
  readonly vm: Vm;
  readonly mesh: Mesh;
  readonly placement: Placement;
  kindOf(work: Work): Kind;
  stages(): Kind[];
  /** Of the loops that were called here, and that other nodes are working on. */
  spreadKinds(): Kind[];
}

type Destination = 'origin' | 'idle node';

export class Homecoming {
  /** This node is draining, and gives back whatever it can. */
  isLeaving = false;
  /** Several of its workers can run, while another node has nothing to do. */
  isCrowded = false;
  private readonly parts: HomecomingParts;
  /** The kind of each worker's item, if that has come from another node or could go to the origin. */
  private readonly running = new WeakMap<Thread, Kind | undefined>();
  /** How much of each worker's time has been credited. */
  private readonly creditedMs = new WeakMap<Thread, number>();
  /** The threads whose `async` method is about to be queued, and where it should go. */
  private readonly suspending = new WeakMap<Thread, Destination>();
  /** How long each worker had run at the last `await` of its item that was looked at. */
  private readonly lastAwaitMs = new WeakMap<Thread, number>();
  /** How often peers have waited for this node since it last waited for one. */
  private peerWaits = 0;
  private lastShedMs = 0;
  /** Until when some kind is kept. */
  private keptUntilMs = 0;

  constructor(parts: HomecomingParts) {
    this.parts = parts;
    parts.vm.pool.onWork = (work) => this.switchTo(work);
    parts.vm.scheduler.onSync = (thread) => this.chargeFor(thread);
    parts.vm.scheduler.beforeDispatch.push(() => this.updateFlag());
  }

  isKept(work: Work): boolean {
    const nowMs = performance.now();
    return nowMs < this.keptUntilMs && this.parts.kindOf(work).isKept(nowMs);
  }

  /** For an item that the running thread is queueing. */
  destinationOf(item: number, canBeKept: boolean): Destination | undefined {
    const { scheduler } = this.parts.vm;
    const wanted = scheduler.isRunning ? this.suspending.get(scheduler.current) : undefined;
    if (wanted) this.suspending.delete(scheduler.current);
    if (wanted === 'origin') this.takeHome(this.parts.kindOf(item), 'synchronisation');
    return wanted === 'origin' || (canBeKept && this.isKept(item)) ? 'origin' : wanted;
  }

  shouldRequeue(): boolean {
    if (!this.isSendingAway) return false;
    const kind = this.running.get(this.parts.vm.scheduler.current);
    return kind !== undefined && (this.isLeaving || kind.isKept(performance.now()));
  }

  shouldSuspend(): boolean {
    const { vm } = this.parts;
    const goesHome = this.shouldRequeue();
    if (!goesHome) {
      if (!this.maySendToIdleNode || !this.hasComputedLong()) return false;
      this.lastShedMs = performance.now();
      this.updateFlag();
    }
    if (!vm.pool.isWorker(vm.scheduler.current) || !canSuspendUnseen(vm)) return false;
    this.suspending.set(vm.scheduler.current, goesHome ? 'origin' : 'idle node');
    return true;
  }

  notePeerWait(): void {
    this.peerWaits = Math.min(MOST_PEER_WAITS, this.peerWaits + 1);
  }

  chargeForLoan(kind: Kind): void {
    if (!kind.credit.charge(SYNCS_PER_LOAN)) this.takeHome(kind, 'short');
  }

  /** The blocks of a pipeline use each other's queues, so the origin takes them home together. */
  receiveKeep(kind: Kind, reason: KeptReason): void {
    this.keep(kind, reason);
    if (kind.isStage && this.parts.mesh.self === ORIGIN)
      for (const stage of this.parts.stages()) this.takeHome(stage, reason);
  }

  private keep(kind: Kind, reason: KeptReason): void {
    this.keptUntilMs = Math.max(this.keptUntilMs, kind.keep(reason, performance.now()));
    this.updateFlag();
  }

  /** Of the methods that crowd a node, one that awaits all the time would gain least elsewhere, and asks first. */
  private hasComputedLong(): boolean {
    const { scheduler } = this.parts.vm;
    const { current, currentRanMs } = scheduler;
    const lastMs = this.lastAwaitMs.get(current) ?? currentRanMs;
    this.lastAwaitMs.set(current, currentRanMs);
    return currentRanMs - lastMs >= Shed.leastStepMs;
  }

  private get isSendingAway(): boolean {
    if (this.parts.mesh.self === ORIGIN) return false;
    return this.isLeaving || (this.keptUntilMs > 0 && performance.now() < this.keptUntilMs);
  }

  private get maySendToIdleNode(): boolean {
    if (!this.isCrowded || this.parts.placement.hasPlacedTasks) return false;
    return performance.now() - this.lastShedMs > Shed.intervalMs;
  }

  private updateFlag(): void {
    this.parts.vm.memory.setWord(Global.isSendingWorkAway, Number(this.isSendingAway || this.maySendToIdleNode));
  }

  private switchTo(work: Work | undefined): void {
    const { vm, mesh, kindOf } = this.parts;
    const thread = vm.scheduler.current;
    const ended = this.running.get(thread);
    this.lastAwaitMs.delete(thread);
    const isAway = typeof work === 'number' ? mesh.self !== ORIGIN : work?.name !== undefined;
    if (!ended && !isAway) return;
    const ranMs = this.takeRanMs(thread);
    ended?.credit.earn(ranMs);
    this.running.set(thread, isAway ? kindOf(work as Work) : undefined);
  }

  private takeRanMs(thread: Thread): number {
    const { currentRanMs } = this.parts.vm.scheduler;
    const ranMs = currentRanMs - (this.creditedMs.get(thread) ?? 0);
    this.creditedMs.set(thread, currentRanMs);
    return ranMs;
  }

  /** The thread is about to wait for another node. On a loop's home, that is the fault of the spans that are lent. */
  private chargeFor(thread: Thread): void {
    const { vm, spreadKinds } = this.parts;
    const kind = this.running.get(thread) ?? (vm.pool.isWorker(thread) ? spreadKinds().at(-1) : undefined);
    if (!kind) return;
    kind.credit.earn(this.takeRanMs(thread));
    const syncs = 1 + (this.parts.mesh.self === ORIGIN ? 0 : this.peerWaits);
    this.peerWaits = 0;
    if (!kind.credit.charge(syncs)) this.takeHome(kind, 'synchronisation');
  }

  private takeHome(kind: Kind, reason: KeptReason): void {
    const { mesh, placement } = this.parts;
    if (kind.isKept(performance.now()) || placement.hasPlacedTasks) return;
    this.keep(kind, reason);
    for (const peer of mesh.peers) mesh.send(peer, { kind: 'keep', name: kind.name, reason });
  }
}
