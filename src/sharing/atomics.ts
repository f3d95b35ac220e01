// Interlocked operations and volatile writes on memory that other nodes may hold.
//
// The caller releases first. The operation then runs at the home, and its value shows only once every old copy is
// gone, so that all nodes see these operations in one order.

import type { Fetches } from './fetches.ts';
import type { Host } from './host.ts';
import type { Invalidations } from './invalidations.ts';
import type { MessageOf, Payload } from './messages.ts';
import { NO_NODE } from './outstanding.ts';
import type { Releases } from './releases.ts';
import type { Router } from './router.ts';
import type { Unit } from './unit.ts';
import type { WaitList } from './waits.ts';

/** A larger unit is not sent back with the result. It is fetched again if it is read. */
const MAX_REFRESH_BYTES = 1024;
/** Nor is one that is seldom read, since each copy costs the home a round trip at its own next operation. */
const ReadScore = { toRefresh: 2, most: 3 } as const;

interface Pending {
  readonly unit: Unit;
  readonly done: (result: Payload) => void;
}

export class AtomicOperations {
  private readonly host: Host;
  private readonly invalidations: Invalidations;
  private readonly releases: Releases;
  private readonly fetches: Fetches;
  private readonly router: Router;
  private readonly pending: WaitList<Pending>;

  constructor(host: Host, invalidations: Invalidations, releases: Releases, fetches: Fetches, router: Router) {
    this.host = host;
    this.pending = host.waits.of('atomic');
    this.invalidations = invalidations;
    this.releases = releases;
    this.fetches = fetches;
    this.router = router;
  }

  run(unit: Unit, operation: Payload, done: (result: Payload) => void): void {
    const { home } = unit;
    this.releases.release(home, () => {
      // The release has not waited for what it sent to that node, which will do only if the operation follows at once.
      if (unit.home === home && !unit.onQuiet && !unit.queue) this.start(unit, operation, done);
      else this.releases.afterOutstanding(NO_NODE, () => this.start(unit, operation, done));
    });
  }

  /** On the home. */
  serve(unit: Unit, request: MessageOf<'atomic'>): void {
    const { store } = this.host;
    const unchanged = store.tryAtomic(unit, request.operation);
    if (unchanged !== undefined) {
      this.answer(unit, request, unchanged);
      return;
    }
    unit.queue = [];
    unit.holds++;
    // The caller gave up its own copy when it asked.
    unit.removeCopy(request.from);
    this.invalidations.supersede([unit], request.from);
    store.updateAccess(unit);
    this.afterOldCopies(() => {
      const result = store.applyAtomic(unit, request.operation);
      this.invalidations.letGo(unit);
      this.answer(unit, request, result);
      unit.resumeQueue();
    });
  }

  afterOldCopies(proceed: () => void): void {
    this.invalidations.outstanding.after(NO_NODE, proceed);
  }

  receive(from: number, { ticket, result, version, epoch, copies }: MessageOf<'atomicDone'>): void {
    const { unit, done } = this.pending.take(ticket);
    unit.atomicsInFlight--;
    unit.version = Math.max(unit.version, version);
    unit.learnHome(from, epoch);
    if (copies) this.fetches.install(copies);
    if (unit.isQuiet) unit.onQuiet?.();
    unit.wake();
    done(result);
  }

  private start(unit: Unit, operation: Payload, done: (result: Payload) => void): void {
    const { host } = this;
    if (!unit.isHome && (unit.onQuiet || unit.queue)) {
      // The home is on its way here, and a stream of operations would keep it from ever arriving.
      unit.waiters ??= [];
      unit.waiters.push(() => this.start(unit, operation, done));
      return;
    }
    unit.readScore = Math.max(0, Math.min(ReadScore.most, unit.readScore + (unit.isReadSinceAtomic ? 1 : -1)));
    unit.isReadSinceAtomic = false;
    const isRead = unit.readScore >= ReadScore.toRefresh;
    const wantsCopy = !unit.isHome && isRead && host.store.sizeOf(unit) <= MAX_REFRESH_BYTES;
    const ticket = this.pending.add(unit.home, { unit, done });
    unit.atomicsInFlight++;
    unit.isValid = unit.isHome;
    host.store.updateAccess(unit);
    this.router.route({ kind: 'atomic', id: unit.id, from: host.self, hops: 0, ticket, operation, wantsCopy });
  }

  private answer(unit: Unit, { from, ticket, wantsCopy }: MessageOf<'atomic'>, result: Payload): void {
    const { host } = this;
    const answer = {
      kind: 'atomicDone',
      ticket,
      result,
      version: unit.version,
      epoch: unit.epoch,
      copies: undefined,
    } as const;
    if (from === host.self) this.receive(from, answer);
    else if (wantsCopy)
      this.fetches.give(from, [unit], 0, true, (copies) =>
        this.releases.pay(from, () => host.send(from, { ...answer, copies })),
      );
    else this.releases.pay(from, () => host.send(from, answer));
  }
}
