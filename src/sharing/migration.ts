// Moves a unit's home while it is in use. No thread has to stop using it, or to leave its lock.
//
//   1. The home starts watching its own writes, pays for those that it did not watch, and offers the unit.
//   2. The new home accepts once none of its own changes is on the way, and holds back further ones. Otherwise the
//      contents that it is about to get could lack writes that its threads have made.
//   3. The old home waits for its invalidations, and sends the contents, the list of copies and the end of the lock
//      queue. It keeps a copy, and forwards from now on.
//
// From step 2 on, a release may have to wait for the move, so the move waits for nothing but invalidations.

import type { Host } from './host.ts';
import type { Invalidations } from './invalidations.ts';
import type { Locks } from './locks.ts';
import type { MessageOf } from './messages.ts';
import type { Releases } from './releases.ts';
import type { Unit } from './unit.ts';

export class Migration {
  private readonly host: Host;
  private readonly invalidations: Invalidations;
  private readonly releases: Releases;
  private readonly locks: Locks;

  constructor(host: Host, invalidations: Invalidations, releases: Releases, locks: Locks) {
    this.host = host;
    this.invalidations = invalidations;
    this.releases = releases;
    this.locks = locks;
  }

  /** On the home: counts uses by a node, and moves the unit if the partitioner wants it elsewhere. */
  noteUse(unit: Unit, node: number, count = 1): void {
    const { host } = this;
    unit.usesByNode ??= [];
    unit.usesByNode[node] = (unit.usesByNode[node] ?? 0) + count;
    if (node === host.self || !unit.isHome || unit.isLeaving) return;
    const target = host.chooseHome(unit);
    if (target !== host.self) this.move(unit, target);
  }

  move(unit: Unit, target: number): void {
    const { host } = this;
    unit.isLeaving = true;
    unit.holds++;
    host.store.updateAccess(unit);
    this.releases.pay(() =>
      host.send(target, { kind: 'offer', payload: host.store.packCopies([unit], 0, () => false).payload }),
    );
  }

  receiveOffer(from: number, { payload }: MessageOf<'offer'>): void {
    const [{ unit }] = this.host.store.unpackCopies(payload);
    unit.onQuiet = () => {
      unit.onQuiet = undefined;
      unit.queue = [];
      this.host.send(from, { kind: 'accept', id: unit.id });
    };
    if (unit.isQuiet) unit.onQuiet();
  }

  receiveAccept(from: number, { id }: MessageOf<'accept'>): void {
    const unit = this.host.store.find(id) as Unit;
    unit.whenFree(() => {
      unit.queue = [];
      this.handOverWhenAcknowledged(unit, from);
    });
  }

  receiveAdopt({ copies, epoch, holders, lastLocker }: MessageOf<'adopt'>): void {
    const { host } = this;
    const [copy] = host.store.unpackCopies(copies.payload);
    const { unit } = copy;
    this.locks.stateOf(unit).last = lastLocker;
    copy.install();
    Object.assign(unit, {
      isHome: true,
      isValid: true,
      home: host.self,
      epoch,
      version: copies.versions[0],
      copies: holders,
    });
    host.store.updateAccess(unit);
    host.adopted(unit);
    unit.resumeQueue();
    this.releases.sendDue();
    unit.wake();
  }

  /** A release of the home's own may start more invalidations while it waits. */
  private handOverWhenAcknowledged(unit: Unit, target: number): void {
    if (unit.holds === 1) this.handOver(unit, target);
    else this.invalidations.outstanding.after(() => this.handOverWhenAcknowledged(unit, target));
  }

  private handOver(unit: Unit, target: number): void {
    const { host } = this;
    const epoch = unit.epoch + 1;
    const copies = { versions: [unit.version], payload: host.store.packCopies([unit], 0, () => false).payload };
    const holders = [...unit.copies.filter((node) => node !== target), host.self];
    host.send(target, { kind: 'adopt', copies, epoch, holders, lastLocker: this.locks.stateOf(unit).last });
    // An atomic operation of this node's that waited in the queue now goes elsewhere, and gives up the copy.
    const isValid = unit.atomicsInFlight === 0;
    Object.assign(unit, {
      isHome: false,
      isValid,
      home: target,
      epoch,
      copies: [],
      holds: 0,
      isLeaving: false,
      usesByNode: undefined,
    });
    host.store.updateAccess(unit);
    unit.resumeQueue();
  }
}
