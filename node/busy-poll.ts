// Keeps the event loop polling for a moment after each message, since the next often follows at once. Waking a core
// that has gone to sleep takes about as long as handling a small message.

import { availableParallelism } from 'node:os';
import type { Roll } from '../src/sharing/roll.ts';

const POLL_MS = 0.3;

export class BusyPoll {
  private readonly roll: Roll;
  private readonly self: number;
  private untilMs = 0;
  private isPolling = false;
  /** Whether each of this host's nodes has a core, and the roll for which that was worked out. */
  private hasOwnCore = false;
  private members: Roll['members'] = [];

  constructor(roll: Roll, self: number) {
    this.roll = roll;
    this.self = self;
  }

  extend(): void {
    if (this.members !== this.roll.members) this.countNeighbours();
    if (!this.hasOwnCore) return;
    this.untilMs = performance.now() + POLL_MS;
    if (!this.isPolling) this.poll();
  }

  /** The event loop does not block while an immediate is due. */
  private readonly poll = (): void => {
    this.isPolling = performance.now() < this.untilMs;
    if (this.isPolling) setImmediate(this.poll);
  };

  private countNeighbours(): void {
    const own = this.roll.find(this.self)?.host;
    this.members = this.roll.members;
    this.hasOwnCore = this.members.filter(({ host }) => host === own).length <= availableParallelism();
  }
}
