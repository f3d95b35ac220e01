import { BadImageError } from './errors.ts';

const TYPE_TOKEN_TABLES = [0x02, 0x01, 0x1b];
const NULL_STRING = 0xff;

/** A bounds-checked cursor over little-endian bytes, with the compressed integers of ECMA-335 II.23.2. */
export class BlobReader {
  readonly bytes: Buffer;
  readonly end: number;
  position: number;

  constructor(bytes: Buffer, start = 0, end = bytes.length) {
    if (start < 0 || start > end || end > bytes.length) throw new BadImageError('it is truncated');
    this.bytes = bytes;
    this.position = start;
    this.end = end;
  }

  get remaining(): number {
    return this.end - this.position;
  }

  /** Steps over `count` bytes, and returns where they start. */
  skip(count: number): number {
    const start = this.position;
    if (count < 0 || start + count > this.end) throw new BadImageError('it is truncated');
    this.position = start + count;
    return start;
  }

  align(boundary: number): void {
    this.skip(-this.position & (boundary - 1));
  }

  peek(): number {
    return this.position < this.end ? this.bytes[this.position] : -1;
  }

  u8(): number {
    return this.bytes[this.skip(1)];
  }

  i8(): number {
    return (this.u8() << 24) >> 24;
  }

  u16(): number {
    const at = this.skip(2);
    return this.bytes[at] | (this.bytes[at + 1] << 8);
  }

  i32(): number {
    return this.u16() | (this.u16() << 16);
  }

  u32(): number {
    return this.i32() >>> 0;
  }

  i64(): bigint {
    return this.bytes.readBigInt64LE(this.skip(8));
  }

  take(count: number): Buffer {
    return this.bytes.subarray(this.skip(count), this.position);
  }

  /** All that is left. */
  rest(): Buffer {
    return this.take(this.remaining);
  }

  compressed(): number {
    const first = this.u8();
    if (first < 0x80) return first;
    if (first < 0xc0) return ((first & 0x3f) << 8) | this.u8();
    return ((first & 0x1f) << 24) | (this.u8() << 16) | (this.u8() << 8) | this.u8();
  }

  compressedSigned(): number {
    const first = this.peek();
    const bits = first < 0x80 ? 6 : first < 0xc0 ? 13 : 28;
    const rotated = this.compressed();
    return (rotated >>> 1) - (rotated & 1 ? 2 ** bits : 0);
  }

  /** A string in a custom attribute, which may be null. */
  serializedString(): string | undefined {
    if (this.peek() !== NULL_STRING) return this.take(this.compressed()).toString();
    this.skip(1);
    return undefined;
  }

  /** A TypeDef, TypeRef or TypeSpec token as signatures encode it. */
  typeToken(): number {
    const coded = this.compressed();
    const table = TYPE_TOKEN_TABLES[coded & 3];
    if (table === undefined) throw new BadImageError('a signature has a bad type token');
    return (table << 24) | (coded >>> 2);
  }

  zeroTerminated(): string {
    const start = this.position;
    while (this.u8() !== 0);
    return this.bytes.toString('utf8', start, this.position - 1);
  }
}
