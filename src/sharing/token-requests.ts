// Decides when to ask for a lock's token.
//
// A token that goes to and fro costs several messages each time, and serves every thread that waits for it. So a pool
// worker does not ask for such a one while the node has other items to go on with, and the workers that run those may
// join it.

import type { Locks } from './locks.ts';
import type { Unit } from './unit.ts';

/** A token goes to and fro once it has left this node so many times. */
const MANY_DEPARTURES = 4;
const MAX_DELAY_MS = 15;

export class TokenRequests {
  private readonly locks: Locks;
  private readonly putOff = new Set<Unit>();
  private dueMs = 0;

  constructor(locks: Locks) {
    this.locks = locks;
  }

  get isEmpty(): boolean {
    return this.putOff.size === 0;
  }

  add(unit: Unit, isPoolWorker: boolean, nowMs: number): void {
    if (!isPoolWorker || this.locks.stateOf(unit).departures < MANY_DEPARTURES) {
      this.locks.request(unit);
      return;
    }
    if (this.isEmpty) this.dueMs = nowMs + MAX_DELAY_MS;
    this.putOff.add(unit);
  }

  /** The answer should come while the last of the other work runs. */
  sendIfDue(hasMoreWork: boolean, nowMs: number): void {
    if (hasMoreWork && nowMs < this.dueMs) return;
    for (const unit of this.putOff) this.locks.request(unit);
    this.putOff.clear();
  }
}
