import { Deque } from '../runtime/deque.ts';

/** Does each thing a fixed time after it is added, in order. It stands for distance. */
export class DelayLine {
  private readonly delayMs: number;
  private readonly waiting = new Deque<{ readonly dueMs: number; readonly action: () => void }>();
  private isScheduled = false;

  constructor(delayMs: number) {
    this.delayMs = delayMs;
  }

  add(action: () => void): void {
    this.waiting.push({ dueMs: performance.now() + this.delayMs, action });
    this.schedule();
  }

  /** Timers count whole milliseconds, so the rest is spent going round the event loop. */
  private schedule(): void {
    const { first } = this.waiting;
    if (!first || this.isScheduled) return;
    this.isScheduled = true;
    const remainingMs = first.dueMs - performance.now();
    if (remainingMs >= 1) setTimeout(this.runDue, Math.floor(remainingMs));
    else setImmediate(this.runDue);
  }

  private readonly runDue = (): void => {
    const nowMs = performance.now();
    while (this.waiting.first && this.waiting.first.dueMs <= nowMs) this.waiting.shift()?.action();
    this.isScheduled = false;
    this.schedule();
  };
}
