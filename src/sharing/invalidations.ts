// Takes copies away.

import type { Host } from './host.ts';
import type { MessageOf } from './messages.ts';
import { Outstanding } from './outstanding.ts';
import type { Unit } from './unit.ts';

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
  private readonly sent = new Map<number, readonly Unit[]>();

  constructor(host: Host, onUnwatched: (unit: Unit) => void) {
    this.host = host;
    this.onUnwatched = onUnwatched;
  }

  /** On the home: starts a new version of each unit, and ends every copy but that of `spared`. */
  supersede(units: readonly Unit[], spared: number): void {
    const byNode = new Map<number, Unit[]>();
    for (const unit of units) {
      unit.version++;
      for (const node of unit.copies) {
        if (node === spared) continue;
        byNode.getOrInsertComputed(node, () => []).push(unit);
        unit.holds++;
      }
      unit.copies = unit.copies.includes(spared) ? [spared] : [];
    }
    for (const [node, held] of byNode) {
      const ticket = this.outstanding.begin();
      this.sent.set(ticket, held);
      this.host.send(node, {
        kind: 'invalidate',
        ticket,
        ids: held.map(({ id }) => id),
        versions: held.map(({ version }) => version),
      });
    }
  }

  /** On the home: ends one of a unit's holds. */
  letGo(unit: Unit): void {
    unit.holds--;
    if (!unit.isContended) this.onUnwatched(unit);
  }

  /** It never waits. The contents stay, and so does a twin: this node's writes are merged into the next copy. */
  receive(from: number, { ticket, ids, versions }: MessageOf<'invalidate'>): void {
    const { store } = this.host;
    for (const [index, id] of ids.entries()) {
      const unit = store.find(id);
      if (!unit) {
        this.versionsOfUnknown.set(id, Math.max(versions[index], this.versionsOfUnknown.get(id) ?? 0));
      } else if (!unit.isHome) {
        unit.version = Math.max(unit.version, versions[index]);
        unit.isValid = false;
        store.updateAccess(unit);
      }
    }
    this.host.send(from, { kind: 'invalidated', ticket });
  }

  acknowledge({ ticket }: MessageOf<'invalidated'>): void {
    for (const unit of this.sent.get(ticket) ?? []) this.letGo(unit);
    this.sent.delete(ticket);
    this.outstanding.end(ticket);
  }
}
