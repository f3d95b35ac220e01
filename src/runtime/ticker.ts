// Interrupts managed code at intervals, so that a node hears its peers and its threads take turns.
//
// A worker thread raises the stack limit, and the next poll yields. Ticks come faster for a while after a message,
// since one request is usually followed by another, and stop while the node is idle.

import { Worker } from 'node:worker_threads';
import { Global } from '../ir/memory-map.ts';
import type { Memory } from './memory.ts';

const Control = { isBusy: 0, isAsleep: 1, fastTicks: 2, size: 3 } as const;
const TIMING = { slowMs: 1, fastMs: 0.1, idleTicks: 20 };
const FAST_TICKS_PER_MESSAGE = 10;

export const YIELD_REQUEST = 0xffffffff;

/** Runs in the worker. It is sent as text, so it may use nothing from this module. */
function tick(
  memory: WebAssembly.Memory,
  limit: number,
  control: Int32Array,
  names: typeof Control,
  timing: typeof TIMING,
): void {
  const words = new Int32Array(memory.buffer, limit, 1);
  for (let idle = 0; ; idle++) {
    const isFast = Atomics.load(control, names.fastTicks) > 0;
    if (isFast) Atomics.sub(control, names.fastTicks, 1);
    Atomics.wait(control, names.isAsleep, 0, isFast ? timing.fastMs : timing.slowMs);
    if (Atomics.load(control, names.isBusy)) {
      Atomics.store(words, 0, -1);
      idle = 0;
    } else if (idle > timing.idleTicks) {
      Atomics.store(control, names.isAsleep, 1);
      if (!Atomics.load(control, names.isBusy)) Atomics.wait(control, names.isAsleep, 1);
      Atomics.store(control, names.isAsleep, 0);
      idle = 0;
    }
  }
}

export class Ticker {
  private readonly control = new Int32Array(new SharedArrayBuffer(4 * Control.size));

  constructor(memory: Memory) {
    // A typed array over a 4 GiB buffer does not survive the trip to a worker, but the memory itself does.
    const workerData = [memory.wasm, Global.stackLimit, this.control, Control, TIMING];
    new Worker(`(${tick})(...require('node:worker_threads').workerData)`, {
      eval: true,
      workerData,
      execArgv: [],
    }).unref();
  }

  setBusy(isBusy: boolean): void {
    const { control } = this;
    Atomics.store(control, Control.isBusy, Number(isBusy));
    if (isBusy && Atomics.exchange(control, Control.isAsleep, 0)) Atomics.notify(control, Control.isAsleep);
  }

  hurry(): void {
    const { control } = this;
    // The ticker may have just begun a slow wait, which the next request would have to sit out.
    const wasSlow = Atomics.exchange(control, Control.fastTicks, FAST_TICKS_PER_MESSAGE) === 0;
    if (wasSlow) Atomics.notify(control, Control.isAsleep);
  }
}
