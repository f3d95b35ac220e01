// Messages as bytes: MessagePack, with objects as maps.

import { Packr, RESERVE_START_SPACE } from 'msgpackr';

// A file's time in nanoseconds may need more than 64 bits, which takes the extension for big integers.
const packr = new Packr({ useRecords: false, mapsAsObjects: true, structuredClone: false, useBigIntExtension: true });

/** The first `headerBytes` of the result are the caller's to fill. */
export const encode = (message: unknown, headerBytes = 0): Buffer =>
  packr.pack(message, RESERVE_START_SPACE | headerBytes);

/** Throws if the bytes are not one whole message. */
export const decode = (bytes: Buffer, headerBytes = 0): unknown =>
  packr.unpack(bytes, { start: headerBytes, end: bytes.length });

const Limit = { depth: 16, values: 500_000 } as const;
const UNDEFINED = 0xd40000;

/** By first byte: the bytes of a scalar's value, or those that give a length or a count. */
const SCALAR_BYTES = new Map([
  ...[0xc0, 0xc2, 0xc3].map((token) => [token, 0] as const),
  ...[4, 8, 1, 2, 4, 8, 1, 2, 4, 8].map((size, index) => [0xca + index, size] as const),
]);
const LENGTH_BYTES = new Map([
  [0xc4, 1],
  [0xc5, 2],
  [0xc6, 4],
  [0xd9, 1],
  [0xda, 2],
  [0xdb, 4],
]);
const COUNT_BYTES = new Map([
  [0xdc, 2],
  [0xdd, 4],
  [0xde, 2],
  [0xdf, 4],
]);

/** The size of the value at `position` without what it contains, and how many values that is. */
function measure(bytes: Buffer, position: number): [size: number, children: number] {
  const token = bytes.readUInt8(position);
  if (token < 0x80 || token >= 0xe0) return [1, 0];
  if (token < 0x90) return [1, 2 * (token - 0x80)];
  if (token < 0xa0) return [1, token - 0x90];
  if (token < 0xc0) return [1 + token - 0xa0, 0];
  const scalar = SCALAR_BYTES.get(token);
  if (scalar !== undefined) return [1 + scalar, 0];
  const length = LENGTH_BYTES.get(token);
  if (length !== undefined) return [1 + length + bytes.readUIntBE(position + 1, length), 0];
  const count = COUNT_BYTES.get(token);
  if (count !== undefined) return [1 + count, bytes.readUIntBE(position + 1, count) * (token >= 0xde ? 2 : 1)];
  if (bytes.readUIntBE(position, 3) === UNDEFINED) return [3, 0];
  throw new Error('it has an extension type');
}

/**
 * For bytes from outside the run. The decoder recurses, and the engine's stack limit is set for managed threads, far
 * above the main stack's size: 100,000 bytes of 0x91, nested arrays, would kill the process.
 */
export function decodeWithinLimits(bytes: Buffer): unknown {
  const remaining = [1];
  for (let position = 0, values = 0; remaining.length > 0; ) {
    const [size, children] = measure(bytes, position);
    position += size;
    values += children;
    remaining[remaining.length - 1]--;
    if (remaining.push(children) > Limit.depth) throw new Error('it is nested too deeply');
    if (values > Limit.values) throw new Error('it has too many values');
    while (remaining.at(-1) === 0) remaining.pop();
  }
  return decode(bytes);
}
