// No assembly, however broken, may crash or hang ilmesh. ILMESH_DAMAGE_SEEDS and ILMESH_RUN_SEEDS choose the mutants.

import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe } from 'vitest';
import { buildProgram } from '../../scripts/programs/build.ts';
import { readProgram } from '../../scripts/programs/discovery.ts';
import { execute } from '../../scripts/programs/execution.ts';
import { ilmesh } from '../support/command.js';
import { buildFixture } from '../support/fixtures.js';
import { test } from '../support/scratch.js';
import { seedsFrom } from '../support/seeds.js';
import { runCapped } from './capped.js';
import { EXCESSIVE, expectedOutput, hostileProgram, MALFORMED, tieKnots } from './hostile.js';
import { mutate } from './mutation.js';
import { readSample } from './samples.js';

const CAPS = { env: { NODE_OPTIONS: '--max-old-space-size=512' }, timeoutMs: 120_000 };
const OUR_OWN_FAULT = /internal error|wasm|WebAssembly|\.[jt]s:\d/;
const INSPECTED_PER_RUN = 25;

const [specimen, inspector, ...others] = await Promise.all(
  ['damage/Specimen.cs', 'damage/Inspector.cs', 'Shapes.cs', 'linking/Dice.cs'].map(buildFixture),
);
const damageSeeds = seedsFrom(process.env.ILMESH_DAMAGE_SEEDS ?? '1500');
const runSeeds = seedsFrom(process.env.ILMESH_RUN_SEEDS ?? '4');

const run = (assembly, ...args) => ilmesh(['run', assembly, '--nodes', '1', '--', ...args], CAPS);

function assemble(probes, folder) {
  writeFileSync(join(folder, 'Hostile.il'), hostileProgram(probes));
  return buildProgram(readProgram(folder, 'Hostile.il'));
}

describe.concurrent('types that no compiler makes', () => {
  test('throw what they throw on .NET', async ({ expect, scratch }) => {
    const assembly = await assemble(MALFORMED, scratch);
    const expected = { exitCode: 0, stderr: '', stdout: expectedOutput(MALFORMED) };
    expect(await execute('dotnet', [assembly])).toMatchObject(expected);
    expect(await run(assembly)).toMatchObject(expected);
  });

  test('stop at the limits, within capped time and memory', async ({ expect, scratch }) => {
    const assembly = join(scratch, 'Hostile.dll');
    writeFileSync(assembly, tieKnots(readFileSync(await assemble(EXCESSIVE, scratch))));
    expect(await run(assembly)).toMatchObject({ exitCode: 0, stderr: '', stdout: expectedOutput(EXCESSIVE) });
  });
});

describe.concurrent('seeded damage', () => {
  const { bytes, parts } = readSample(specimen);

  test('to metadata, symbols and resources is refused or harmless', { timeout: 0 }, async ({ expect }) => {
    const results = await runCapped(new URL('damaged-files.js', import.meta.url), [specimen, ...others], damageSeeds);
    expect(new Set(results)).toEqual(new Set(['refused', 'noticed', 'harmless']));
  });

  test('shows to reflection only as exceptions', { timeout: 0 }, async ({ expect, scratch }) => {
    const seeds = runSeeds.flatMap((seed) =>
      Array.from({ length: INSPECTED_PER_RUN }, (_, index) => seed * INSPECTED_PER_RUN + index),
    );
    for (const [batch, members] of Map.groupBy(seeds, (_, index) => Math.floor(index / 500))) {
      const folder = join(scratch, `${batch}`);
      mkdirSync(folder);
      for (const seed of members) writeFileSync(join(folder, `${seed}.dll`), mutate(bytes, parts, seed));
      const { exitCode, stdout, stderr } = await run(inspector, folder);
      const lastLine = stdout.trim().split('\n').at(-1);
      expect({ exitCode, stderr, lastLine }).toEqual({
        exitCode: 0,
        stderr: '',
        lastLine: expect.stringMatching(/^[1-9]\d* answers, [1-9]/),
      });
    }
  });

  test.for(runSeeds)('ends a run in order: seed %i', async (seed, { expect, scratch }) => {
    const assembly = join(scratch, 'Specimen.dll');
    writeFileSync(assembly, mutate(bytes, parts, seed));
    copyFileSync(specimen.replace(/dll$/, 'pdb'), join(scratch, 'Specimen.pdb'));
    const { exitCode, stderr } = await run(assembly);
    expect(stderr).not.toMatch(OUR_OWN_FAULT);
    const endings = { 0: /^$/, 125: /^ilmesh: .*\n$/s, 134: /^(Unhandled exception\.|Stack overflow\.)/ };
    expect(stderr, `exit code ${exitCode}`).toMatch(endings[exitCode] ?? /^$/);
    expect(exitCode).not.toBeOneOf([135, 136, 137, 139]);
  });
});
