// Decodes one gzip member (RFC 1952). Node's own decoder runs on into whatever follows, which .NET leaves unread.

import { crc32 } from 'node:zlib';
import type { Codec, CodecStep } from './zlib-codec.ts';

const SIGNATURE = [0x1f, 0x8b, 8];
const FIXED_HEADER_SIZE = 10;
const FLAGS_OFFSET = 3;
const Flag = { headerChecksum: 2, extra: 4, name: 8, comment: 16, reserved: 0xe0 } as const;
const TRAILER_SIZE = 8;
const NO_BYTES = new Uint8Array(0);

/** The size of the header, or nothing if it is not all here. */
function headerSize(bytes: Buffer): number | undefined {
  const flags = bytes[FLAGS_OFFSET];
  let size = FIXED_HEADER_SIZE;
  if (flags & Flag.extra) size += 2 + (bytes.length >= size + 2 ? bytes.readUInt16LE(size) : 0);
  for (const text of [Flag.name, Flag.comment]) {
    if (flags & text) size = bytes.indexOf(0, size) + 1;
    if (size === 0) return undefined;
  }
  if (flags & Flag.headerChecksum) size += 2;
  return size <= bytes.length ? size : undefined;
}

export class GzipDecoder implements Codec {
  private readonly body: Codec;
  private part: 'header' | 'body' | 'trailer' = 'header';
  /** What has come of the header or the trailer. */
  private pending = Buffer.alloc(0);
  private checksum = 0;
  private size = 0;

  constructor(body: Codec) {
    this.body = body;
  }

  step(input: Uint8Array, capacity: number, flush: number): CodecStep {
    if (this.part === 'header') return this.readHeader(input);
    if (this.part === 'trailer') return this.readTrailer(input);
    const step = this.body.step(input, capacity, flush);
    if (step.output.length > 0) this.checksum = crc32(step.output, this.checksum);
    this.size = (this.size + step.output.length) >>> 0;
    if (step.state !== 'ended') return step;
    this.part = 'trailer';
    const { consumed, state } = this.readTrailer(input.subarray(step.consumed));
    return { consumed: step.consumed + consumed, output: step.output, state };
  }

  close(): void {
    this.body.close();
  }

  private readHeader(input: Uint8Array): CodecStep {
    const known = this.pending.length;
    const bytes = Buffer.concat([this.pending, input]);
    const isForeign = SIGNATURE.some((byte, index) => index < bytes.length && bytes[index] !== byte);
    if (isForeign || bytes[FLAGS_OFFSET] & Flag.reserved) return { consumed: 0, output: NO_BYTES, state: 'invalid' };
    const size = headerSize(bytes);
    this.pending = size === undefined ? bytes : Buffer.alloc(0);
    if (size !== undefined) this.part = 'body';
    return { consumed: (size ?? bytes.length) - known, output: NO_BYTES, state: 'going' };
  }

  private readTrailer(input: Uint8Array): CodecStep {
    const taken = input.subarray(0, TRAILER_SIZE - this.pending.length);
    const bytes = Buffer.concat([this.pending, taken]);
    this.pending = bytes;
    if (bytes.length < TRAILER_SIZE) return { consumed: taken.length, output: NO_BYTES, state: 'going' };
    const isSound = bytes.readUInt32LE(0) === this.checksum && bytes.readUInt32LE(4) === this.size;
    return { consumed: taken.length, output: NO_BYTES, state: isSound ? 'ended' : 'invalid' };
  }
}
