// Interrupts managed code, so that a node hears its peers and its threads take turns.
//
// A worker thread raises the stack limit, and the next poll yields. An interruption costs up to 0.2 ms, since it goes
// through code that has left the processor's caches, so the worker interrupts only for a reason:
//
// - a message has come. While a thread computes, the worker watches the event loop's own descriptor. It leaves a node
//   alone that only answers requests, since that is back in its event loop at once;
// - a short timer is due;
// - a tick has passed: 5 ms, or 1 ms while something is hurrying it, or 20 ms once no thread has been woken for a while.
//
// It stops while the node is idle.

import { Global } from '../ir/memory-map.ts';
import { type Doorbell, eventLoopDescriptor, openDoorbell } from './doorbell.ts';
import type { Memory } from './memory.ts';
import { startWorkerThread } from './process/worker-threads.ts';

const Control = {
  isBusy: 0,
  isAsleep: 1,
  watchingMs: 2,
  descriptor: 3,
  hurriedTicks: 4,
  hasRung: 5,
  /** For so many more rounds the worker looks at the timers every millisecond. */
  timerRounds: 6,
  /** Ticks since a thread was last woken, or work queued. */
  calmTicks: 7,
  /** A flag for each millisecond of the clock, modulo `TIMING.timerSlots`, in which a timer is due. */
  timers: 8,
} as const;
/** `answerMs` is the time that the node gets to read a message, before it is interrupted for that one again. */
const TIMING = {
  hurriedMs: 1,
  tickMs: 5,
  calmTickMs: 20,
  ticksToCalm: 8,
  answerMs: 0.05,
  idleRounds: 20,
  timerSlots: 256,
};
const WATCHING_MS = 40;
const HURRIED_TICKS = 30;
/** A longer timer may be late by an ordinary tick. */
const SHORT_TIMER_MS = 200;
/** The event loop's clock counts whole milliseconds too, so a timer may fire in any of so many. */
const SLOTS_PER_TIMER = 3;
/** One short timer is often followed by another. */
const ROUNDS_AFTER_TIMER = 30;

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
  let checkedMs = Date.now();
  const takeDueTimers = (): boolean => {
    const nowMs = Date.now();
    let isDue = false;
    for (let ms = Math.max(checkedMs + 1, nowMs - timing.timerSlots); ms <= nowMs; ms++)
      isDue = Atomics.exchange(control, names.timers + (ms % timing.timerSlots), 0) !== 0 || isDue;
    checkedMs = nowMs;
    return isDue;
  };
  const countDown = (name: number): boolean => Atomics.load(control, name) > 0 && Atomics.sub(control, name, 1) > 0;
  for (let idle = 0, sinceTickMs = 0; ; idle++) {
    const isHurried = Atomics.load(control, names.hurriedTicks) > 0;
    const waitMs = countDown(names.timerRounds) || isHurried ? timing.hurriedMs : timing.tickMs;
    let hasRung = false;
    if (Atomics.load(control, names.watchingMs) > 0) {
      Atomics.sub(control, names.watchingMs, waitMs);
      doorbell ??= open(Atomics.load(control, names.descriptor));
      hasRung = doorbell(waitMs);
    } else {
      pause(waitMs);
    }
    if (!hasRung) sinceTickMs += waitMs;
    const isCalm = Atomics.load(control, names.calmTicks) >= timing.ticksToCalm;
    const isTick =
      !hasRung && (countDown(names.hurriedTicks) || sinceTickMs >= (isCalm ? timing.calmTickMs : timing.tickMs));
    if (isTick) sinceTickMs = 0;
    if (isTick && !isCalm) Atomics.add(control, names.calmTicks, 1);
    const isTimerDue = takeDueTimers();
    if (Atomics.load(control, names.isBusy)) {
      idle = 0;
      if (hasRung || isTick || isTimerDue) {
        Atomics.store(control, names.hasRung, Number(hasRung));
        Atomics.store(words, 0, -1);
      }
    } else if (idle > timing.idleRounds && !hasRung) {
      Atomics.store(control, names.isAsleep, 1);
      if (!Atomics.load(control, names.isBusy)) Atomics.wait(control, names.isAsleep, 1);
      Atomics.store(control, names.isAsleep, 0);
      checkedMs = Date.now();
      idle = 0;
    }
    if (hasRung) pause(timing.answerMs);
  }
}

export class Ticker {
  private readonly control = new Int32Array(new SharedArrayBuffer(4 * (Control.timers + TIMING.timerSlots)));
  private hasPeers = false;

  constructor(memory: Memory) {
    // A typed array over a 4 GiB buffer does not survive the trip to a worker, but the memory itself does.
    const workerData = [memory.wasm, Global.stackLimit, this.control, Control, TIMING];
    startWorkerThread(`(...args) => (${tick})(${openDoorbell}, ...args)`, workerData);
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

  /** The node's threads or its queue of work have changed, so more may follow. */
  noteChange(): void {
    this.control[Control.calmTicks] = 0;
  }

  expectTimer(delayMs: number): void {
    if (delayMs > SHORT_TIMER_MS) return;
    const { control } = this;
    const wholeMs = Math.max(1, Math.ceil(delayMs));
    const dueMs = Date.now() + wholeMs;
    for (let ms = dueMs; ms < dueMs + SLOTS_PER_TIMER; ms++) control[Control.timers + (ms % TIMING.timerSlots)] = 1;
    control[Control.timerRounds] = Math.max(control[Control.timerRounds], wholeMs + ROUNDS_AFTER_TIMER);
  }

  /** For a node that has peers. */
  watchEventLoop(): void {
    this.hasPeers = true;
    Atomics.store(this.control, Control.descriptor, eventLoopDescriptor());
  }

  /** A thread has run for long enough to keep a peer waiting. */
  noteLongRun(): void {
    if (this.hasPeers) Atomics.store(this.control, Control.watchingMs, WATCHING_MS);
  }
}
