// Measures whether the work on this node is worth what it costs the others.

import type { Scheduler } from '../../src/runtime/scheduler.ts';
import { CreditMs, SYNC_COST_MS } from './policy.ts';

export class Credit {
  private readonly scheduler: Scheduler;
  private balanceMs: number = CreditMs.first;
  private countedMs = 0;

  constructor(scheduler: Scheduler) {
    this.scheduler = scheduler;
  }

  /** Adds the time worked since the last call, and takes off some waits. If that leaves none it says so, and starts anew. */
  charge(syncs: number): boolean {
    const { ranMs } = this.scheduler;
    this.balanceMs = Math.min(CreditMs.most, this.balanceMs + ranMs - this.countedMs) - syncs * SYNC_COST_MS;
    this.countedMs = ranMs;
    if (this.balanceMs >= 0) return true;
    this.balanceMs = CreditMs.first;
    return false;
  }
}
