// Writes, from a twin's making to the home's acknowledgement.
//
// A release sends how each written unit differs from its twin, and ends when every other copy of those units is
// gone. So an acquire has nothing to do. Nothing here waits for anything but invalidations, which never wait, so
// anything else may wait for a release.

import type { Host } from './host.ts';
import type { Invalidations } from './invalidations.ts';
import type { MessageOf, Payload } from './messages.ts';
import { Outstanding } from './outstanding.ts';
import type { Router } from './router.ts';
import type { Unit } from './unit.ts';

const BATCH_BYTES = 1 << 20;
/** At most about this much is unacknowledged, which bounds what a release puts into the links' queues. */
const WINDOW_BYTES = 8 << 20;

export class Releases {
  readonly dirty = new Set<Unit>();
  readonly outstanding = new Outstanding();
  private readonly host: Host;
  private readonly invalidations: Invalidations;
  private readonly router: Router;
  private readonly onUse: (unit: Unit, node: number) => void;
  /** Units that a release wants sent, and those that have been, each with its ticket. */
  private readonly due = new Map<Unit, number>();
  private readonly sent = new Map<Unit, number>();
  private bytesInFlight = 0;

  constructor(host: Host, invalidations: Invalidations, router: Router, onUse: (unit: Unit, node: number) => void) {
    this.host = host;
    this.invalidations = invalidations;
    this.router = router;
    this.onUse = onUse;
  }

  get isSettled(): boolean {
    return this.dirty.size === 0 && this.outstanding.isIdle && this.invalidations.outstanding.isIdle;
  }

  beginWrite(unit: Unit): void {
    if (unit.twin !== undefined || !unit.isContended) return;
    unit.twin = this.host.store.makeTwin(unit);
    this.dirty.add(unit);
    this.host.store.updateAccess(unit);
  }

  dropTwin(unit: Unit): void {
    unit.twin = undefined;
    this.dirty.delete(unit);
    this.host.store.updateAccess(unit);
  }

  release(done: () => void): void {
    this.host.takeOwedRelease();
    this.flush(this.dirty);
    this.afterOutstanding(done);
  }

  /**
   * Precedes handing out a lock, or contents that were written without a twin. A thread may have released through
   * them while no other node could see it, and that release was put off.
   */
  pay(done: () => void): void {
    if (this.host.takeOwedRelease()) this.flush(this.dirty);
    this.afterOutstanding(done);
  }

  afterOutstanding(done: () => void): void {
    this.outstanding.after(() => this.invalidations.outstanding.after(done));
  }

  flush(units: Iterable<Unit>): void {
    for (const unit of units) this.due.getOrInsertComputed(unit, () => this.outstanding.begin());
    this.sendDue();
  }

  sendDue(): void {
    const { host } = this;
    const finished: number[] = [];
    const changedHere: Unit[] = [];
    const batches = new Map<number, { units: Unit[]; size: number }>();
    for (const [unit, ticket] of this.due) {
      const isMoving = !unit.isHome && unit.queue !== undefined;
      if (unit.isSending || isMoving) continue;
      if (unit.isHome || unit.twin === undefined) {
        this.due.delete(unit);
        finished.push(ticket);
        if (unit.twin !== undefined && host.store.differsFromTwin(unit)) changedHere.push(unit);
        this.dropTwin(unit);
        continue;
      }
      if (this.bytesInFlight >= WINDOW_BYTES) break;
      const batch = batches.getOrInsertComputed(unit.home, () => ({ units: [], size: 0 }));
      batch.units.push(unit);
      batch.size += host.store.sizeOf(unit);
      this.bytesInFlight += host.store.sizeOf(unit);
      if (batch.size < BATCH_BYTES) continue;
      batches.delete(unit.home);
      this.sendBatch(unit.home, batch.units, finished);
    }
    for (const [home, { units }] of batches) this.sendBatch(home, units, finished);
    this.invalidations.supersede(changedHere, host.self);
    for (const unit of changedHere) this.onUse(unit, host.self);
    for (const ticket of finished) this.outstanding.end(ticket);
    // Units that turned out not to differ have made room, and no acknowledgement may be coming to notice it.
    if (finished.length > 0 && this.due.size > 0) this.sendDue();
  }

  /** On the home. */
  receiveChanges(from: number, { ids, payload }: MessageOf<'changes'>): void {
    const units = ids
      .map((id) => this.host.store.find(id))
      .map((unit) => (unit?.isHome && !unit.queue ? unit : undefined));
    this.apply(from, payload, units);
    for (const [index, id] of ids.entries())
      if (!units[index]) this.router.route({ kind: 'change', id, from, hops: 1, index, payload });
  }

  /** On the home. */
  receiveChange(unit: Unit, { from, index, payload }: MessageOf<'change'>): void {
    this.apply(from, payload, [...new Array(index), unit]);
  }

  receiveChanged(from: number, { ids, versions, epochs }: MessageOf<'changed'>): void {
    const tickets = ids.map((id, index) => {
      const unit = this.host.store.find(id) as Unit;
      const ticket = this.sent.get(unit) as number;
      this.sent.delete(unit);
      this.bytesInFlight -= this.host.store.sizeOf(unit);
      unit.isSending = false;
      unit.version = Math.max(unit.version, versions[index]);
      unit.learnHome(from, epochs[index]);
      if (unit.isQuiet) unit.onQuiet?.();
      unit.wake();
      return ticket;
    });
    this.sendDue();
    for (const ticket of tickets) this.outstanding.end(ticket);
  }

  private sendBatch(home: number, units: readonly Unit[], finished: number[]): void {
    const { host } = this;
    const { units: changed, payload } = host.store.packChanges(units);
    for (const unit of changed) unit.isSending = true;
    for (const unit of units) {
      const ticket = this.due.get(unit) as number;
      this.due.delete(unit);
      this.dropTwin(unit);
      if (unit.isSending) {
        this.sent.set(unit, ticket);
      } else {
        this.bytesInFlight -= host.store.sizeOf(unit);
        finished.push(ticket);
      }
    }
    const message = { kind: 'changes', ids: changed.map(({ id }) => id), payload } as const;
    if (changed.length === 0) return;
    // A guess that names this node is stale, and the router will ask the head.
    if (home === host.self) this.receiveChanges(home, message);
    else host.send(home, message);
  }

  private apply(from: number, payload: Payload, places: readonly (Unit | undefined)[]): void {
    const units = places.filter((unit) => unit !== undefined);
    if (units.length === 0) return;
    this.host.store.applyChanges(payload, places);
    this.invalidations.supersede(units, from);
    const answer = {
      kind: 'changed',
      ids: units.map(({ id }) => id),
      versions: units.map(({ version }) => version),
      epochs: units.map(({ epoch }) => epoch),
    } as const;
    this.invalidations.outstanding.after(() => this.host.send(from, answer));
    for (const unit of units) this.onUse(unit, from);
  }
}
