// The undamaged files that the fuzzers start from.

import { readFileSync } from 'node:fs';
import { deflateRawSync } from 'node:zlib';
import { Metadata } from '../../src/metadata/metadata.ts';
import { partsOf } from './mutation.js';

const CODE_VIEW = 2;
const EMBEDDED_PDB = 17;

const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
const counted = (bytes) => Buffer.concat([Buffer.of(bytes.length), bytes]);

/** A `.resources` file of strings. */
export function resourceFile(strings) {
  const names = [];
  const values = [];
  for (const [name, text] of Object.entries(strings)) {
    names.push(counted(Buffer.from(name, 'utf16le')), words(Buffer.concat(values).length));
    values.push(Buffer.of(1), counted(Buffer.from(text)));
  }
  const count = Object.keys(strings).length;
  const head = Buffer.concat([words(0xbeefcace, 1, 0, 2, count, 0), Buffer.alloc(8 * count)]);
  return Buffer.concat([head, words(head.length + 4 + Buffer.concat(names).length), ...names, ...values]);
}

/** The same assembly with its PDB inside, where its debug directory named the file. */
export function embedSymbols(bytes, pdb) {
  const { position, end } = new Metadata(bytes).image.debugEntry(CODE_VIEW);
  const entry = bytes.indexOf(words(CODE_VIEW, end - position));
  const data = Buffer.concat([Buffer.from('MPDB'), words(pdb.length), deflateRawSync(pdb)]);
  const embedded = Buffer.concat([bytes, data]);
  words(EMBEDDED_PDB, data.length, 0, bytes.length).copy(embedded, entry);
  return embedded;
}

export function readSample(path) {
  const bytes = readFileSync(path);
  return { bytes, parts: partsOf(bytes) };
}
