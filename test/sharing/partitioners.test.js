// Partitioners and `--stats`, through the command.

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { buildProgram } from '../../scripts/programs/build.ts';
import { findPrograms } from '../../scripts/programs/discovery.ts';
import { runOnDotnet, runOnIlmesh } from '../../scripts/programs/execution.ts';
import { test } from '../support/scratch.js';

const ROOT = join(import.meta.dirname, '../..');
const bank = findPrograms(join(ROOT, 'test/programs')).find(({ path }) => path.endsWith('first/Bank.cs'));

async function runBank(scratch, ...flags) {
  const path = join(scratch, 'report.json');
  const outcome = await runOnIlmesh(bank, await buildProgram(bank), ['--nodes', '2', '--report', path, ...flags]);
  return { ...outcome, report: JSON.parse(readFileSync(path, 'utf8')) };
}

test("the guide's example is the file, and it does what the guide says", async ({ scratch }) => {
  const example = join(ROOT, 'examples/partitioners/bank.ts');
  expect(readFileSync(join(ROOT, 'docs/partitioners.md'), 'utf8')).toContain(readFileSync(example, 'utf8'));
  const { stdout, report } = await runBank(scratch, '--partitioner', example);
  expect(stdout).toBe((await runOnDotnet(bank, await buildProgram(bank))).stdout);
  expect(report.nodes[1].objectsAllocatedForPeers).toBe(4);
  expect(report.nodes[1].callsServed).toBeGreaterThan(100);
});

test('local keeps every thread on the origin', async ({ scratch }) => {
  const { exitCode, report } = await runBank(scratch, '--partitioner', 'local');
  expect(exitCode).toBe(0);
  expect(report.nodes.map(({ threadsRun }) => threadsRun)).toEqual([4, 0]);
});

test('--stats and the report name the classes, locks and methods that cost most', async ({ scratch }) => {
  const { stderr, report } = await runBank(scratch, '--stats');
  const { classes, locks, methods } = report.hotspots;
  expect(classes.map(({ name }) => name)).toContain('Account');
  expect(locks.find(({ name }) => name === 'Account').count).toBeGreaterThan(0);
  expect(methods.some(({ name }) => name.startsWith('Program'))).toBe(true);
  expect(stderr).toMatch(/^node +cpu ms +threads/m);
  expect(stderr).toMatch(/ Account$/m);
  expect(stderr).toMatch(/ lock {2}Account at \S*Bank\.cs:\d+$/m);
  expect(stderr).toMatch(/^ {2}lock: let each task/m);
});

const BAD_PLUG_INS = {
  'does not parse': ['export default {', /failed to load/],
  'has no default export': ['export const place = () => 0;', /has no default export/],
  'misspells a hook': ['export default { plaec: () => 0 };', /unknown hook "plaec"/],
  throws: ['export default { place() { throw new Error("no room"); } };', /threw in place.*no room/],
  'returns an unknown node': ['export default { place: () => 7 };', /returned 7 from place/],
  'returns an unknown policy': ['export default { classPolicy: () => "cache" };', /returned 'cache' from classPolicy/],
  'fails on another node': [
    'export default { classPolicy() { if (process.argv.includes("node")) throw new Error("far away"); } };',
    /node 1: .* threw in classPolicy.*far away/,
  ],
};

for (const [fault, [source, message]] of Object.entries(BAD_PLUG_INS)) {
  test(`a plug-in that ${fault} ends the run with its file named`, async ({ scratch }) => {
    const file = join(scratch, 'plug-in.js');
    writeFileSync(file, source);
    const { exitCode, stderr, report } = await runBank(scratch, '--partitioner', file);
    expect([exitCode, report.exitCode]).toEqual([125, 125]);
    expect(stderr).toMatch(message);
    expect(stderr).toContain(file);
    expect(stderr.trimEnd().split('\n')).toHaveLength(1);
  });
}
