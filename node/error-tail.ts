// Keeps the end of what the program has written to its standard error, for the head's record of a run that fails.

import { MaxLength } from '../src/protocol/head-messages.ts';
import type { OutputListener } from '../src/runtime/services/process-state.ts';

const STANDARD_ERROR = 2;
const MAX_LINES = 20;

export class ErrorTail implements OutputListener {
  /** Whether there is more since `text` was last read. */
  hasGrown = false;
  /** The last half of it is moved down when it is full. */
  private readonly bytes = Buffer.alloc(2 * MaxLength.stderr);
  private length = 0;

  get text(): string {
    const start = Math.max(0, this.length - MaxLength.stderr);
    this.hasGrown = false;
    const lines = this.bytes.toString('utf8', start, this.length).trimEnd().split('\n');
    return lines.slice(-MAX_LINES).join('\n');
  }

  afterWrite(descriptor: number, written: Uint8Array): void {
    if (descriptor !== STANDARD_ERROR) return;
    const kept = written.subarray(-MaxLength.stderr);
    if (this.length + kept.length > this.bytes.length) {
      this.bytes.copyWithin(0, this.length - MaxLength.stderr, this.length);
      this.length = MaxLength.stderr;
    }
    this.bytes.set(kept, this.length);
    this.length += kept.length;
    this.hasGrown = true;
  }
}
