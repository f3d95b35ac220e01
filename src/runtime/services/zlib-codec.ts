// One step at a time of zlib or Brotli. The library must learn how much input each step took and where the data
// ended, which Node's streams do not tell, so this drives the native handle under one.

import type { Transform } from 'node:stream';

export interface CodecStep {
  readonly consumed: number;
  readonly output: Uint8Array;
  readonly state: 'going' | 'ended' | 'invalid';
}

export interface Codec {
  /** `flush` is zlib's or Brotli's own code. */
  step(input: Uint8Array, capacity: number, flush: number): CodecStep;
  close(): void;
}

interface Internals {
  readonly _handle: {
    onerror: () => void;
    writeSync(
      flush: number,
      input: Uint8Array,
      from: number,
      count: number,
      output: Uint8Array,
      to: number,
      capacity: number,
    ): void;
  };
  /** The room left for output, and the input left. */
  readonly _writeState: Uint32Array;
}

const NO_BYTES = new Uint8Array(0);
const PROBE = new Uint8Array(1);

export class NativeCodec implements Codec {
  private readonly stream: Transform & Internals;
  private readonly direction: 'encode' | 'decode';
  private readonly finish: number;
  private hasFailed = false;

  /** `finish` is the flush code that ends the data. */
  constructor(stream: Transform, direction: 'encode' | 'decode', finish: number) {
    this.stream = stream as Transform & Internals;
    this.direction = direction;
    this.finish = finish;
    this.stream._handle.onerror = () => {
      this.hasFailed = true;
    };
  }

  step(input: Uint8Array, capacity: number, flush: number): CodecStep {
    const buffer = Buffer.allocUnsafe(capacity);
    if (!this.write(flush, input, buffer)) return { consumed: 0, output: NO_BYTES, state: 'invalid' };
    const [room, left] = this.stream._writeState;
    // A decoder that is told to finish complains unless the data has ended, and comes to no harm.
    const hasEnded =
      room > 0 &&
      (this.direction === 'encode' ? flush === this.finish : left > 0 || this.write(this.finish, NO_BYTES, PROBE));
    return {
      consumed: input.length - left,
      output: buffer.subarray(0, capacity - room),
      state: hasEnded ? 'ended' : 'going',
    };
  }

  close(): void {
    this.stream.destroy();
  }

  private write(flush: number, input: Uint8Array, output: Uint8Array): boolean {
    this.hasFailed = false;
    this.stream._handle.writeSync(flush, input, 0, input.length, output, 0, output.length);
    return !this.hasFailed;
  }
}
