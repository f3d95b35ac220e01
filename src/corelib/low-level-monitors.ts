// A mutex with a condition variable. The library's portable thread pool guards its limits and its registered waits
// with them, and each node has a pool of its own.

import { HandleTable } from '../runtime/services/handle-table.ts';
import type { Steps } from '../runtime/steps.ts';
import type { Vm } from '../runtime/vm.ts';
import type { NativeTable } from './members.ts';

interface LowLevelMonitor {
  isHeld: boolean;
  readonly entering: (() => void)[];
  readonly waiting: (() => void)[];
}

const monitors = new HandleTable<LowLevelMonitor>();

function* acquire(vm: Vm, handle: number): Steps {
  const monitor = monitors.get(handle);
  while (monitor.isHeld) yield* vm.scheduler.waitUntil<void>('block', (wake) => monitor.entering.push(wake));
  monitor.isHeld = true;
}

function release(_: Vm, handle: number): void {
  const monitor = monitors.get(handle);
  monitor.isHeld = false;
  monitor.entering.shift()?.();
}

export const LOW_LEVEL_MONITOR_NATIVES: NativeTable = {
  SystemNative_LowLevelMonitor_Create: () => monitors.add({ isHeld: false, entering: [], waiting: [] }),
  SystemNative_LowLevelMonitor_Destroy: (_, handle: number) => void monitors.delete(handle),
  SystemNative_LowLevelMonitor_Acquire: acquire,
  SystemNative_LowLevelMonitor_Release: release,
  SystemNative_LowLevelMonitor_Wait: function* (vm, handle: number) {
    release(vm, handle);
    yield* vm.scheduler.waitUntil<void>('block', (wake) => monitors.get(handle).waiting.push(wake));
    yield* acquire(vm, handle);
  },
  SystemNative_LowLevelMonitor_Signal_Release: (vm, handle: number) => {
    monitors.get(handle).waiting.shift()?.();
    release(vm, handle);
  },
};
