// Measures whether a kind of work on this node is worth what it costs the others.

import { CreditMs, SYNC_COST_MS } from './policy.ts';

export class Credit {
  private balanceMs: number = CreditMs.first;

  earn(ranMs: number): void {
    this.balanceMs = Math.min(CreditMs.most, this.balanceMs + ranMs);
  }

  /** Takes off some waits for other nodes. If that leaves nothing it says so, and starts anew. */
  charge(syncs: number): boolean {
    this.balanceMs -= syncs * SYNC_COST_MS;
    if (this.balanceMs >= 0) return true;
    this.balanceMs = CreditMs.first;
    return false;
  }
}
