// Native calls of every kind, beside .NET.

import { execute } from '../../scripts/programs/execution.ts';
import { ilmesh } from '../support/command.js';
import { test } from '../support/scratch.js';
import { buildWithLibrary } from './support.js';

const env = { SAMPLE_SETTING: 'set', ILMESH_DEBUG: 'check' };

test('each kind of marshalling gives what it gives on .NET', async ({ expect, scratch }) => {
  const assembly = await buildWithLibrary('Marshalling.cs', scratch);
  const { stdout, exitCode } = await execute('dotnet', [assembly], { env });
  expect({ exitCode, stdout }).toEqual({ exitCode: 0, stdout: expect.stringContaining('Package: 42ABC') });
  for (const flags of [
    ['--nodes', '1'],
    ['--nodes', '3', '--partitioner', 'round-robin'],
  ])
    expect(await ilmesh(['run', assembly, ...flags], { env }), flags.join(' ')).toMatchObject({
      exitCode,
      stdout,
      stderr: '',
    });
});
