// A place for a wire, which is filled again when the wire breaks or goes silent, until the other end has been silent
// for too long. One end dials; the other is given each new wire.
//
// Silence is counted in beats of this process's own timer, so time that it spends stopped is not held against others.

import { setTimeout as delay } from 'node:timers/promises';
import { Refusal, type Wire } from './wire.ts';

export const BEAT_MS = 1000;
/** A wire that is this quiet may have lost its route without a word, and a new one may find another. */
export const SILENT_BEATS_TO_REDIAL = 4;

const FIRST_RETRY_MS = 50;

export interface LastingWireOptions {
  /** Without it the wire is never given up, and is replaced only when it closes. */
  readonly timeoutMs: number | undefined;
  /** The longest wait between two tries. */
  readonly maxRetryMs: number;
  /** The caller starts the wire, and passes its close on to `drop`. */
  onWire(wire: Wire): void;
  onDown?(cause: string): void;
  onLost(cause: Error): void;
}

export class LastingWire {
  current: Wire | undefined;
  private readonly options: LastingWireOptions;
  private readonly timer: NodeJS.Timeout;
  private open: (() => Promise<Wire>) | undefined;
  private silentBeats = 0;
  private retryMs = 0;
  private lastFailure: string | undefined;
  private isEnded = false;

  constructor(options: LastingWireOptions) {
    this.options = options;
    this.timer = setInterval(() => this.beat(), BEAT_MS);
  }

  get isHeard(): boolean {
    return this.current !== undefined && this.silentBeats <= 1;
  }

  /** The other end is known to be alive, and too busy to answer or to accept a new wire. */
  excuse(): void {
    this.silentBeats = Math.min(this.silentBeats, 1);
  }

  /** Makes this the end that dials. */
  dial(open: () => Promise<Wire>): void {
    this.open = open;
    void this.redial(open);
  }

  attach(wire: Wire): void {
    if (this.isEnded) {
      wire.destroy();
      return;
    }
    this.current?.destroy();
    this.current = wire;
    this.lastFailure = undefined;
    this.options.onWire(wire);
  }

  drop(cause: string): void {
    if (!this.current) return;
    this.current.destroy();
    this.current = undefined;
    this.options.onDown?.(cause);
    if (this.open) void this.redial(this.open);
  }

  /** What has been sent goes first. */
  end(): void {
    this.isEnded = true;
    clearInterval(this.timer);
    this.current?.close();
    this.current = undefined;
  }

  lose(cause: Error): void {
    if (this.isEnded) return;
    this.end();
    this.options.onLost(cause);
  }

  private async redial(open: () => Promise<Wire>): Promise<void> {
    while (!this.isEnded && !this.current) {
      // The jitter keeps the hosts of a cluster from all coming back at one moment.
      if (this.retryMs > 0) await delay(this.retryMs * (0.75 + Math.random() / 4));
      this.retryMs = Math.min(this.options.maxRetryMs, 2 * this.retryMs || FIRST_RETRY_MS);
      const outcome = await open().catch((error: Error) => error);
      if (outcome instanceof Refusal) this.lose(outcome);
      else if (outcome instanceof Error) this.noteFailure(outcome.message);
      else return this.attach(outcome);
    }
  }

  private noteFailure(cause: string): void {
    if (cause !== this.lastFailure && !this.isEnded) this.options.onDown?.(cause);
    this.lastFailure = cause;
  }

  private beat(): void {
    const { timeoutMs } = this.options;
    const isHeard = this.current?.takeIsHeard() === true;
    this.silentBeats = isHeard ? 0 : this.silentBeats + 1;
    if (isHeard) this.retryMs = 0;
    if (timeoutMs === undefined) return;
    if (this.silentBeats * BEAT_MS >= timeoutMs) {
      const detail = this.lastFailure === undefined ? '' : ` (${this.lastFailure})`;
      this.lose(new Error(`no answer for ${timeoutMs / 1000} s${detail}`));
    } else if (this.open && this.silentBeats >= SILENT_BEATS_TO_REDIAL) {
      this.drop('it has gone silent');
    }
    this.current?.ping();
  }
}
