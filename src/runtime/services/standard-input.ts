// Standard input when it is a terminal. It is left alone until the program reads it.

import { WriteStream } from 'node:tty';
import { isTerminal } from '../process/streams.ts';
import { ByteQueue } from './byte-queue.ts';

/** Raw mode turns off the terminal's own handling of these keys. */
const SIGNAL_KEYS = new Map<number, NodeJS.Signals>([
  [0x03, 'SIGINT'],
  [0x1c, 'SIGQUIT'],
]);

export class StandardInput {
  private breakSignals = true;
  private isRaw = false;
  private isListening = false;
  private hasEnded = false;
  private readonly queue = new ByteQueue();
  private readonly waiters = new Set<() => void>();

  readonly services = {
    /** The library edits lines and echoes keys itself. Node restores the terminal when the process ends. */
    enterRawMode: (): void => this.enterRawMode(),
    readKeys: (count: number, timeoutMs: number): Promise<Uint8Array> => this.read(count, timeoutMs),
    hasKeys: (): boolean => {
      this.enterRawMode();
      return this.queue.length > 0;
    },
    getBreakSignals: (): boolean => this.breakSignals,
    setBreakSignals: (breakSignals: boolean): void => {
      this.breakSignals = breakSignals;
      this.enterRawMode();
    },
    /** Rows and columns. */
    getWindowSize: (): [number, number] | undefined => {
      const terminal = [1, 2].find(isTerminal);
      if (terminal === undefined) return undefined;
      const { rows, columns } = new WriteStream(terminal).destroy();
      return [rows, columns];
    },
  };

  /** No bytes means the end, or that the time is up. */
  async read(count: number, timeoutMs = -1): Promise<Uint8Array> {
    let isLate = false;
    const timer =
      timeoutMs < 0
        ? undefined
        : setTimeout(() => {
            isLate = true;
            this.wake();
          }, timeoutMs);
    while (count > 0 && this.queue.length === 0 && !this.hasEnded && !isLate) {
      this.listen();
      await new Promise<void>((resolve) => this.waiters.add(resolve));
    }
    clearTimeout(timer);
    return this.queue.take(count);
  }

  private enterRawMode(): void {
    if (this.isRaw || !isTerminal(0)) return;
    this.isRaw = true;
    process.stdin.setRawMode(true);
    this.listen();
  }

  private listen(): void {
    if (!this.isListening) {
      this.isListening = true;
      const end = (): void => {
        this.hasEnded = true;
        this.wake();
      };
      process.stdin
        .on('data', (chunk: Buffer) => this.receive(chunk))
        .on('end', end)
        .on('error', end);
    }
    process.stdin.resume();
  }

  private receive(chunk: Uint8Array): void {
    // A raw terminal is always read, or Ctrl+C would go unseen.
    if (!this.isRaw) process.stdin.pause();
    const raisesSignal = (key: number): boolean =>
      SIGNAL_KEYS.has(key) && process.kill(process.pid, SIGNAL_KEYS.get(key));
    this.queue.push(this.isRaw && this.breakSignals ? chunk.filter((key) => !raisesSignal(key)) : chunk);
    this.wake();
  }

  private wake(): void {
    for (const waiter of this.waiters) waiter();
    this.waiters.clear();
  }
}
