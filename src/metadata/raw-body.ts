// A method's header, code and exception clauses as an image stores them (ECMA-335 II.25.4).

import type { BlobReader } from './blob-reader.ts';

/** Offsets and lengths are in bytes of IL. */
export interface RawClause {
  readonly flags: number;
  readonly tryOffset: number;
  readonly tryLength: number;
  readonly handlerOffset: number;
  readonly handlerLength: number;
  /** The token of the class that it catches, or the offset of its filter. */
  readonly classOrFilter: number;
}

export interface RawBody {
  readonly code: Buffer;
  readonly clauses: readonly RawClause[];
  readonly maxStack: number;
  readonly localsToken: number;
  readonly zeroesLocals: boolean;
}

export const ClauseFlags = { catch: 0, filter: 1 } as const;
export const FAT_CLAUSE_SIZE = 24;

const TINY_HEADER = 2;
const TINY_MAX_STACK = 8;
const FAT_HEADER = 0x3003;
const FAT_HEADER_SIZE = 12;
const MORE_SECTIONS = 0x8;
const INIT_LOCALS = 0x10;
const CLAUSE_SECTION = 0x1;
const FAT_SECTION = 0x40;
const SMALL_CLAUSE_SIZE = 12;

export function readBody(reader: BlobReader): RawBody {
  if ((reader.peek() & 3) === TINY_HEADER) {
    const code = reader.take(reader.u8() >> 2);
    return { code, clauses: [], maxStack: TINY_MAX_STACK, localsToken: 0, zeroesLocals: false };
  }
  const flags = reader.u16();
  const maxStack = reader.u16();
  const codeSize = reader.u32();
  const localsToken = reader.u32();
  const code = reader.take(codeSize);
  const clauses = flags & MORE_SECTIONS ? readClauses(reader) : [];
  return { code, clauses, maxStack, localsToken, zeroesLocals: (flags & INIT_LOCALS) !== 0 };
}

export function readClause(reader: BlobReader, isFat: boolean): RawClause {
  const position = (): number => (isFat ? reader.u32() : reader.u16());
  const length = (): number => (isFat ? reader.u32() : reader.u8());
  return {
    flags: position(),
    tryOffset: position(),
    tryLength: length(),
    handlerOffset: position(),
    handlerLength: length(),
    classOrFilter: reader.u32(),
  };
}

export function readClauses(reader: BlobReader): RawClause[] {
  reader.align(4);
  const header = reader.u32();
  const isFat = (header & FAT_SECTION) !== 0;
  const count = Math.floor(isFat ? (header >>> 8) / FAT_CLAUSE_SIZE : ((header >>> 8) & 0xff) / SMALL_CLAUSE_SIZE);
  return Array.from({ length: count }, () => readClause(reader, isFat));
}

export function writeBody({ code, clauses, maxStack, localsToken, zeroesLocals }: RawBody): Buffer {
  const sectionStart = (FAT_HEADER_SIZE + code.length + 3) & ~3;
  const sectionSize = 4 + clauses.length * FAT_CLAUSE_SIZE;
  const bytes = Buffer.alloc(sectionStart + sectionSize);
  bytes.writeUInt16LE(FAT_HEADER | MORE_SECTIONS | (zeroesLocals ? INIT_LOCALS : 0), 0);
  bytes.writeUInt16LE(Math.min(maxStack, 0xffff), 2);
  bytes.writeUInt32LE(code.length, 4);
  bytes.writeUInt32LE(localsToken, 8);
  bytes.set(code, FAT_HEADER_SIZE);
  const words = clauses.flatMap((clause) => [
    clause.flags,
    clause.tryOffset,
    clause.tryLength,
    clause.handlerOffset,
    clause.handlerLength,
    clause.classOrFilter,
  ]);
  for (const [index, word] of [CLAUSE_SECTION | FAT_SECTION | (sectionSize << 8), ...words].entries())
    bytes.writeUInt32LE(word >>> 0, sectionStart + 4 * index);
  return bytes;
}
