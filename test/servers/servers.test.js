// ASP.NET Core and the Generic Host.

import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { execute } from '../../scripts/programs/execution.ts';
import { ilmesh } from '../support/command.js';
import { test } from '../support/scratch.js';

test('a minimal API whose handler calls its own server answers as on .NET', async ({ expect, scratch }) => {
  cpSync(join(import.meta.dirname, 'Api'), scratch, { recursive: true });
  const built = await execute('dotnet', ['build', '-c', 'Release', '-o', 'out', '--disable-build-servers'], {
    cwd: scratch,
  });
  expect(built.exitCode, built.stdout).toBe(0);
  const assembly = join(scratch, 'out/Api.dll');
  const { stdout } = await execute('dotnet', [assembly], { cwd: scratch });
  expect(stdout).toMatch(/^91\nCreated .*hello tea.*\nNotFound\nstopped\n$/);
  for (const nodes of ['1', '3'])
    expect(await ilmesh(['run', assembly, '--nodes', nodes], { cwd: scratch }), nodes).toMatchObject({
      exitCode: 0,
      stdout,
      stderr: '',
    });
});
