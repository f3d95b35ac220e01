// `--progress`: shows long loops on standard error, between the lines of the program's own output.
//
// On a terminal the bars are erased before each of the program's writes, and drawn again at the next refresh. Anywhere
// else a plain line is added now and then. Nothing is written while the program is in the middle of a line.

import { fstatSync } from 'node:fs';
import { isatty } from 'node:tty';
import { loopFigures } from '../../head/dashboard/page/figures.ts';
import type { LoopProgress } from '../../src/protocol/inspection.ts';
import { printable } from '../../src/protocol/printable.ts';
import { SharedStream } from '../../src/runtime/process/streams.ts';
import type { OutputListener } from '../../src/runtime/services/process-state.ts';

const STANDARD_OUTPUT = 1;
const STANDARD_ERROR = 2;
const NEWLINE = 0x0a;
const BAR_WIDTH = 20;
const MAX_BARS = 4;
const PLAIN_INTERVAL_MS = 10_000;
/** Without wrapping, each bar takes one row however narrow the terminal is. */
const Terminal = { noWrap: '\x1b[?7l', wrap: '\x1b[?7h', eraseDown: '\r\x1b[J', up: '\x1b[A' } as const;

export function formatLoop(loop: LoopProgress): string {
  const filled = Math.floor((BAR_WIDTH * loop.done) / loop.total);
  const { share, counts, rate, left } = loopFigures(loop);
  const place = printable(loop.source.replace(/^.*[\\/](?=.*:\d+$)/, ''));
  return `${place} [${'#'.repeat(filled).padEnd(BAR_WIDTH, '-')}] ${[share, counts, rate, left].filter(Boolean).join(', ')}`;
}

function isSameFile(one: number, other: number): boolean {
  try {
    const [left, right] = [fstatSync(one), fstatSync(other)];
    return left.dev === right.dev && left.ino === right.ino;
  } catch {
    return false;
  }
}

export class ProgressDisplay implements OutputListener {
  private readonly isTerminal = isatty(STANDARD_ERROR) && process.env.TERM !== 'dumb';
  private readonly sharesOutput = isSameFile(STANDARD_OUTPUT, STANDARD_ERROR);
  private readonly stream = new SharedStream(STANDARD_ERROR);
  private isInLine = false;
  private isClosed = false;
  private rowsShown = 0;
  private lastPlainMs = Number.NEGATIVE_INFINITY;

  show(loops: readonly LoopProgress[]): void {
    if (this.isInLine || this.isClosed) return;
    const lines = loops.slice(0, MAX_BARS).map((loop) => `ilmesh: ${formatLoop(loop)}`);
    if (this.isTerminal) {
      this.draw(lines);
    } else if (lines.length > 0 && performance.now() - this.lastPlainMs >= PLAIN_INTERVAL_MS) {
      this.lastPlainMs = performance.now();
      this.tryToWrite(`${lines.join('\n')}\n`);
    }
  }

  beforeWrite(): void {
    this.draw([]);
  }

  afterWrite(descriptor: number, bytes: Uint8Array): void {
    if (bytes.length > 0 && (descriptor === STANDARD_ERROR || this.sharesOutput))
      this.isInLine = bytes.at(-1) !== NEWLINE;
  }

  close(): void {
    this.draw([]);
    this.isClosed = true;
  }

  private draw(lines: readonly string[]): void {
    const erasure = this.rowsShown === 0 ? '' : Terminal.up.repeat(this.rowsShown - 1) + Terminal.eraseDown;
    const bars = lines.length === 0 ? '' : Terminal.noWrap + lines.join('\n') + Terminal.wrap;
    if ((erasure || bars) && this.tryToWrite(erasure + bars)) this.rowsShown = lines.length;
  }

  /** Progress is not worth waiting for a paused terminal, or failing for a closed pipe. */
  private tryToWrite(text: string): boolean {
    try {
      return this.stream.write(Buffer.from(text)) > 0;
    } catch {
      return false;
    }
  }
}
