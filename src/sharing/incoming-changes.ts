// Applies other nodes' changes at the home.
//
// A sender counts on its changes taking effect before its next message is handled. If a unit has moved or is busy,
// its change takes a detour, and messages that may follow a release are held until the sender says that it arrived.

import type { Host } from './host.ts';
import type { Invalidations } from './invalidations.ts';
import { DETOURED, type MessageOf, type Payload } from './messages.ts';
import type { Migration } from './migration.ts';
import { NO_NODE, type Operation, Outstanding } from './outstanding.ts';
import type { Router } from './router.ts';
import type { Unit } from './unit.ts';

interface Detours {
  readonly outstanding: Outstanding;
  readonly byBatch: Map<number, Operation>;
}

export class IncomingChanges {
  private readonly host: Host;
  private readonly invalidations: Invalidations;
  private readonly router: Router;
  private readonly migration: Migration;
  /** By sender. */
  private readonly detours: (Detours | undefined)[] = [];

  constructor(host: Host, invalidations: Invalidations, router: Router, migration: Migration) {
    this.host = host;
    this.invalidations = invalidations;
    this.router = router;
    this.migration = migration;
  }

  afterChangesFrom(node: number, handle: () => void): void {
    const detours = this.detours[node];
    if (detours) detours.outstanding.after(NO_NODE, handle);
    else handle();
  }

  receive(from: number, { batch, ids, payload }: MessageOf<'changes'>): void {
    const { host } = this;
    const units = ids.map((id) => {
      const unit = host.store.find(id);
      return unit?.isHome && !unit.queue ? unit : undefined;
    });
    const present = units.filter((unit) => unit !== undefined);
    if (present.length > 0) this.apply(from, payload, units);
    const versions = units.map((unit) => unit?.version ?? DETOURED);
    this.invalidations.outstanding.after(from, () => host.send(from, { kind: 'changed', batch, versions }));
    if (present.length < ids.length) {
      this.detours[from] ??= { outstanding: new Outstanding(), byBatch: new Map() };
      const { outstanding, byBatch } = this.detours[from];
      byBatch.set(batch, outstanding.begin(NO_NODE));
      for (const [index, id] of ids.entries()) {
        if (units[index]) continue;
        this.router.route({
          kind: 'change',
          id,
          from,
          hops: 1,
          batch,
          payload: host.store.selectChanges(payload, [index]),
        });
      }
    }
    this.migration.noteWrites(present, from);
  }

  receiveAlone(unit: Unit, { from, batch, payload }: MessageOf<'change'>): void {
    this.apply(from, payload, [unit]);
    const answer = { kind: 'changedAlone', batch, id: unit.id, version: unit.version, epoch: unit.epoch } as const;
    this.invalidations.outstanding.after(from, () => this.host.send(from, answer));
    this.migration.noteWrites([unit], from);
  }

  receiveSettled(from: number, { batch }: MessageOf<'settled'>): void {
    const { outstanding, byBatch } = this.detours[from] as Detours;
    const operation = byBatch.get(batch) as Operation;
    byBatch.delete(batch);
    outstanding.end(operation);
  }

  private apply(from: number, payload: Payload, units: readonly (Unit | undefined)[]): void {
    this.host.store.applyChanges(payload, units);
    this.invalidations.supersede(units, from, payload);
  }
}
