// Interrupts managed code, so that a node hears its peers and its threads take turns.
//
// A worker thread raises the stack limit, and the next poll yields. A tick costs tens of microseconds, so they come
// every millisecond only while something is hurrying them. While a thread computes, the worker also watches the event
// loop's own descriptor, and interrupts as soon as a message has come. It leaves a node alone that only answers
// requests, since that is back in its event loop at once, and stops while it is idle.

import { Worker } from 'node:worker_threads';
import { Global } from '../ir/memory-map.ts';
import { type Doorbell, eventLoopDescriptor, openDoorbell } from './doorbell.ts';
import type { Memory } from './memory.ts';

const Control = {
  isBusy: 0,
  isAsleep: 1,
  watchingTicks: 2,
  descriptor: 3,
  hurriedTicks: 4,
  hasRung: 5,
  size: 6,
} as const;
/** `answerMs` is the time that the node gets to read a message, before it is interrupted for that one again. */
const TIMING = { hurriedMs: 1, tickMs: 5, answerMs: 0.05, idleTicks: 20 };
const WATCHING_TICKS = 8;
const HURRIED_TICKS = 30;
/** A longer timer may be late by an ordinary tick. */
const SHORT_TIMER_MS = 200;

export const YIELD_REQUEST = 0xffffffff;

/** Runs in the worker. It is sent as text, so it may use nothing from this module. */
function tick(
  open: typeof openDoorbell,
  memory: WebAssembly.Memory,
  limit: number,
  control: Int32Array,
  names: typeof Control,
  timing: typeof TIMING,
): void {
  const words = new Int32Array(memory.buffer, limit, 1);
  const pause = (ms: number): unknown => Atomics.wait(control, names.isAsleep, 0, ms);
  let doorbell: Doorbell | undefined;
  for (let idle = 0; ; idle++) {
    const isHurried = Atomics.load(control, names.hurriedTicks) > 0;
    const tickMs = isHurried ? timing.hurriedMs : timing.tickMs;
    let hasRung = false;
    if (Atomics.load(control, names.watchingTicks) > 0) {
      Atomics.sub(control, names.watchingTicks, 1);
      doorbell ??= open(Atomics.load(control, names.descriptor));
      hasRung = doorbell(tickMs);
    } else {
      pause(tickMs);
    }
    if (Atomics.load(control, names.isBusy)) {
      Atomics.store(control, names.hasRung, Number(hasRung));
      Atomics.store(words, 0, -1);
      idle = 0;
    } else if (idle > timing.idleTicks && !hasRung) {
      Atomics.store(control, names.isAsleep, 1);
      if (!Atomics.load(control, names.isBusy)) Atomics.wait(control, names.isAsleep, 1);
      Atomics.store(control, names.isAsleep, 0);
      idle = 0;
    }
    if (hasRung) pause(timing.answerMs);
    else if (isHurried) Atomics.sub(control, names.hurriedTicks, 1);
  }
}

export class Ticker {
  private readonly control = new Int32Array(new SharedArrayBuffer(4 * Control.size));
  private hasPeers = false;

  constructor(memory: Memory) {
    // A typed array over a 4 GiB buffer does not survive the trip to a worker, but the memory itself does.
    const workerData = [memory.wasm, Global.stackLimit, this.control, Control, TIMING];
    new Worker(`(${tick})(${openDoorbell}, ...require('node:worker_threads').workerData)`, {
      eval: true,
      workerData,
      execArgv: ['--disable-warning=ExperimentalWarning'],
    }).unref();
  }

  /** Whether the last interruption was for a message, which often comes just as a thread has been woken. */
  get hasRung(): boolean {
    return Atomics.load(this.control, Control.hasRung) !== 0;
  }

  setBusy(isBusy: boolean): void {
    const { control } = this;
    Atomics.store(control, Control.isBusy, Number(isBusy));
    if (isBusy && Atomics.exchange(control, Control.isAsleep, 0)) Atomics.notify(control, Control.isAsleep);
  }

  /** The next few ticks come every millisecond. */
  hurry(ticks = HURRIED_TICKS): void {
    const { control } = this;
    if (Atomics.load(control, Control.hurriedTicks) < ticks) Atomics.store(control, Control.hurriedTicks, ticks);
  }

  expectTimer(delayMs: number): void {
    if (delayMs <= SHORT_TIMER_MS) this.hurry(Math.ceil(delayMs) + HURRIED_TICKS);
  }

  /** For a node that has peers. */
  watchEventLoop(): void {
    this.hasPeers = true;
    Atomics.store(this.control, Control.descriptor, eventLoopDescriptor());
  }

  /** A thread has run for long enough to keep a peer waiting. */
  noteLongRun(): void {
    if (this.hasPeers) Atomics.store(this.control, Control.watchingTicks, WATCHING_TICKS);
  }
}
