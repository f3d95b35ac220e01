// Getting copies, and giving them out.

import { FIRST_MEMBER_ID, type Graph } from './graphs.ts';
import type { Host } from './host.ts';
import type { Invalidations } from './invalidations.ts';
import type { Copies, MessageOf } from './messages.ts';
import { Relays } from './relays.ts';
import type { Releases } from './releases.ts';
import type { Router } from './router.ts';
import type { Unit } from './unit.ts';

export class Fetches {
  readonly relays: Relays;
  private readonly host: Host;
  private readonly invalidations: Invalidations;
  private readonly releases: Releases;
  private readonly router: Router;

  constructor(host: Host, invalidations: Invalidations, releases: Releases, router: Router) {
    this.host = host;
    this.invalidations = invalidations;
    this.releases = releases;
    this.router = router;
    this.relays = new Relays(host, releases, router);
  }

  /** Calls back when the unit may have become valid. `more` are other units that are likely to be needed. */
  fetch(unit: Unit, more: readonly Unit[], budget: number, retry: () => void): void {
    unit.isReadSinceAtomic = true;
    unit.waiters ??= [];
    unit.waiters.push(retry);
    this.request(unit, more, budget);
  }

  /** Asks for copies, unless the first is here or on its way. */
  request(unit: Unit, more: readonly Unit[], budget: number): void {
    // A copy that crossed this node's own change would be thrown away.
    const canFetch = (each: Unit): boolean => !each.isValid && !each.isFetching && each.isQuiet;
    if (!canFetch(unit)) return;
    const wanted = [unit, ...more.filter(canFetch)];
    for (const each of wanted) each.isFetching = true;
    for (const [{ id }, ...others] of Map.groupBy(wanted, ({ home }) => home).values())
      this.router.route({ kind: 'fetch', id, from: this.host.self, hops: 0, more: others.map(({ id }) => id), budget });
  }

  /** On the home. */
  serve(unit: Unit, { from, more, budget }: MessageOf<'fetch'>): void {
    const asked = [unit.id, ...more];
    if (from === this.host.self) {
      this.finishFetch(asked);
      return;
    }
    const wanted = [unit];
    for (const id of more) {
      const other = this.host.store.find(id);
      if (other?.isHome && !other.queue) wanted.push(other);
    }
    for (const each of wanted) this.invalidations.noteDemand(each);
    const own = this.relays.delegate(wanted, from);
    const relayed = new Set(own.length < wanted.length ? wanted.map(({ id }) => id) : []);
    for (const { id } of own) relayed.delete(id);
    const answered = asked.filter((id) => !relayed.has(id));
    if (answered.length > 0)
      this.give(from, own, budget, true, (copies) => this.host.send(from, { kind: 'copies', asked: answered, copies }));
  }

  /** Sends copies that were not asked for, ahead of work that will need them. */
  push(to: number, units: readonly Unit[], budget: number): void {
    const wanted = units.filter((unit) => isOnOffer(unit, to));
    if (wanted.length > 0)
      this.give(to, wanted, budget, false, (copies) => this.host.send(to, { kind: 'copies', asked: [], copies }));
  }

  /** The contents are taken now, and handed over once paid for. An invalidation may overtake them meanwhile. */
  give(
    to: number,
    wanted: readonly Unit[],
    budget: number,
    areKnown: boolean,
    deliver: (copies: Copies) => void,
  ): void {
    const { store } = this.host;
    let hasNewGraph = false;
    const hasDroppedSome = areKnown && wanted.length > 0 && wasSentInGraph(wanted[0], to);
    const takeGraph = (graph: Graph): boolean => {
      hasNewGraph ||= graph.isHome && graph.copies.length === 0;
      return graph.isHome && graph.sendTo(to, hasDroppedSome);
    };
    const extras = budget > 0 ? { budget, accepts: (unit: Unit) => isOnOffer(unit, to), takeGraph } : undefined;
    const { units, payload } = store.packCopies(wanted, areKnown, extras);
    const wasUnwatched = hasNewGraph || units.some((unit) => !unit.isContended);
    for (const unit of units) {
      if (unit.copies.includes(to)) continue;
      unit.addCopy(to);
      store.updateAccess(unit);
    }
    const copies = { versions: units.map(({ version }) => version), payload };
    if (wasUnwatched) this.releases.pay(to, () => deliver(copies));
    else this.releases.afterOutstanding(to, () => deliver(copies));
  }

  receive({ asked, copies }: MessageOf<'copies'>): void {
    this.install(copies);
    this.finishFetch(asked);
  }

  install({ versions, payload }: Copies): void {
    const { store } = this.host;
    for (const [index, copy] of store.unpackCopies(payload, (id) => this.isOutdated(id)).entries()) {
      const { unit } = copy;
      // Those that follow the packed units were members of graphs.
      const version = versions[index] ?? 0;
      if (unit.isValid || !this.isCurrent(unit, version)) continue;
      copy.install();
      unit.version = version;
      unit.isValid = true;
      store.updateAccess(unit);
      unit.wake();
    }
  }

  /** For a member of a graph that has just come: whether a change to it has overtaken the graph. */
  isOutdated(id: number): boolean {
    const { versionsOfUnknown } = this.invalidations;
    return versionsOfUnknown.size > 0 && versionsOfUnknown.has(id);
  }

  /** A copy is dead if it has been invalidated on its way, or lacks a change that this node has sent. */
  isCurrent(unit: Unit, version: number): boolean {
    return unit.isQuiet && version >= Math.max(unit.version, this.invalidations.versionsOfUnknown.get(unit.id) ?? 0);
  }

  private finishFetch(asked: readonly number[]): void {
    for (const id of asked) {
      const unit = this.host.store.find(id);
      if (!unit) continue;
      unit.isFetching = false;
      unit.wake();
    }
  }
}

const wasSentInGraph = ({ id, version, copies }: Unit, to: number): boolean =>
  id >= FIRST_MEMBER_ID && version === 0 && copies.includes(to);

const isOnOffer = (unit: Unit, to: number): boolean => unit.isHome && !unit.queue && !unit.copies.includes(to);
