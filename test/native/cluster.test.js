// Where native calls run, how a run ends when one goes wrong, and what `check` says of them.

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { execute } from '../../scripts/programs/execution.ts';
import { runToEnd, startAgent, startHead } from '../cluster/support.js';
import { ilmesh } from '../support/command.js';
import { buildWithLibrary } from './support.js';

const SPREAD = ['--nodes', '3', '--partitioner', 'round-robin'];
const folder = mkdtempSync(join(tmpdir(), 'ilmesh-test-'));
let assembly;

beforeAll(async () => {
  assembly = await buildWithLibrary('Cluster.cs', folder);
});
afterAll(() => rmSync(folder, { recursive: true, force: true }));

const run = (name, flags) => ilmesh(['run', assembly, ...flags, '--', name]);

test('a library has one state, whose memory every node can use, and --stats lists the calls that were sent', async () => {
  const { stdout } = await execute('dotnet', [assembly, 'state']);
  const outcome = await run('state', [...SPREAD, '--stats']);
  expect(outcome).toMatchObject({ exitCode: 0, stdout });
  expect(outcome.stderr).toMatch(/native call, sent to the origin\n(.*\n)*? +\d+ +40 +count_call in sample\n/);
  expect(outcome.stderr).not.toContain('erf in libm');
});

test('a partitioner can let a function run anywhere, and its library travels', async () => {
  const flags = ['--nodes', '3', '--partitioner', join(import.meta.dirname, 'stateless.mjs')];
  expect(await run('processes', flags)).toMatchObject({ exitCode: 0, stdout: '3\n' });
});

test('a call that lasts longer than the timeout is not taken for a death', async (context) => {
  const head = await startHead(context);
  await startAgent(context, head.url);
  const args = ['run', assembly, '--head', head.url, '--link-timeout', 5, '--', 'long', 8];
  expect(await runToEnd(context, args)).toEqual({ exitCode: 0, stdout: 'done\n', stderr: '' });
});

test.for([
  ['crash', SPREAD, 125, 'before\n', /^ilmesh: native code crashed in crash in sample \(SIGSEGV\)\.\n/],
  [
    'handle',
    ['--nodes', '2', '--partitioner', 'round-robin'],
    125,
    '',
    /stored a GCHandle in a native library's memory/,
  ],
  ['abort', ['--nodes', '1'], 125, '', /^ilmesh: native code crashed in give_up in sample \(SIGABRT\)\.\n$/],
  ['throw', ['--nodes', '1'], 134, '', /^Unhandled exception.*from a callback/],
])('%s ends the run', async ([name, flags, exitCode, stdout, message]) => {
  expect(await run(name, flags)).toMatchObject({ exitCode, stdout, stderr: expect.stringMatching(message) });
});

test('check finds a missing library, a missing function, and a parameter that cannot be marshalled', async () => {
  const { findings } = JSON.parse((await ilmesh(['check', assembly, '--json'])).stdout);
  const messagesOf = (wanted) => findings.filter(({ code }) => code === wanted).map(({ message }) => message);
  expect(messagesOf('missing-library')).toEqual([expect.stringContaining('nowhere')]);
  expect(messagesOf('missing-entry-point')).toEqual([expect.stringContaining('libsample.so has no absent')]);
  expect(messagesOf('cannot-marshal')).toEqual([expect.stringContaining("'parameter #1' (numbers)")]);
  expect(messagesOf('platform-invoke')).toEqual([expect.stringContaining(' in sample')]);
});
