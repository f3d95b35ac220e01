import { isStream, SharedStream } from './streams.ts';

const RETRY_MS = 50;
const MAX_BACKLOG_BYTES = 4 << 20;

/** Text for an inherited descriptor. What it will not take yet is kept, up to a limit, and written later. */
export class Log {
  private readonly stream: SharedStream | undefined;
  private readonly writeWaiting: (bytes: Uint8Array) => void;
  private backlog: Uint8Array[] = [];
  private backlogBytes = 0;
  private droppedLines = 0;

  /** `writeWaiting` writes all of its bytes, however long that takes. */
  constructor(descriptor: number, writeWaiting: (bytes: Uint8Array) => void) {
    this.stream = isStream(descriptor) ? new SharedStream(descriptor) : undefined;
    this.writeWaiting = writeWaiting;
    process.on('exit', () => this.flush());
  }

  write(text: string): void {
    const bytes = Buffer.from(text);
    if (!this.stream) this.writeWaiting(bytes);
    else if (this.backlogBytes > MAX_BACKLOG_BYTES) this.droppedLines++;
    else {
      this.backlogBytes += bytes.length;
      if (this.backlog.push(bytes) === 1) this.drain();
    }
  }

  /** Waits until the backlog is written. */
  flush(): void {
    for (const bytes of this.backlog) this.writeWaiting(bytes);
    this.forgetBacklog();
  }

  private forgetBacklog(): void {
    this.backlog = [];
    this.backlogBytes = 0;
  }

  private drain(): void {
    try {
      while (this.stream && this.backlog.length > 0) {
        const count = this.stream.write(this.backlog[0]);
        this.backlogBytes -= count;
        if (count === this.backlog[0].length) this.backlog.shift();
        else this.backlog[0] = this.backlog[0].subarray(count);
      }
    } catch (error) {
      // Any other error means that nobody is reading.
      if ((error as NodeJS.ErrnoException).code === 'EAGAIN') setTimeout(() => this.drain(), RETRY_MS).unref();
      else this.forgetBacklog();
      return;
    }
    const dropped = this.droppedLines;
    this.droppedLines = 0;
    if (dropped > 0) this.write(`ilmesh: ${dropped} lines were left out while this stream was not read\n`);
  }
}
