import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import { afterAll, beforeAll, describe } from 'vitest';
import { buildProgram } from '../../scripts/programs/build.ts';
import { readProgram } from '../../scripts/programs/discovery.ts';
import { execute, LAUNCHER } from '../../scripts/programs/execution.ts';
import { buildFixture } from '../support/fixtures.js';
import { test } from '../support/scratch.js';

const ROOT = join(import.meta.dirname, '../..');
const CODE_FILE = 'code-1.sqlite';

const home = fs.mkdtempSync(join(tmpdir(), 'ilmesh-test-'));
const warmCache = join(home, 'cache');
const checkout = join(home, 'checkout');
const expected = {};
let assembly;
let cold;
let runCount = 0;

/** Adds the origin's counts, and the share of its methods that came from the cache. */
async function run(
  cache,
  { path = assembly, word = 'early', flags = ['--nodes', '1'], launcher = LAUNCHER, env } = {},
) {
  const report = join(home, `report-${runCount++}.json`);
  const outcome = await execute(process.execPath, [launcher, 'run', path, ...flags, '--report', report, '--', word], {
    cwd: home,
    env: { ILMESH_CACHE: cache, ILMESH_DEBUG: 'check', ...env },
  });
  if (!fs.existsSync(report)) throw new Error(outcome.stderr);
  const { nodes } = JSON.parse(fs.readFileSync(report, 'utf8'));
  return { ...outcome, nodes, cached: nodes[0].methodsFromCache / nodes[0].methodsCompiled };
}

function copyOfWarmCache(scratch) {
  fs.cpSync(warmCache, join(scratch, 'cache'), { recursive: true });
  return join(scratch, 'cache');
}

beforeAll(async () => {
  const { files } = JSON.parse(fs.readFileSync(join(ROOT, 'package.json'), 'utf8'));
  for (const name of ['package.json', ...files.filter((each) => fs.existsSync(join(ROOT, each)))])
    fs.cpSync(join(ROOT, name), join(checkout, name), { recursive: true });
  fs.symlinkSync(join(ROOT, 'node_modules'), join(checkout, 'node_modules'));
  assembly = await buildFixture('Cached.cs');
  for (const word of ['early', 'late', 'slow'])
    expected[word] = { exitCode: 0, stdout: (await execute('dotnet', [assembly, word])).stdout, stderr: '' };
  cold = await run(warmCache);
});

afterAll(() => fs.rmSync(home, { recursive: true, force: true }));

describe.concurrent('the code cache', () => {
  test('serves a second run, whose statics and class constructors go another way', async ({ expect, scratch }) => {
    expect(cold).toMatchObject({ ...expected.early, cached: 0 });
    const warm = await run(copyOfWarmCache(scratch), { word: 'late', env: { ILMESH_DEBUG: 'audit' } });
    expect(warm).toMatchObject(expected.late);
    expect(warm.cached).toBeGreaterThan(0.9);
  });

  test('keeps optimised code, and stops assuming the statics that differ between runs', async ({ expect, scratch }) => {
    const cache = copyOfWarmCache(scratch);
    const compiledAfresh = async (word) => {
      const outcome = await run(cache, { word });
      expect(outcome).toMatchObject(expected[word]);
      return outcome.nodes[0].methodsCompiled - outcome.nodes[0].methodsFromCache;
    };
    const same = await compiledAfresh('early');
    expect(await compiledAfresh('late')).toBeGreaterThan(same);
    expect(await compiledAfresh('early')).toBe(same);
  });

  test('serves the framework to other programs, but nothing of a library that has changed', async ({
    expect,
    scratch,
  }) => {
    const cache = copyOfWarmCache(scratch);
    const caller = await buildFixture('NeedsLedger.il');
    const path = join(scratch, basename(caller));
    fs.cpSync(dirname(caller), scratch, { recursive: true });
    // The caller stays the same, and inlines the method that changes.
    for (const edition of ['first', 'other']) {
      const source = `// library: yes
        namespace Ledger; public class Books { public static void Open() => Console.WriteLine("${edition}"); }`;
      fs.writeFileSync(join(scratch, 'Ledger.cs'), source);
      fs.copyFileSync(await buildProgram(readProgram(scratch, 'Ledger.cs')), join(scratch, 'Ledger.dll'));
      const outcome = await run(cache, { path });
      expect(outcome).toMatchObject({ exitCode: 0, stdout: `${edition}\n` });
      expect(outcome.cached).toBeGreaterThan(0.8);
    }
  });

  test('keeps apart one node, several, and what a partitioner rewrites', async ({ expect, scratch }) => {
    const cache = copyOfWarmCache(scratch);
    const onTwoNodes = async (name, hooks) => {
      const file = join(scratch, `${name}.mjs`);
      fs.writeFileSync(file, `export default { place: ({ kind }) => (kind === 'thread' ? 1 : 0), ${hooks} };`);
      const outcome = await run(cache, { flags: ['--nodes', '2', '--partitioner', file] });
      expect(outcome).toMatchObject(expected.early);
      return outcome.nodes;
    };
    expect((await onTwoNodes('copying', ''))[0].callsServed).toBe(0);
    const nodes = await onTwoNodes('calling', "classPolicy: ({ name }) => (name === 'Counter' ? 'call' : 'copy')");
    expect(nodes[0].callsServed).toBe(1);
    for (const node of nodes) expect(node.methodsFromCache).toBeGreaterThan(node.methodsCompiled / 2);
  });

  test('lets an idle node compile what the last run needed there', async ({ expect, scratch }) => {
    const cache = copyOfWarmCache(scratch);
    const compiledOnWorker = async (threadNode) => {
      const file = join(scratch, `${threadNode}.mjs`);
      fs.writeFileSync(file, `export default { place: ({ kind }) => (kind === 'thread' ? ${threadNode} : 0) };`);
      const { nodes, stdout } = await run(cache, { word: 'slow', flags: ['--nodes', '2', '--partitioner', file] });
      expect(stdout).toBe(expected.slow.stdout);
      return nodes[1].methodsCompiled;
    };
    const idle = await compiledOnWorker(0);
    const working = await compiledOnWorker(1);
    expect(working).toBeGreaterThan(idle);
    expect(await compiledOnWorker(0)).toBeGreaterThan(idle);
  });

  test('passes over damaged entries and files, and replaces them', async ({ expect, scratch }) => {
    const cache = copyOfWarmCache(scratch);
    const damages = [
      (bytes) => bytes.subarray(0, bytes.length >> 1),
      (bytes) => bytes.with(-1, bytes.at(-1) ^ 1),
      (bytes) => bytes.with(bytes.length >> 1, bytes[bytes.length >> 1] ^ 4),
    ];
    const database = new DatabaseSync(join(cache, CODE_FILE));
    for (const [index, { key, entry }] of database.prepare('SELECT * FROM code').all().entries())
      database.prepare('UPDATE code SET entry = ? WHERE key = ?').run(damages[index % damages.length](entry), key);
    database.close();
    for (const file of fs.globSync(join(cache, 'engine/*'))) fs.writeFileSync(file, damages[2](fs.readFileSync(file)));

    expect(await run(cache)).toMatchObject({ ...expected.early, cached: 0 });
    expect((await run(cache)).cached).toBeGreaterThan(0.9);
  });

  test('is filled by several runs at once, though its file was torn', async ({ expect, scratch }) => {
    const cache = copyOfWarmCache(scratch);
    fs.truncateSync(join(cache, CODE_FILE), 10_000);
    const words = ['early', 'late', 'early'];
    const outcomes = await Promise.all(words.map((word) => run(cache, { word })));
    expect(outcomes).toMatchObject(words.map((word) => expected[word]));
    const later = await run(cache);
    expect(later).toMatchObject(expected.early);
    expect(later.cached).toBeGreaterThan(0.9);
  });

  test('is not needed: it may be turned off, or its folder may be unusable', async ({ expect, scratch }) => {
    expect(await run('off', { env: { XDG_CACHE_HOME: scratch } })).toMatchObject({ ...expected.early, cached: 0 });
    expect(fs.readdirSync(scratch)).toEqual([]);
    expect(fs.existsSync(join(home, 'off'))).toBe(false);
    expect(await run(join(assembly, 'cache'))).toMatchObject({ ...expected.early, cached: 0 });
  });

  test('holds nothing for sources that have been edited', async ({ expect, scratch }) => {
    const cache = copyOfWarmCache(scratch);
    const launcher = join(checkout, 'bin/ilmesh.js');
    const bundles = () => fs.globSync(join(cache, 'engine/*.js')).length;
    const bundlesBefore = bundles();
    expect(await run(cache, { launcher })).toMatchObject(expected.early);
    expect(bundles()).toBe(bundlesBefore + 1);
    // As where an image is unpacked: the same files with other times. The bundler is not needed for that.
    for (const file of fs.globSync(join(checkout, 'src/**/*.ts'))) fs.utimesSync(file, 1, 1);
    const env = { NAPI_RS_NATIVE_LIBRARY_PATH: join(home, 'absent.node') };
    expect(await run(cache, { launcher, env })).toMatchObject(expected.early);
    fs.appendFileSync(join(checkout, 'src/jit/compiler.ts'), "process.stderr.write('edited');\n");
    expect(await run(cache, { launcher })).toMatchObject({ ...expected.early, stderr: 'edited', cached: 0 });
  });
});
