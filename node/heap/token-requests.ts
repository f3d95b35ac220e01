// Decides when to ask for a lock's token.
//
// A token that goes to and fro costs several messages each time, and serves every thread that waits for it. So a pool
// worker does not ask for such a one while the node has other items to go on with, and the workers that run those may
// join it.

import type { Vm } from '../../src/runtime/vm.ts';
import type { Locks } from '../../src/sharing/locks.ts';
import type { Unit } from '../../src/sharing/unit.ts';

/** A token goes to and fro once it has left this node so many times. */
const MANY_DEPARTURES = 4;
const MAX_DELAY_MS = 15;

export class TokenRequests {
  private readonly vm: Vm;
  private readonly locks: Locks;
  private readonly putOff = new Set<Unit>();
  private dueMs = 0;

  constructor(vm: Vm, locks: Locks) {
    this.vm = vm;
    this.locks = locks;
    vm.scheduler.beforeDispatch.push(() => this.sendIfDue());
  }

  /** For the running thread. */
  add(unit: Unit): void {
    if (!this.vm.scheduler.current.isPoolWorker || this.locks.stateOf(unit).departures < MANY_DEPARTURES) {
      this.locks.request(unit);
      return;
    }
    if (this.putOff.size === 0) this.dueMs = performance.now() + MAX_DELAY_MS;
    this.putOff.add(unit);
  }

  /** The answer should come while the last of the other work runs. */
  private sendIfDue(): void {
    if (this.putOff.size === 0) return;
    const { scheduler, pool } = this.vm;
    const hasMoreWork = scheduler.runnableCount > 1 || (scheduler.runnableCount > 0 && pool.canOverlapMore);
    if (hasMoreWork && !scheduler.isPaused && performance.now() < this.dueMs) return;
    for (const unit of this.putOff) this.locks.request(unit);
    this.putOff.clear();
  }
}
