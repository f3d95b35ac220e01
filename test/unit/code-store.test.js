import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import { expect } from 'vitest';
import { Store } from '../../src/jit/cache/store.ts';
import { CodeWriter, fillPlaceholder, ValueType } from '../../src/wasm/code-writer.ts';
import { ModuleEncoder, memoryPages } from '../../src/wasm/module-encoder.ts';
import { seededRandom } from '../support/random.js';
import { test } from '../support/scratch.js';

const LIMIT_BYTES = 200_000;
const fileIn = (folder) => join(folder, 'code-1.sqlite');
const entryOf = (number) => Buffer.alloc(1500, `entry ${number}`);

function fill(folder, first, end) {
  const store = new Store(folder, LIMIT_BYTES);
  for (let number = first; number < end; number++) store.put(`key ${number}`, entryOf(number));
  store.close();
}

function read(folder, numbers) {
  const store = new Store(folder, LIMIT_BYTES);
  const entries = numbers.map((number) => store.get(`key ${number}`));
  store.close();
  return entries;
}

test('the oldest entries go when the file reaches its limit', ({ scratch }) => {
  for (let first = 0; first < 1000; first += 10) fill(scratch, first, first + 10);
  expect(statSync(fileIn(scratch)).size).toBeLessThan(1.2 * LIMIT_BYTES);
  expect(read(scratch, [0, 500, 960, 999])).toEqual([undefined, undefined, entryOf(960), entryOf(999)]);
});

test('an entry is no good under another key', ({ scratch }) => {
  fill(scratch, 0, 1);
  const database = new DatabaseSync(fileIn(scratch));
  database.exec("UPDATE code SET key = 'key 1'");
  database.close();
  expect(read(scratch, [1])).toEqual([undefined]);
});

test('entries wait while another process holds the lock', ({ scratch }) => {
  fill(scratch, 0, 1);
  const other = new DatabaseSync(fileIn(scratch));
  other.exec('BEGIN IMMEDIATE');
  const store = new Store(scratch, LIMIT_BYTES);
  store.put('key 1', entryOf(1));
  store.save();
  expect([store.get('key 0'), store.get('key 1')]).toEqual([entryOf(0), undefined]);
  other.close();
  store.close();
  expect(read(scratch, [1])).toEqual([entryOf(1)]);
});

test('a damaged file gives the right entry or none, and can nearly always be filled again', ({ scratch }) => {
  const numbers = Array.from({ length: 20 }, (_, number) => number);
  fill(scratch, 0, numbers.length);
  const whole = readFileSync(fileIn(scratch));
  const below = seededRandom(1);
  let refilled = 0;
  for (let round = 0; round < 200; round++) {
    const bytes = Buffer.from(round % 5 === 0 ? whole.subarray(0, below(whole.length)) : whole);
    // The start of a page holds its structure, and the start of the file holds the database's.
    for (let count = 0; count < 4; count++) bytes[4096 * below(round % 2 ? 1 : 12) + below(120)] = below(256);
    writeFileSync(fileIn(scratch), bytes);
    for (const [number, entry] of read(scratch, numbers).entries())
      if (entry) expect(entry.equals(entryOf(number)), `round ${round}`).toBe(true);
    fill(scratch, 100, 101);
    if (read(scratch, [100])[0]?.equals(entryOf(100))) refilled++;
  }
  // SQLite does not notice an index that is out of order, in which some keys are never found.
  expect(refilled).toBeGreaterThan(190);
});

test('a placeholder takes any address or number', () => {
  const vm = {
    memory: new WebAssembly.Memory({ initial: memoryPages(), maximum: memoryPages(), shared: true }),
    table: new WebAssembly.Table({ element: 'anyfunc', initial: 0 }),
    tag: new WebAssembly.Tag({ parameters: [] }),
  };
  for (const value of [0, 1, 64, 2 ** 28, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 1, -1]) {
    const module = new ModuleEncoder();
    const body = new CodeWriter([]);
    const offsets = ['i32', 'i64'].map((type) => [body.length, body.placeholder(type)][0]);
    module.define('', module.typeIndex([], [ValueType.i32, ValueType.i64]), body.end());
    const { bytes, bodyOffsets } = module.encode();
    for (const offset of offsets) fillPlaceholder(bytes, bodyOffsets[0] + offset, value);
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(bytes), { vm });
    expect(exports[0]()).toEqual([value | 0, BigInt(value)]);
  }
});
