// Turns a loop's counts into its rate and the time that it has left.

import type { LoopProgress } from '../../src/protocol/inspection.ts';

/** The rate is taken over this many readings at which the count had grown, so a slow loop gets a longer time. */
const READINGS_KEPT = 30;

export class Pace {
  readonly startedMs: number;
  private readonly readings: { readonly atMs: number; readonly done: number }[];

  constructor(startedMs: number, done: number) {
    this.startedMs = startedMs;
    this.readings = [{ atMs: startedMs, done }];
  }

  /** A count may be too low, while a span is on its way between nodes. The result never goes down. */
  note(atMs: number, count: number, total: number): Omit<LoopProgress, 'id' | 'source'> {
    const { readings } = this;
    if (count > readings[readings.length - 1].done && readings.push({ atMs, done: count }) > READINGS_KEPT)
      readings.shift();
    const [first] = readings;
    const { done } = readings[readings.length - 1];
    const rate = done > first.done ? (1000 * (done - first.done)) / (atMs - first.atMs) : 0;
    const remainingMs = rate > 0 ? Math.round((1000 * (total - done)) / rate) : undefined;
    return { done, total, elapsedMs: Math.round(atMs - this.startedMs), rate, remainingMs };
  }
}
