// Takes work home when it does harm on another node, and off a node that is leaving.
//
// Each of a node's waits for another is charged to its `Credit`. When that is used up, the kind of work that waited is
// kept at the origin for a while, and every node is told. Work that is running stops at its next chance: a loop after
// its chunk of iterations, and an `async` method at its next `await`. A thread of the program's own cannot.

import { Global } from '../../src/ir/memory-map.ts';
import { ORIGIN } from '../../src/runtime/cluster.ts';
import type { Thread } from '../../src/runtime/thread.ts';
import type { Work } from '../../src/runtime/thread-pool.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import type { Mesh } from '../mesh.ts';
import type { KeptReason } from '../report-format.ts';
import { Credit } from './credit.ts';
import type { Kind } from './kinds.ts';
import type { Placement } from './placement.ts';
import { SYNCS_PER_LOAN } from './policy.ts';
import { canSuspendUnseen } from './suspension.ts';

export interface HomecomingParts {
  readonly vm: Vm;
  readonly mesh: Mesh;
  readonly placement: Placement;
  kindOf(work: Work): Kind;
  /** Of the loops that were called here, and that other nodes are working on. */
  spreadKinds(): Kind[];
}

export class Homecoming {
  /** This node is draining, and gives back whatever it can. */
  isLeaving = false;
  private readonly parts: HomecomingParts;
  private readonly credit: Credit;
  /** An item changes as it runs, so its kind is found once. */
  private readonly running = new WeakMap<Thread, { readonly work: Work; readonly kind: Kind }>();
  /** The threads whose `async` method is about to be queued, so that it can go home. */
  private readonly suspending = new WeakSet<Thread>();
  /** Until when some kind is kept. */
  private keptUntilMs = 0;

  constructor(parts: HomecomingParts) {
    this.parts = parts;
    this.credit = new Credit(parts.vm.scheduler);
    parts.vm.scheduler.onSync = (thread) => this.chargeFor(thread);
    parts.vm.scheduler.beforeDispatch.push(() => this.updateFlag());
  }

  isKept(work: Work): boolean {
    const nowMs = performance.now();
    return nowMs < this.keptUntilMs && this.parts.kindOf(work).isKept(nowMs);
  }

  /** For an item that the running thread is queueing. */
  goesHome(item: number, canBeKept: boolean): boolean {
    const { scheduler } = this.parts.vm;
    if (!(scheduler.isRunning && this.suspending.delete(scheduler.current))) return canBeKept && this.isKept(item);
    this.takeHome(this.parts.kindOf(item), 'synchronisation');
    return true;
  }

  shouldRequeue(): boolean {
    if (!this.isSendingAway) return false;
    const kind = this.kindRunBy(this.parts.vm.scheduler.current);
    return kind !== undefined && (this.isLeaving || kind.isKept(performance.now()));
  }

  shouldSuspend(): boolean {
    const { vm } = this.parts;
    if (!this.shouldRequeue() || !canSuspendUnseen(vm)) return false;
    this.suspending.add(vm.scheduler.current);
    return true;
  }

  /** What earlier loans earned is known only when the next comes. */
  chargeForLoan(kind: Kind): void {
    if (!this.credit.charge(SYNCS_PER_LOAN)) this.takeHome(kind, 'short');
  }

  keep(kind: Kind, reason: KeptReason): void {
    this.keptUntilMs = Math.max(this.keptUntilMs, kind.keep(reason, performance.now()));
    this.updateFlag();
  }

  private get isSendingAway(): boolean {
    if (this.parts.mesh.self === ORIGIN) return false;
    return this.isLeaving || (this.keptUntilMs > 0 && performance.now() < this.keptUntilMs);
  }

  private updateFlag(): void {
    this.parts.vm.memory.setWord(Global.isSendingWorkAway, Number(this.isSendingAway));
  }

  private kindRunBy(thread: Thread): Kind | undefined {
    const work = this.parts.vm.pool.workOf(thread);
    if (work === undefined || (typeof work !== 'number' && work.name === undefined)) return undefined;
    const known = this.running.get(thread);
    if (known?.work === work) return known.kind;
    const kind = this.parts.kindOf(work);
    this.running.set(thread, { work, kind });
    return kind;
  }

  /** The thread is about to wait for another node. */
  private chargeFor(thread: Thread): void {
    const { vm, mesh, spreadKinds } = this.parts;
    if (!vm.pool.isWorker(thread) || this.credit.charge(1)) return;
    const isBorrowed = mesh.self !== ORIGIN || typeof vm.pool.workOf(thread) === 'object';
    const kind = isBorrowed ? this.kindRunBy(thread) : undefined;
    for (const each of kind ? [kind] : spreadKinds()) this.takeHome(each, 'synchronisation');
  }

  private takeHome(kind: Kind, reason: KeptReason): void {
    const { mesh, placement } = this.parts;
    if (kind.isKept(performance.now()) || placement.hasPlacedTasks) return;
    this.keep(kind, reason);
    for (const peer of mesh.peers) mesh.send(peer, { kind: 'keep', name: kind.name, reason });
  }
}
