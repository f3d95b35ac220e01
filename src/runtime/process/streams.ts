// Reads and writes inherited pipes, sockets and terminals without ever waiting for them. O_NONBLOCK would do that, but
// it belongs to the open file, which other processes share: their writes would start to fail with EAGAIN.
//
// So the stream is opened a second time, where Linux allows it. Otherwise `poll` is asked before each operation.

import { closeSync, constants, fstatSync, openSync, readlinkSync, readSync, writeSync } from 'node:fs';
import { isatty } from 'node:tty';

/** A pipe that polls as writable takes this much at once. */
const PIPE_BUF = process.platform === 'linux' ? 4096 : 512;
const Poll = { readable: 1, writable: 4 } as const;

export const isTerminal = (descriptor: number): boolean =>
  fstatSync(descriptor).isCharacterDevice() && isatty(descriptor);

/** Whether it is a pipe, socket or terminal. */
export function isStream(descriptor: number): boolean {
  const stats = fstatSync(descriptor);
  return stats.isFIFO() || stats.isSocket() || isTerminal(descriptor);
}

const notReady = (): Error => Object.assign(new Error('EAGAIN'), { code: 'EAGAIN' });

let poll: ((request: Buffer, count: bigint, timeoutMs: number) => number) | undefined;

/** An error or the end of the stream counts as ready. */
function isReady(descriptor: number, events: number): boolean {
  poll ??= process
    .getBuiltinModule('node:ffi')
    .dlopen(null, { poll: { arguments: ['pointer', 'u64', 'i32'], return: 'i32' } }).functions.poll;
  return poll(Buffer.from(Int32Array.of(descriptor, events).buffer), 1n, 0) > 0;
}

/** Undefined for a socket, for a stream of another user's, and where there is no /proc. */
function reopen(descriptor: number, access: number): number | undefined {
  const path = `/proc/self/fd/${descriptor}`;
  try {
    // That would make a new terminal.
    if (readlinkSync(path).endsWith('/ptmx')) return undefined;
    return openSync(path, access | constants.O_NONBLOCK | constants.O_NOCTTY);
  } catch {
    return undefined;
  }
}

/** Its operations throw EAGAIN where they would have to wait. */
export class SharedStream {
  /** The second descriptor, by access mode. */
  private readonly reopened = new Map<number, number | undefined>();
  private readonly descriptor: number;

  constructor(descriptor: number) {
    this.descriptor = descriptor;
  }

  read(buffer: Uint8Array): number {
    const own = this.own(constants.O_RDONLY);
    if (own === undefined && !isReady(this.descriptor, Poll.readable)) throw notReady();
    return readSync(own ?? this.descriptor, buffer, 0, buffer.length, null);
  }

  /** Returns how many bytes it wrote. */
  write(bytes: Uint8Array): number {
    const own = this.own(constants.O_WRONLY);
    if (own !== undefined) return writeSync(own, bytes);
    let written = 0;
    while (written < bytes.length && isReady(this.descriptor, Poll.writable))
      written += writeSync(this.descriptor, bytes, written, Math.min(bytes.length - written, PIPE_BUF));
    if (written === 0 && bytes.length > 0) throw notReady();
    return written;
  }

  /** Closes what it has opened itself. */
  close(): void {
    for (const own of this.reopened.values()) if (own !== undefined) closeSync(own);
  }

  private own(access: number): number | undefined {
    return this.reopened.getOrInsertComputed(access, () => reopen(this.descriptor, access));
  }
}
