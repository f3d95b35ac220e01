import { existsSync, globSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';

const ROOT = join(import.meta.dirname, '../..');

/** A folder may import only those before it. */
const LAYERS = [
  'bin',
  'src/metadata',
  'src/types',
  'src/ir',
  'src/verify',
  'src/rewrite',
  'src/wasm',
  'src/jit',
  'src/runtime',
  'src/native',
  'src/corelib',
  'src/protocol',
  'src/sharing',
  'partitioners',
  'head',
  'node',
  'src/cli',
  'src/embedding',
  'api',
];

const layerOf = (path) => LAYERS.findIndex((folder) => path.startsWith(`${folder}/`));
const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const manifest = JSON.parse(read('package.json'));
const sources = globSync('{api,bin,head,node,partitioners,src}/**/*.{js,ts}', { cwd: ROOT });

const IMPORT = /^(?:import|export) (type )?(?:[^;']*? from )?'([^']+)';|\bimport\('([^']+)'\)/gm;

/** `to` is a path from the root, or else `name` is a package or a built-in module. */
const imports = sources.flatMap((from) =>
  Array.from(read(from).matchAll(IMPORT), ([, type, stated, dynamic]) => {
    const name = stated ?? dynamic;
    return {
      from,
      isTypeOnly: Boolean(type),
      ...(name.startsWith('.') ? { to: join(dirname(from), name) } : { name }),
    };
  }),
);

test('every source file is in a known folder, which the package ships', () => {
  expect(sources.filter((path) => layerOf(path) < 0 || !manifest.files.includes(path.split('/')[0]))).toEqual([]);
});

test('folders import one way', () => {
  expect(imports.length).toBeGreaterThan(sources.length);
  expect(imports.filter(({ from, to }) => to && (layerOf(to) < 0 || layerOf(to) > layerOf(from)))).toEqual([]);
});

test('the sharing protocol imports nothing that could do I/O', () => {
  expect(imports.filter(({ from, name }) => from.startsWith('src/sharing/') && name)).toEqual([]);
});

test("the dashboard's page imports only what a browser can fetch", () => {
  const isInPage = (path) => path?.startsWith('head/dashboard/page/');
  expect(imports.filter(({ from, to, isTypeOnly }) => isInPage(from) && !isInPage(to) && !isTypeOnly)).toEqual([]);
});

test('every package that the sources import is installed with them', () => {
  const packageOf = (name) => /^(@[^/]+\/)?[^/]+/.exec(name)[0];
  const isMissing = (name) => !isBuiltin(name) && !(packageOf(name) in manifest.dependencies);
  expect(imports.filter(({ name }) => name && isMissing(name))).toEqual([]);
});

test('every link between the docs leads to a file, and the README lists every page', () => {
  const pages = globSync('docs/*.md', { cwd: ROOT });
  const linksOf = (page) =>
    Array.from(read(page).matchAll(/\]\((?!https?:)([\w./-]+\.\w+)[#)]/g), ([, path]) => join(dirname(page), path));
  expect(['README.md', ...pages].flatMap(linksOf).filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
  expect(linksOf('README.md')).toEqual(expect.arrayContaining(pages));
});

test('the lock file names no registry, so that it installs from any', () => {
  const { packages } = JSON.parse(read('package-lock.json'));
  expect(Object.keys(packages).filter((name) => packages[name].resolved)).toEqual([]);
});
