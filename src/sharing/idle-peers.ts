// Which other nodes want work, as far as this one knows, and which of them have yet to hear that this one does.
//
// A node that hands out work takes the receiver for busy until it says otherwise, and the receiver takes the giver for
// busy too. So each tells only those that it has dealt with, and a reply to a loan says it at no cost.

import { ORIGIN } from '../runtime/cluster.ts';
import type { Roll } from './roll.ts';

export interface IdleHost {
  readonly self: number;
  readonly roll: Roll;
  tellIdle(peer: number): void;
  /** Work has been sent to the peer. */
  onGiven(peer: number): void;
  /** Asks for a call of `announceIdle`, should this node be idle. */
  checkSoon(): void;
}

export class IdlePeers {
  /** The nodes that are idle or on their last item, with that count. At the start all but the origin are idle. */
  readonly hungry: Map<number, number>;
  private readonly host: IdleHost;
  private readonly uninformed: Set<number>;

  constructor(host: IdleHost) {
    const peers = host.roll.ids.filter((node) => node !== host.self);
    this.host = host;
    this.hungry = new Map(peers.filter((peer) => peer !== ORIGIN).map((peer) => [peer, 0]));
    this.uninformed = new Set(host.self === ORIGIN ? peers : []);
  }

  get idle(): number[] {
    const idle: number[] = [];
    for (const [peer, backlog] of this.hungry) if (backlog === 0) idle.push(peer);
    return idle;
  }

  /** A node that has joined the run is told when this one is idle. */
  admit(peer: number): void {
    this.uninformed.add(peer);
    this.host.checkSoon();
  }

  /** A node that is leaving gets no more work. */
  dismiss(peer: number): void {
    this.hungry.delete(peer);
    this.uninformed.delete(peer);
  }

  /** Work has gone to it or come from it. */
  noteBusy(peer: number): void {
    this.hungry.delete(peer);
    this.uninformed.add(peer);
  }

  noteGiven(peer: number): void {
    this.noteBusy(peer);
    this.host.onGiven(peer);
  }

  noteBacklog(peer: number, backlog: number): void {
    if (backlog <= 1 && this.host.roll.isWorking(peer)) this.hungry.set(peer, backlog);
    else this.hungry.delete(peer);
  }

  /** A reply to the peer says how much this node has left to run. */
  noteTold(peer: number, backlog: number): void {
    if (backlog === 0) this.uninformed.delete(peer);
    else this.uninformed.add(peer);
  }

  announceIdle(): void {
    if (this.uninformed.size === 0) return;
    for (const peer of this.uninformed) if (this.host.roll.find(peer)) this.host.tellIdle(peer);
    this.uninformed.clear();
  }
}
