// `--max-heap`: a small limit that a program runs into, and one that needs 64-bit memory.

import { join } from 'node:path';
import { describe, test } from 'vitest';
import { buildProgram } from '../../scripts/programs/build.ts';
import { readProgram } from '../../scripts/programs/discovery.ts';
import { execute, runOnDotnet, runOnIlmesh } from '../../scripts/programs/execution.ts';
import { ilmesh } from '../support/command.js';
import { buildFixture } from '../support/fixtures.js';

const fullHeap = await buildFixture('FullHeap.cs');
const SIZES = ['40', '3000000'];

describe.concurrent('--max-heap', () => {
  test.for([1, 2])('a full heap can be caught, on %i nodes', async (nodes, { expect }) => {
    // Under a hard limit `dotnet` is slow to give back the first filling's regions, so each gets a process of its own.
    const env = { DOTNET_GCHeapHardLimit: '0x6400000' };
    const expected = await Promise.all(SIZES.map((size) => execute('dotnet', [fullHeap, size], { env })));
    const flags = ['--nodes', `${nodes}`, '--max-heap', '100M'];
    const { exitCode, stdout, stderr } = await ilmesh(['run', fullHeap, ...flags, '--', ...SIZES]);
    expect(stdout).toBe('OutOfMemoryException after the limit\n'.repeat(SIZES.length));
    expect([exitCode, stdout, stderr]).toEqual([0, expected.map((each) => each.stdout).join(''), '']);
  });

  test.for(['1M', '13G', 'plenty'])('refuses %s', async (size, { expect }) => {
    const { exitCode, stderr } = await ilmesh(['run', fullHeap, '--max-heap', size]);
    expect([exitCode, stderr]).toEqual([2, expect.stringContaining('a size from 16M to 12G')]);
  });

  test.for(['language/ArraysAndPointers.cs', 'language/StructSemantics.cs', 'reflection/LateBinding.cs'])(
    'runs %s in 64-bit memory',
    async (path, { expect }) => {
      const program = readProgram(join(import.meta.dirname, '../programs'), path);
      const assembly = await buildProgram(program);
      const flags = ['--nodes', '1', '--max-heap', '5G'];
      const actual = await runOnIlmesh(program, assembly, flags, { ILMESH_DEBUG: 'check,collect=500' });
      expect([actual.stderr, actual.stdout]).toEqual(['', (await runOnDotnet(program, assembly)).stdout]);
    },
  );
});
