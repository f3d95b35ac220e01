import { mkdirSync, readdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { checksumOf, readCacheFile, writeCacheFile } from '../../bin/cache-files.js';
import { test } from '../support/scratch.js';

test("only the newest of the engine's files stay, and none of the user's goes", ({ scratch }) => {
  const folder = join(scratch, 'engine');
  const pathOf = (number) => join(folder, `${checksumOf(`${number}`)}.js`);
  mkdirSync(folder);
  writeFileSync(join(folder, 'piston.js'), '');
  utimesSync(join(folder, 'piston.js'), 0, 0);
  for (let number = 1; number <= 40; number++) {
    writeCacheFile(pathOf(number), { number }, Buffer.from('one\ntwo'));
    utimesSync(pathOf(number), number, number);
  }
  expect(readdirSync(folder)).toHaveLength(25);
  expect(readdirSync(folder)).toContain('piston.js');
  expect(readCacheFile(pathOf(16))).toBeUndefined();
  expect(readCacheFile(pathOf(17))).toEqual({ header: { number: 17 }, content: Buffer.from('one\ntwo') });
});
