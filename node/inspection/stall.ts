// Notices that every thread of the run waits, and that nothing can wake one. The run goes on waiting, as on .NET.

import { setTimeout as delay } from 'node:timers/promises';
import { pendingTimerCount } from '../../src/runtime/scheduler.ts';
import type { Vm } from '../../src/runtime/vm.ts';

const LOOK_INTERVAL_MS = 2000;

export interface NodeActivity {
  /** It has a thread or work item to run, a timer, or I/O that may end. */
  readonly isLive: boolean;
  readonly ranMs: number;
}

export function activityOf({ scheduler, pool, services, native }: Vm): NodeActivity {
  // An idle worker's timer only ends that worker. A native library may call back from a thread of its own.
  const hasTimers = pendingTimerCount() > pool.idleCount;
  const isLive = scheduler.runnableCount + pool.pendingCount + services.pendingIoCount > 0 || hasTimers;
  return { isLive: isLive || native.libraryHeap !== undefined, ranMs: scheduler.ranMs };
}

/** Resolves once no node has been live or run anything between two looks, so that no message was on its way either. */
export async function awaitStall(vm: Vm, askAll: () => Promise<Map<number, NodeActivity | undefined>>): Promise<void> {
  for (let previous = ''; ; ) {
    await delay(LOOK_INTERVAL_MS);
    const nodes = activityOf(vm).isLive ? [undefined] : [...(await askAll()).values()];
    const state = nodes.every((node) => node?.isLive === false) ? JSON.stringify(nodes) : '';
    if (state !== '' && state === previous) return;
    previous = state;
  }
}
