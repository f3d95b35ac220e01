// The locks of shared objects.
//
// The right to take a lock is a token. It stays on the node that used it last, so a lock that one node uses sends
// nothing. The home knows only the last node to have asked, and tells that one whom to pass the token to. The token
// leaves when the lock is free and the node's writes are released, and takes the list of pulse waiters along.

import type { Host } from './host.ts';
import type { MessageOf } from './messages.ts';
import type { Releases } from './releases.ts';
import type { Router } from './router.ts';
import { creatorOf, type LockState, type Unit } from './unit.ts';
import type { WaitList } from './waits.ts';

/** A borrower tells the home how much it uses a lock at this count, and each time that the count has doubled. */
const FIRST_USE_REPORT = 256;

interface Probe {
  remaining: number;
  isHeld: boolean;
  readonly answer: (isHeld: boolean) => void;
}

export class Locks {
  private readonly host: Host;
  private readonly releases: Releases;
  private readonly router: Router;
  private readonly probes: WaitList<Probe>;

  constructor(host: Host, releases: Releases, router: Router) {
    this.host = host;
    this.probes = host.waits.of('probe');
    this.releases = releases;
    this.router = router;
  }

  /** A unit that has never moved or been locked from elsewhere needs no state: its creator has the token. */
  stateOf(unit: Unit): LockState {
    unit.lock ??= {
      hasToken: unit.isHome && unit.epoch === 0,
      isRequested: false,
      next: undefined,
      holder: undefined,
      last: creatorOf(unit.id),
      uses: 0,
      departures: 0,
    };
    return unit.lock;
  }

  /** The node that has the token or soon will, or else one that knows better. */
  guessHolder(unit: Unit): number {
    const { hasToken, isRequested, holder, last } = this.stateOf(unit);
    if (hasToken || isRequested) return this.host.self;
    return unit.isHome ? last : (holder ?? unit.home);
  }

  noteHolder(unit: Unit, node: number): void {
    if (node !== this.host.self) this.stateOf(unit).holder = node;
  }

  request(unit: Unit): void {
    const lock = this.stateOf(unit);
    if (lock.hasToken || lock.isRequested) return;
    lock.isRequested = true;
    this.router.route({ kind: 'lockRequest', id: unit.id, from: this.host.self, hops: 0 });
  }

  /** A thread of this node has left the lock. */
  unlocked(unit: Unit): void {
    const lock = this.stateOf(unit);
    const count = ++lock.uses;
    if (!unit.isHome && count >= FIRST_USE_REPORT && (count & (count - 1)) === 0) {
      this.router.route({ kind: 'lockUses', id: unit.id, from: this.host.self, hops: 0, count: count / 2 });
    }
    this.passIfDue(unit);
  }

  /** Sends an idle token home, so that this node may forget the object. */
  giveBack(unit: Unit): void {
    if (!unit.isHome && unit.lock?.hasToken && !this.host.isLocked(unit))
      this.router.route({ kind: 'lockReturn', id: unit.id, from: this.host.self, hops: 0 });
  }

  /** On the home. */
  serve(unit: Unit, { from }: MessageOf<'lockRequest'>): void {
    const lock = this.stateOf(unit);
    const previous = lock.last;
    const forward = { kind: 'lockForward', id: unit.id, to: from } as const;
    lock.last = from;
    if (previous === this.host.self) this.receiveForward(forward);
    else this.host.send(previous, forward);
  }

  receiveForward({ id, to }: MessageOf<'lockForward'>): void {
    const unit = this.host.store.find(id) as Unit;
    this.stateOf(unit).next = to;
    this.passIfDue(unit);
  }

  receiveGrant({ id, waiters }: MessageOf<'lockGrant'>): void {
    const unit = this.host.store.find(id) as Unit;
    Object.assign(this.stateOf(unit), { hasToken: true, isRequested: false, uses: 0 });
    this.host.receiveToken(unit, waiters);
    this.passIfDue(unit);
  }

  /** No node knows where the token is, so all are asked. Only `TryEnter` needs this. */
  probe(unit: Unit, answer: (isHeld: boolean) => void): void {
    const peers = this.host.peers();
    const probe = { remaining: peers.length, isHeld: false, answer };
    if (peers.length === 0) answer(false);
    for (const peer of peers)
      this.host.send(peer, { kind: 'lockProbe', id: unit.id, ticket: this.probes.add(peer, probe) });
  }

  receiveProbe(from: number, { id, ticket }: MessageOf<'lockProbe'>): void {
    const unit = this.host.store.find(id);
    this.host.send(from, { kind: 'lockProbed', ticket, isHeld: unit !== undefined && this.host.isLocked(unit) });
  }

  receiveProbed({ ticket, isHeld }: MessageOf<'lockProbed'>): void {
    const probe = this.probes.take(ticket);
    probe.isHeld ||= isHeld;
    if (--probe.remaining === 0) probe.answer(probe.isHeld);
  }

  private passIfDue(unit: Unit): void {
    const { host } = this;
    const lock = this.stateOf(unit);
    const { next } = lock;
    if (!lock.hasToken || next === undefined || host.isLocked(unit)) return;
    lock.hasToken = false;
    lock.next = undefined;
    lock.holder = next;
    lock.departures++;
    const { waiters, isWanted } = host.surrenderToken(unit);
    this.releases.pay(next, () => host.send(next, { kind: 'lockGrant', id: unit.id, waiters }));
    if (isWanted) this.request(unit);
  }
}
