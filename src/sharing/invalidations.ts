// Takes copies away, or brings them up to date.
//
// A home cannot see that a copy is read, only that it is asked for again. If that happens soon after an invalidation,
// the next few changes are sent to the copies instead. Then they are invalidated once more, to see who still reads.

import type { Host } from './host.ts';
import type { MessageOf, Payload } from './messages.ts';
import { type Operation, Outstanding } from './outstanding.ts';
import type { Unit } from './unit.ts';
import type { WaitList } from './waits.ts';

/** A reader is steady if it is back within so many rounds. Each time that it is, more updates are granted. */
const Steady = { rounds: 8, firstUpdates: 8, growth: 8, mostUpdates: 512 } as const;

interface Notice {
  readonly updated: Unit[];
  /** Of the updated units' changes. */
  readonly positions: number[];
  readonly ended: Unit[];
}

export class Invalidations {
  /**
   * Whatever must follow the end of some copies waits for all of the node's invalidations, not only its own:
   *   1. A's change takes B off the list of copies, and the invalidation sets out.
   *   2. C's change finds no copies.
   *   3. If C were answered at once, it could signal B, who would still read its old copy.
   */
  readonly outstanding = new Outstanding();
  /** The least acceptable version of units that this node has no record of. A copy of one may be on its way. */
  readonly versionsOfUnknown = new Map<number, number>();
  private readonly host: Host;
  private readonly onUnwatched: (unit: Unit) => void;
  private readonly sent: WaitList<{ readonly operation: Operation; readonly units: readonly Unit[] }>;
  private round: number = Steady.rounds;

  constructor(host: Host, onUnwatched: (unit: Unit) => void) {
    this.host = host;
    this.sent = host.waits.of('invalidation');
    this.onUnwatched = onUnwatched;
  }

  /**
   * On the home: starts a new version of each unit, and ends or updates every copy but that of `spared`.
   * `changes`, if there are any, has those of each unit that `sendsUpdates`, at the unit's position.
   */
  supersede(units: readonly (Unit | undefined)[], spared: number, changes?: Payload): void {
    const notices: (Notice | undefined)[] = [];
    this.round++;
    for (let position = 0; position < units.length; position++) {
      const unit = units[position];
      if (!unit) continue;
      const isUpdated = changes !== undefined && unit.sendsUpdates;
      const { holds } = unit;
      unit.version++;
      for (const node of unit.copies) {
        if (node === spared) continue;
        notices[node] ??= { updated: [], positions: [], ended: [] };
        const notice = notices[node] as Notice;
        (isUpdated ? notice.updated : notice.ended).push(unit);
        if (isUpdated) notice.positions.push(position);
        unit.holds++;
      }
      if (unit.holds === holds) continue;
      unit.updates ??= { left: 0, granted: 0, lostInRound: 0 };
      if (isUpdated) {
        unit.updates.left--;
      } else {
        unit.keepOnlyCopy(spared);
        unit.updates.lostInRound = this.round;
      }
    }
    for (const [node, notice] of notices.entries()) if (notice) this.send(node, notice, changes);
  }

  /** On the home: a node has asked for a copy. */
  noteDemand({ updates }: Unit): void {
    if (!updates?.lostInRound) return;
    const isSteady = this.round - updates.lostInRound < Steady.rounds;
    const more = Math.min(Steady.mostUpdates, updates.granted * Steady.growth || Steady.firstUpdates);
    updates.granted = isSteady ? more : 0;
    updates.left = updates.granted;
    updates.lostInRound = 0;
  }

  /** On the home: ends one of a unit's holds. */
  letGo(unit: Unit): void {
    unit.holds--;
    if (!unit.isContended) this.onUnwatched(unit);
  }

  /** It never waits. The contents stay, and so does a twin: this node's writes are merged into the next copy. */
  receive(from: number, { ticket, ids, versions, updateCount, payload }: MessageOf<'invalidate'>): void {
    const { store } = this.host;
    const updated: (Unit | undefined)[] = [];
    for (let index = 0; index < ids.length; index++) {
      const id = ids[index];
      const unit = store.find(id);
      const isUpdated = index < updateCount && unit !== undefined && this.canUpdate(unit);
      if (index < updateCount) updated.push(isUpdated ? unit : undefined);
      if (!unit) {
        this.versionsOfUnknown.set(id, Math.max(versions[index], this.versionsOfUnknown.get(id) ?? 0));
      } else if (!unit.isHome) {
        unit.version = Math.max(unit.version, versions[index]);
        if (isUpdated) continue;
        unit.isValid = false;
        store.updateAccess(unit);
      }
    }
    if (updated.some((unit) => unit !== undefined)) store.applyChanges(payload, updated);
    this.host.send(from, { kind: 'invalidated', ticket });
  }

  /** If an update has crossed this node's own change, only the home knows which of them came last. */
  canUpdate(unit: Unit): boolean {
    return unit.isValid && !unit.isHome && !unit.isSending;
  }

  acknowledge({ ticket }: MessageOf<'invalidated'>): void {
    const { operation, units } = this.sent.take(ticket);
    for (const unit of units) this.letGo(unit);
    this.outstanding.end(operation);
  }

  private send(node: number, { updated, positions, ended }: Notice, changes: Payload): void {
    const units = updated.concat(ended);
    const ticket = this.sent.add(node, { operation: this.outstanding.begin(node), units });
    this.host.send(node, {
      kind: 'invalidate',
      ticket,
      ids: units.map(({ id }) => id),
      versions: units.map(({ version }) => version),
      updateCount: updated.length,
      payload: updated.length > 0 ? this.host.store.selectChanges(changes, positions) : undefined,
    });
  }
}
