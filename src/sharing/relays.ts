// Spares a home from sending the same large data to every node. It lists the new holder as usual, and asks the node that
// got the data last to pass it on. That node does so if its copy is of the home's version. Otherwise the request goes
// back to the home, which now lists the requester and so serves it itself.

import type { Host } from './host.ts';
import type { MessageOf } from './messages.ts';
import { NO_NODE } from './outstanding.ts';
import type { Releases } from './releases.ts';
import type { Router } from './router.ts';
import type { Unit } from './unit.ts';

/** A smaller unit is not worth the extra hop. */
const MIN_RELAY_BYTES = 16 << 10;

export class Relays {
  private readonly host: Host;
  private readonly releases: Releases;
  private readonly router: Router;

  constructor(host: Host, releases: Releases, router: Router) {
    this.host = host;
    this.releases = releases;
    this.router = router;
  }

  /** On the home. Returns the units that it must send itself. Those that are being changed are among them. */
  delegate(wanted: readonly Unit[], to: number): Unit[] {
    const { host } = this;
    const byHolder = Map.groupBy(wanted, (unit) => {
      const isSteady = unit.twin === undefined && !unit.sendsUpdates && !unit.copies.includes(to);
      return (isSteady && host.store.sizeOf(unit) >= MIN_RELAY_BYTES ? unit.copies.at(-1) : undefined) ?? host.self;
    });
    for (const [holder, units] of byHolder) {
      if (holder === host.self) continue;
      for (const unit of units) unit.addCopy(to);
      const copies = units.map(({ id, version, epoch }) => [id, version, epoch] as const);
      this.releases.afterOutstanding(NO_NODE, () => host.send(holder, { kind: 'relay', to, copies }));
    }
    return byHolder.get(host.self) ?? [];
  }

  /** A copy that is still on its way here was asked for earlier, so waiting for it cannot close a cycle. */
  receive(home: number, message: MessageOf<'relay'>): void {
    const { host } = this;
    const { to, copies } = message;
    const units: Unit[] = [];
    const missing: number[] = [];
    for (const [id, version, epoch] of copies) {
      const unit = host.store.find(id);
      unit?.learnHome(home, epoch);
      if (unit?.isFetching && !unit.isValid && unit.version <= version) {
        unit.waiters ??= [];
        unit.waiters.push(() => this.receive(home, message));
        return;
      }
      if (unit && unit.home === home && !unit.isHome && this.isOfVersion(unit, version)) units.push(unit);
      else missing.push(id);
    }
    if (units.length > 0) {
      const { units: packed, payload } = host.store.packCopies(units, true);
      const versions = packed.map(({ version }) => version);
      host.send(to, { kind: 'copies', asked: units.map(({ id }) => id), copies: { versions, payload } });
    }
    const [id, ...more] = missing;
    if (id !== undefined) this.router.route({ kind: 'fetch', id, from: to, hops: 1, more, budget: 0 });
  }

  isOfVersion(unit: Unit, version: number): boolean {
    return unit.isValid && unit.isQuiet && unit.version === version;
  }
}
