import { Deque } from '../runtime/deque.ts';

/** A busy node comes round again only after a millisecond, so what is nearly due is waited for. */
const SPIN_MS = 0.15;

/** Does each thing a fixed time after it is added, in order. It stands for distance. */
export class DelayLine {
  private readonly delayMs: number;
  private readonly onAdd: () => void;
  private readonly waiting = new Deque<{ readonly dueMs: number; readonly action: () => void }>();
  private isScheduled = false;

  constructor(delayMs: number, onAdd: () => void) {
    this.onAdd = onAdd;
    this.delayMs = delayMs;
  }

  add(action: () => void): void {
    this.waiting.push({ dueMs: performance.now() + this.delayMs, action });
    this.onAdd();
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
    const dueMs = this.waiting.first?.dueMs ?? 0;
    if (dueMs - performance.now() < SPIN_MS) while (performance.now() < dueMs);
    const nowMs = performance.now();
    while (this.waiting.first && this.waiting.first.dueMs <= nowMs) this.waiting.shift()?.action();
    this.isScheduled = false;
    this.schedule();
  };
}
