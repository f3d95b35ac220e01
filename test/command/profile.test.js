import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { ilmesh } from '../support/command.js';
import { buildFixture } from '../support/fixtures.js';
import { test } from '../support/scratch.js';

/** Each sample's frames from the root down, and how long it lasted. */
function samplesOf({ nodes, samples, timeDeltas }) {
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const parents = new Map(nodes.flatMap((node) => node.children.map((child) => [child, node.id])));
  const framesOf = (id) => (id === undefined ? [] : [...framesOf(parents.get(id)), byId.get(id).callFrame]);
  return samples.map((id, index) => ({ frames: framesOf(id), ms: (timeDeltas[index + 1] ?? 0) / 1000 }));
}

test('--profile shows the managed stacks of every node', async ({ scratch }) => {
  const [file, report] = ['run.cpuprofile', 'report.json'].map((name) => join(scratch, name));
  const flags = ['--nodes', '2', '--partitioner', 'round-robin', '--profile', file, '--report', report];
  const outcome = await ilmesh(['run', await buildFixture('Busy.cs'), ...flags]);
  expect(outcome).toMatchObject({ exitCode: 3, stdout: 'done\n', stderr: '' });

  const profile = JSON.parse(readFileSync(file, 'utf8'));
  expect(profile.timeDeltas).toHaveLength(profile.samples.length);
  expect(profile.timeDeltas.every((delta) => Number.isInteger(delta) && delta >= 0)).toBe(true);
  const samples = samplesOf(profile);
  const msIn = (pattern) =>
    samples
      .filter(({ frames }) => pattern.test(frames.map(({ functionName }) => functionName).join(' > ')))
      .reduce((total, { ms }) => total + ms, 0);
  // The program spins for 200 ms by the clock, however busy the machine is.
  expect(msIn(/^\(root\) > node 0 > Program::<Main>\$ > Mill::Sift > Mill::Turn/)).toBeGreaterThan(50);
  expect(msIn(/^\(root\) > node 1 > .* > Mill::Grind > Mill::Turn/)).toBeGreaterThan(50);
  expect(profile.hostCalls['System.Object::$poll']).toBeGreaterThan(0);
  expect(msIn(/node 0 .*Grind|node 1 .*Sift/)).toBe(0);
  expect(msIn(/\(compiling\)$/)).toBeGreaterThan(0);
  const turn = profile.nodes.find(({ callFrame }) => callFrame.functionName === 'Mill::Turn');
  expect(turn.callFrame).toMatchObject({ url: expect.stringMatching(/Busy\.cs$/), lineNumber: 19 });

  for (const node of JSON.parse(readFileSync(report, 'utf8')).nodes) expect(node).not.toHaveProperty('profile');
});

test('a profile that cannot be written is refused before the run', async ({ scratch }) => {
  const file = join(scratch, 'missing', 'run.cpuprofile');
  const outcome = await ilmesh(['run', await buildFixture('Busy.cs'), '--profile', file]);
  expect(outcome).toMatchObject({ exitCode: 125, stdout: '', stderr: expect.stringContaining(file) });
});
