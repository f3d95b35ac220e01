// Seeded damage to an assembly or a PDB, aimed at each of its parts in turn.

import { BlobReader } from '../../src/metadata/blob-reader.ts';
import { seededRandom } from '../support/random.js';

const HEADERS_SIZE = 0x260;
const ROOT_SIZE = 0x100;
/** Element types, calling conventions, and the edges of compressed integers. */
const TELLING_BYTES = [
  0, 1, 2, 6, 8, 0xf, 0x10, 0x11, 0x12, 0x13, 0x14, 0x15, 0x1b, 0x1d, 0x1e, 0x20, 0x45, 0x51, 0x7f, 0x80, 0xc0, 0xff,
];

/** Where each metadata stream lies, by name. */
export function streamsOf(bytes) {
  const root = bytes.indexOf('BSJB');
  const reader = new BlobReader(bytes, root + 12);
  reader.skip(reader.u32() + 2);
  const streams = {};
  for (let count = reader.u16(); count > 0; count--) {
    const [start, size] = [root + reader.u32(), reader.u32()];
    streams[reader.zeroTerminated()] = { start, size };
    reader.align(4);
  }
  return streams;
}

/** The parts of a file with metadata, each as often as it should be hit. */
export function partsOf(bytes) {
  const streams = streamsOf(bytes);
  const tables = streams['#~'];
  return [
    { start: 0, size: HEADERS_SIZE },
    { start: 0, size: bytes.length },
    { start: bytes.indexOf('BSJB'), size: ROOT_SIZE },
    ...Object.values(streams),
    ...Array(8).fill(tables),
    ...Array(5).fill(streams['#Blob']),
  ];
}

export function mutate(original, parts, seed) {
  const below = seededRandom(Math.imul(seed, 0x2545f491));
  const bytes = Buffer.from(original);
  if (below(50) === 0) return bytes.subarray(0, below(bytes.length));
  for (let count = [1, 1, 2, 3, 8][below(5)]; count > 0; count--) {
    const { start, size } = parts[below(parts.length)];
    const at = Math.min(start + below(size), bytes.length - 4);
    // Most cells are two bytes wide, and the cell above is one row's length away.
    const cell = at & ~1;
    [
      () => bytes.writeUInt8(bytes[at] ^ (1 << below(8)), at),
      () => bytes.writeUInt8(TELLING_BYTES[below(TELLING_BYTES.length)], at),
      () => bytes.writeUInt8(below(256), at),
      () => bytes.writeUInt8((bytes[cell] + [1, -1, 4, -4][below(4)]) & 0xff, cell),
      () => bytes.writeUInt16LE(bytes.readUInt16LE(Math.max(0, cell - 2 * below(16))), cell),
      () => bytes.writeUInt16LE(below(64), cell),
      () => bytes.fill(TELLING_BYTES[below(TELLING_BYTES.length)], at, Math.min(bytes.length, at + 1 + below(12))),
    ][below(7)]();
  }
  return bytes;
}
