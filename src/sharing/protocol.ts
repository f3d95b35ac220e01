// One node's side of the sharing protocol: home-based release consistency with several writers.
// It is a state machine. Calls and messages go in, and messages and callbacks come out through the `Host`.

import { AtomicOperations } from './atomics.ts';
import { Departures } from './departures.ts';
import { Fetches } from './fetches.ts';
import type { Host } from './host.ts';
import { IncomingChanges } from './incoming-changes.ts';
import { Invalidations } from './invalidations.ts';
import { Locks } from './locks.ts';
import type { Request, SharingMessage } from './messages.ts';
import { Migration } from './migration.ts';
import { Releases } from './releases.ts';
import { Router } from './router.ts';
import type { Unit } from './unit.ts';

const FOLLOWS_RELEASE = new Set<SharingMessage['kind']>(['copies', 'atomic', 'atomicDone', 'lockGrant']);

export class Protocol {
  readonly router: Router;
  readonly invalidations: Invalidations;
  readonly releases: Releases;
  readonly fetches: Fetches;
  readonly atomics: AtomicOperations;
  readonly locks: Locks;
  readonly migration: Migration;
  readonly changes: IncomingChanges;
  readonly departures: Departures;

  constructor(host: Host) {
    this.router = new Router(
      host,
      (unit, request) => this.serve(unit, request),
      (node, forward) => this.invalidations.outstanding.after(node, forward),
    );
    // With no copies left, what the home has written needs no twin: nobody else has the old contents.
    this.invalidations = new Invalidations(host, (unit) => this.releases.dropTwin(unit));
    this.releases = new Releases(host, this.invalidations, (units) => this.migration.noteWrites(units, host.self));
    this.fetches = new Fetches(host, this.invalidations, this.releases, this.router);
    this.atomics = new AtomicOperations(host, this.invalidations, this.releases, this.fetches, this.router);
    this.locks = new Locks(host, this.releases, this.router);
    this.migration = new Migration(host, this.invalidations, this.releases, this.locks);
    this.changes = new IncomingChanges(host, this.invalidations, this.router, this.migration);
    this.departures = new Departures(this.invalidations, this.releases);
  }

  /** The node has collected its copy or stub. The home still lists the copy, and an old one may be on its way. */
  forget(unit: Unit): void {
    const { versionsOfUnknown } = this.invalidations;
    if (!unit.isHome && unit.version > (versionsOfUnknown.get(unit.id) ?? 0))
      versionsOfUnknown.set(unit.id, unit.version);
  }

  receive(from: number, message: SharingMessage): void {
    if (FOLLOWS_RELEASE.has(message.kind)) this.changes.afterChangesFrom(from, () => this.handle(from, message));
    else this.handle(from, message);
  }

  private handle(from: number, message: SharingMessage): void {
    switch (message.kind) {
      case 'copies':
        this.fetches.receive(message);
        break;
      case 'relay':
        this.fetches.relays.receive(from, message);
        break;
      case 'changes':
        this.changes.receive(from, message);
        break;
      case 'changed':
        this.releases.receiveChanged(message);
        break;
      case 'changedAlone':
        this.releases.receiveChangedAlone(from, message);
        break;
      case 'settled':
        this.changes.receiveSettled(from, message);
        break;
      case 'invalidate':
        this.invalidations.receive(from, message);
        break;
      case 'invalidated':
        this.invalidations.acknowledge(message);
        break;
      case 'atomicDone':
        this.atomics.receive(from, message);
        break;
      case 'lockForward':
        this.locks.receiveForward(message);
        break;
      case 'lockGrant':
        this.locks.receiveGrant(message);
        break;
      case 'lockProbe':
        this.locks.receiveProbe(from, message);
        break;
      case 'lockProbed':
        this.locks.receiveProbed(message);
        break;
      case 'offer':
        this.migration.receiveOffer(from, message);
        break;
      case 'accept':
        this.migration.receiveAccept(from, message);
        break;
      case 'adopt':
        this.migration.receiveAdopt(message);
        break;
      default:
        this.router.route(message);
    }
    this.migration.sendAccepts();
  }

  private serve(unit: Unit, request: Request): void {
    switch (request.kind) {
      case 'change':
        this.changes.receiveAlone(unit, request);
        return;
      case 'lockReturn':
        this.locks.request(unit);
        return;
      case 'fetch':
        this.fetches.serve(unit, request);
        break;
      case 'atomic':
        this.atomics.serve(unit, request);
        this.migration.noteAtomic(unit, request.from);
        return;
      case 'lockRequest':
        this.locks.serve(unit, request);
        break;
    }
    this.migration.noteUses([unit], request.from, request.kind === 'lockUses' ? request.count : 1);
  }
}
