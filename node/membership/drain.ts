// Takes a node out of a run that goes on.
//
//   1. It tells the others, who give it no more threads, work or objects. It passes on its queued work and its timers.
//   2. When its threads have ended, the origin takes over its static singletons, and the cluster collects.
//   3. It moves every object that it is still home to, and all that those lead to.
//   4. The cluster collects again, which also sends lock tokens home. If the node then holds nothing it leaves, while
//      everything stands still. Otherwise it starts again from 2.

import { isBoundToItsNode } from '../../src/rewrite/class-policy.ts';
import { ORIGIN } from '../../src/runtime/cluster.ts';
import type { Steps } from '../../src/runtime/steps.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import { canCast } from '../../src/types/casting.ts';
import { hasFinalizer } from '../../src/types/instances.ts';
import { typeName } from '../../src/types/names.ts';
import type { Type } from '../../src/types/type.ts';
import { Packer } from '../heap/parcels.ts';
import type { HeapUnit, SharedObject } from '../heap/shared-objects.ts';
import type { HeapMessage } from '../peer-messages.ts';
import type { LastReport } from '../report.ts';
import type { Singletons } from '../singletons.ts';
import type { Membership, MembershipParts } from './membership.ts';

const MOVES_AT_ONCE = 256;
const POLL_MS = 20;
/** Each try pauses the cluster, so a node that is kept here tries less and less often. */
const RetryMs = { first: 50, most: 10_000 } as const;

/** These stand for something that the origin has. Any other `SafeHandle` stands for something in this process. */
const ORIGIN_HANDLES = [
  'Microsoft.Win32.SafeHandles.SafeFileHandle',
  'Microsoft.Win32.SafeHandles.SafeWaitHandle',
  'System.Net.Sockets.SafeSocketHandle',
];

export interface DrainParts extends MembershipParts {
  readonly membership: Membership;
  readonly singletons: Singletons;
  send(to: number, message: HeapMessage): void;
  /** It is serving a peer's call. */
  isServing(): boolean;
  /** What it has lent to its peers, besides objects, that only it can have. */
  loan(): string | undefined;
  report(): LastReport;
}

/** It yields whenever it has to wait, and goes on between threads. */
type Waiting = Generator<void, void, void>;

export class Drain {
  private readonly parts: DrainParts;
  private readonly vm: Vm;
  private readonly onKept: (reason: string) => void;
  private readonly progress = this.run();
  /** The objects whose finalizers are now the origin's to run. */
  private readonly bequeathed = new Set<number>();
  private keeper = ORIGIN;

  constructor(parts: DrainParts, onKept: (reason: string) => void) {
    this.parts = parts;
    this.vm = parts.context.vm;
    this.onKept = onKept;
    const { scheduler } = this.vm;
    parts.membership.changes.enter('leaving');
    parts.work.homecoming.isLeaving = true;
    scheduler.beforeDispatch.push(() => scheduler.isPaused || this.advance());
    setInterval(() => scheduler.requestDispatch(), POLL_MS);
  }

  hasBequeathed(id: number): boolean {
    return this.bequeathed.has(id);
  }

  /** Called in each collection of the cluster, once this node has swept. */
  leaveIfEmpty(): void {
    const { context, mesh, protocol, singletons, counts, loan, report } = this.parts;
    const { units, byAddress, members } = context.objects;
    if (!this.isIdle || !mesh.head.isSettled || singletons.hasEstate || loan() !== undefined) return;
    const anchors = byAddress.values().map(({ anchor }) => anchor);
    if (members.isHomeToAny || !protocol.departures.holdsNothing(units.values(), anchors)) return;
    this.vm.services.emittedModules.tellAllChanges();
    const { sent, received } = counts;
    mesh.send(ORIGIN, { kind: 'leave', keeper: this.keeper, sent, received, report: report() });
  }

  private get isIdle(): boolean {
    const { threads, pool, finalizers } = this.vm;
    const { work, isServing } = this.parts;
    return threads.runningCount === 0 && pool.isIdle && work.isSettled && !finalizers.isBusy && !isServing();
  }

  private advance(): void {
    this.parts.work.passAllOn();
    this.progress.next();
  }

  private *run(): Waiting {
    const { collection, singletons, loan } = this.parts;
    let lastReason: string | undefined;
    for (let retryMs = 0; ; retryMs = Math.min(RetryMs.most, 2 * retryMs || RetryMs.first)) {
      while (!this.isIdle) yield;
      if (singletons.hasEstate) yield* this.wait((done) => this.spawn(singletons.bequeath(ORIGIN), done));
      yield* this.wait((done) => collection.request(done));
      const kept = yield* this.moveObjects();
      const reason = loan() ?? (kept && `an object of the class ${typeName(kept)}`);
      if (reason !== undefined && reason !== lastReason) this.onKept(reason);
      lastReason = reason;
      yield* this.wait((done) => setTimeout(done, retryMs));
    }
  }

  /** Returns the class of an object that cannot move, if there is one. */
  private *moveObjects(): Generator<void, Type | undefined, void> {
    const { context, protocol, loads } = this.parts;
    const { objects } = context;
    const isHere = (unit: HeapUnit): boolean => unit.isHome && objects.units.get(unit.id) === unit;
    this.keeper = loads.view.nodes.reduce((best, node) => (node.heapBytes < best.heapBytes ? node : best)).id;
    objects.splitOwnGraphs();
    let moving: HeapUnit[] = [];
    let kept: Type | undefined;
    // What an object refers to is shared as it sets out, and the loop comes to that in turn.
    for (const object of objects.byAddress.values()) {
      const isBound = object.units.some(isHere) && this.isBound(object.type);
      if (isBound) kept = object.type;
      for (const unit of isBound ? [] : object.units) {
        while (moving.length >= MOVES_AT_ONCE || !protocol.releases.isSettled) {
          yield;
          moving = moving.filter(isHere);
        }
        if (!isHere(unit) || unit.isLeaving) continue;
        this.move(object, unit);
        moving.push(unit);
      }
    }
    while (moving.some(isHere)) yield;
    return kept;
  }

  /** Others tell an object's creator when its finalizer is suppressed, and the origin answers for one that has left. */
  private move({ id, address, type, shape }: SharedObject, unit: HeapUnit): void {
    const { context, protocol, mesh, send } = this.parts;
    if (shape.special.length > 0) new Packer(context).contents(this.vm.memory.slice(unit.address, unit.size), shape);
    if (!mesh.roll.isWorking(this.keeper)) this.keeper = ORIGIN;
    protocol.migration.move([unit], hasFinalizer(type) ? ORIGIN : this.keeper);
    if (!hasFinalizer(type)) return;
    this.bequeathed.add(id);
    send(ORIGIN, { kind: 'setFinalizable', id, isFinalizable: this.vm.objects.finalizable.delete(address) });
  }

  private isBound(type: Type): boolean {
    const isHandle = canCast(type, this.vm.system.core('System.Runtime.InteropServices.SafeHandle'));
    return isBoundToItsNode(type) || (isHandle && !ORIGIN_HANDLES.includes(type.definition?.fullName ?? ''));
  }

  private spawn(steps: Steps, done: () => void): void {
    function* body(): Steps {
      yield* steps;
      done();
    }
    this.vm.threads.spawnBackground(body());
  }

  private *wait(start: (done: () => void) => void): Waiting {
    let isDone = false;
    start(() => {
      isDone = true;
    });
    while (!isDone) yield;
  }
}
