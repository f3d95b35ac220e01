// Moves a unit's home while it is in use. No thread has to stop using it, or to leave its lock. Units that are ready
// for a step together share its message.
//
//   1. The home starts watching its own writes, pays for those that it did not watch, and offers the unit.
//   2. The new home accepts once none of its own changes is on the way, and holds back further ones. Otherwise the
//      contents that it is about to get could lack writes that its threads have made.
//   3. The old home waits for its invalidations, and sends the list of copies, the end of the lock queue, and the
//      contents unless the new home's copy is current. It keeps a copy, and forwards from now on.
//
// From step 2 on, a release may have to wait for the move, so the move waits for nothing but invalidations.

import type { Host } from './host.ts';
import type { Invalidations } from './invalidations.ts';
import type { Locks } from './locks.ts';
import { type Estate, type MessageOf, NO_COPY, type Payload } from './messages.ts';
import { NO_NODE } from './outstanding.ts';
import type { Releases } from './releases.ts';
import type { Unit, Usage } from './unit.ts';

function usageOf(unit: Unit): Usage {
  unit.usage ??= { byNode: [], writer: 0, writesInARow: 0, atomics: 0, atomicNode: undefined };
  return unit.usage;
}

export class Migration {
  private readonly host: Host;
  private readonly invalidations: Invalidations;
  private readonly releases: Releases;
  private readonly locks: Locks;
  /** The units that have not been told to their homes yet. */
  private readonly accepted = new Map<number, Unit[]>();

  constructor(host: Host, invalidations: Invalidations, releases: Releases, locks: Locks) {
    this.host = host;
    this.invalidations = invalidations;
    this.releases = releases;
    this.locks = locks;
  }

  /** On the home: the node has changed the units. */
  noteWrites(units: readonly Unit[], node: number): void {
    for (const unit of units) {
      const usage = usageOf(unit);
      usage.writesInARow = usage.writer === node ? usage.writesInARow + 1 : 1;
      usage.writer = node;
    }
    this.noteUses(units, node);
  }

  /** On the home: the node has made an atomic operation on the unit. */
  noteAtomic(unit: Unit, node: number): void {
    const usage = usageOf(unit);
    if (node !== this.host.self) usage.atomics++;
    usage.atomicNode = node;
    this.noteUses([unit], node);
    usage.atomicNode = undefined;
  }

  /** On the home: counts uses by a node, and moves the units that the partitioner wants elsewhere. */
  noteUses(units: readonly Unit[], node: number, count = 1): void {
    const { host } = this;
    const byTarget: (Unit[] | undefined)[] = [];
    for (const unit of units) {
      const { byNode } = usageOf(unit);
      byNode[node] = (byNode[node] ?? 0) + count;
      if (node === host.self || !unit.isHome || unit.isLeaving) continue;
      const target = host.chooseHome(unit);
      if (target === host.self) continue;
      byTarget[target] ??= [];
      byTarget[target].push(unit);
    }
    for (const [target, leaving] of byTarget.entries()) if (leaving) this.move(leaving, target);
  }

  move(units: readonly Unit[], target: number): void {
    const { host } = this;
    for (const unit of units) {
      unit.isLeaving = true;
      unit.holds++;
      host.store.updateAccess(unit);
    }
    this.releases.pay(NO_NODE, () => host.send(target, { kind: 'offer', payload: host.store.packStubs(units) }));
  }

  receiveOffer(from: number, { payload }: MessageOf<'offer'>): void {
    for (const { unit } of this.host.store.unpackCopies(payload)) {
      unit.onQuiet = () => {
        unit.onQuiet = undefined;
        unit.queue = [];
        this.accepted.getOrInsertComputed(from, () => []).push(unit);
      };
      if (unit.isQuiet) unit.onQuiet();
    }
  }

  /** Follows each message, since one can make many units quiet. */
  sendAccepts(): void {
    if (this.accepted.size === 0) return;
    for (const [home, units] of this.accepted) {
      const versions = units.map(({ isValid, version }) => (isValid ? version : NO_COPY));
      this.host.send(home, { kind: 'accept', ids: units.map(({ id }) => id), versions });
    }
    this.accepted.clear();
  }

  receiveAccept(from: number, { ids, versions }: MessageOf<'accept'>): void {
    const versionsById = new Map(ids.map((id, index) => [id, versions[index]]));
    const close = (units: readonly Unit[]): void => {
      for (const unit of units) unit.queue = [];
      this.handOverWhenAcknowledged(units, from, versionsById);
    };
    const free: Unit[] = [];
    for (const id of ids) {
      const unit = this.host.store.find(id) as Unit;
      if (unit.queue) unit.whenFree(() => close([unit]));
      else free.push(unit);
    }
    close(free);
  }

  receiveAdopt({ ids, estates, payload }: MessageOf<'adopt'>): void {
    const { host } = this;
    if (payload !== undefined) for (const { install } of host.store.unpackCopies(payload)) install();
    const units = ids.map((id, index) => {
      const unit = host.store.find(id) as Unit;
      const [version, epoch, lastLocker, ...holders] = estates[index];
      this.locks.stateOf(unit).last = lastLocker;
      unit.isHome = true;
      unit.isValid = true;
      unit.home = host.self;
      unit.epoch = epoch;
      unit.version = version;
      for (const node of holders) unit.addCopy(node);
      host.store.updateAccess(unit);
      return unit;
    });
    host.adopted(units);
    for (const unit of units) unit.resumeQueue();
    this.releases.sendDue();
    for (const unit of units) unit.wake();
  }

  /** Whether a copy of that version has all that the home would send. */
  isCurrent(unit: Unit, version: number | undefined): boolean {
    return unit.version === version;
  }

  /** A release of the home's own may start more invalidations while it waits. */
  private handOverWhenAcknowledged(
    units: readonly Unit[],
    target: number,
    versions: ReadonlyMap<number, number>,
  ): void {
    const {
      held,
      current = [],
      stale = [],
    } = Object.groupBy(units, (unit) => {
      if (unit.holds !== 1) return 'held';
      return this.isCurrent(unit, versions.get(unit.id)) ? 'current' : 'stale';
    });
    if (current.length > 0) this.handOver(current, undefined, target);
    // A payload may have room for only the first few.
    for (let start = 0; start < stale.length; ) {
      const packed = this.host.store.packCopies(stale.slice(start), true);
      start += packed.units.length;
      this.handOver(packed.units, packed.payload, target);
    }
    for (const unit of [...current, ...stale]) unit.resumeQueue();
    if (held)
      this.invalidations.outstanding.after(NO_NODE, () => this.handOverWhenAcknowledged(held, target, versions));
  }

  private handOver(units: readonly Unit[], payload: Payload | undefined, target: number): void {
    const { host } = this;
    const estates = units.map((unit): Estate => {
      const holders = unit.copies.filter((node) => node !== target);
      const estate: Estate = [unit.version, unit.epoch + 1, this.locks.stateOf(unit).last, host.self, ...holders];
      unit.isHome = false;
      // An atomic operation of this node's that waited in the queue now goes elsewhere, and gives up the copy.
      unit.isValid = unit.atomicsInFlight === 0;
      unit.home = target;
      unit.epoch++;
      unit.keepOnlyCopy(NO_NODE);
      unit.holds = 0;
      unit.isLeaving = false;
      unit.usage = undefined;
      unit.updates = undefined;
      host.store.updateAccess(unit);
      return estate;
    });
    host.send(target, { kind: 'adopt', ids: units.map(({ id }) => id), estates, payload });
  }
}
