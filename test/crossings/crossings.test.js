// Runs pieces of code with their objects made on one node and used on others, and compares each line with .NET's.
// Those in quick/ always run, and the rest with ILMESH_CROSSINGS=1.

import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe } from 'vitest';
import { buildProgram } from '../../scripts/programs/build.ts';
import { findPrograms, readProgram } from '../../scripts/programs/discovery.ts';
import { runOnDotnet, runOnIlmesh } from '../../scripts/programs/execution.ts';
import { test } from '../support/scratch.js';

const HARNESS = readFileSync(join(import.meta.dirname, 'Harness.cs'), 'utf8');
const FLAGS = [
  '--nodes',
  '3',
  '--partitioner',
  join(import.meta.dirname, '../programs/partitioners/threads-apart.mjs'),
];
const isChosen = ({ path }) => (process.env.ILMESH_CROSSINGS ? path.includes('/') : path.startsWith('quick/'));

describe.concurrent('objects that cross between nodes behave as on .NET', () => {
  for (const { path, source } of findPrograms(import.meta.dirname).filter(isChosen)) {
    test(path, async ({ expect, scratch }) => {
      writeFileSync(join(scratch, basename(path)), `${source}\n${HARNESS}`);
      const program = readProgram(scratch, basename(path));
      const assembly = await buildProgram(program);
      const expected = await runOnDotnet(program, assembly);
      expect(expected).toMatchObject({ exitCode: 0, stderr: '', stdout: expect.not.stringContaining('no answer') });
      const { stdout, stderr, exitCode } = await runOnIlmesh(program, assembly, FLAGS);
      expect({ stderr, exitCode }).toEqual({ stderr: '', exitCode: 0 });
      expect(stdout.split('\n')).toEqual(expected.stdout.split('\n'));
    });
  }
});
