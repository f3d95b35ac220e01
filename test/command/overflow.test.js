// Endless recursion ends the run as on .NET, and names the method.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe } from 'vitest';
import { buildProgram } from '../../scripts/programs/build.ts';
import { readProgram } from '../../scripts/programs/discovery.ts';
import { ilmesh } from '../support/command.js';
import { buildFixture } from '../support/fixtures.js';
import { test } from '../support/scratch.js';

const recursion = await buildFixture('damage/Recursion.cs');
const partitioner = join(import.meta.dirname, '../fixtures/damage/rally.mjs');

function expectOverflow(expect, { exitCode, stderr }, method) {
  expect(stderr).toMatch(/^Stack overflow\.\n( {3}at .*\n)+$/);
  expect(stderr).toContain(`   at ${method}(`);
  expect(exitCode).toBe(134);
}

describe.concurrent('a stack overflows', () => {
  test.for([
    ['on another node', 'plain', 2, 'Descents.Plain'],
    ['through catch blocks', 'handlers', 1, 'Descents.InHandler'],
    ['through the class library', 'library', 1, 'Descents.ToString'],
    ['in calls between two nodes', 'rally', 2, 'Rally.Hit'],
  ])('%s', async ([, kind, nodeCount, method], { expect }) => {
    const flags = ['--nodes', `${nodeCount}`, '--partitioner', partitioner];
    expectOverflow(expect, await ilmesh(['run', recursion, ...flags, '--', kind]), method);
  });

  test("with frames so full of numbers that V8's stack ends first", async ({ expect, scratch }) => {
    const names = Array.from({ length: 600 }, (_, index) => `v${index}`);
    const locals = names.map((name, index) => `double ${name} = Math.Sqrt(x + ${index});`).join('\n');
    const wide = `static double Wide(double x) { ${locals} return Wide(x + 1) + ${names.join(' + ')}; }`;
    writeFileSync(join(scratch, 'Wide.cs'), `class Program { static void Main() => Wide(1); ${wide} }`);
    const assembly = await buildProgram(readProgram(scratch, 'Wide.cs'));
    expectOverflow(expect, await ilmesh(['run', assembly, '--nodes', '1']), 'Program.Wide');
  });
});
