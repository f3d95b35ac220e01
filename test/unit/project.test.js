import { globSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';

const ROOT = join(import.meta.dirname, '../..');

/** A folder may import only those before it. */
const LAYERS = [
  'src/metadata',
  'src/types',
  'src/ir',
  'src/verify',
  'src/rewrite',
  'src/wasm',
  'src/jit',
  'src/runtime',
  'src/corelib',
  'src/protocol',
  'src/sharing',
  'partitioners',
  'head',
  'node',
  'src/cli',
];

const layerOf = (path) => LAYERS.findIndex((folder) => path.startsWith(`${folder}/`));
const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const sources = globSync('{src,node,head,partitioners}/**/*.ts', { cwd: ROOT });

test('every source file is in a known folder', () => {
  expect(sources.filter((path) => layerOf(path) < 0)).toEqual([]);
});

test('folders import one way', () => {
  const imports = sources.flatMap((path) =>
    Array.from(read(path).matchAll(/\b(?:from |import ?\(?)'(\.[^']*)'/g), ([, name]) => [
      path,
      join(dirname(path), name),
    ]),
  );
  expect(imports.length).toBeGreaterThan(sources.length);
  expect(imports.filter(([from, to]) => layerOf(to) < 0 || layerOf(to) > layerOf(from))).toEqual([]);
});

test('the lock file names no registry, so that it installs from any', () => {
  const { packages } = JSON.parse(read('package-lock.json'));
  expect(Object.keys(packages).filter((name) => packages[name].resolved)).toEqual([]);
});
