import { cpSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { expect } from 'vitest';
import { buildProgram } from '../../scripts/programs/build.ts';
import { readProgram } from '../../scripts/programs/discovery.ts';
import { execute } from '../../scripts/programs/execution.ts';

/** Builds a program of this folder into `folder`, with libsample.so beside it. Returns the assembly's path. */
export async function buildWithLibrary(file, folder) {
  const built = await buildProgram(readProgram(import.meta.dirname, file));
  cpSync(dirname(built), folder, { recursive: true, filter: (path) => !/runtimes\/(?!linux-x64)/.test(path) });
  const source = join(import.meta.dirname, 'sample.c');
  const compiled = await execute('cc', [
    '-shared',
    '-fPIC',
    '-O1',
    '-pthread',
    '-o',
    join(folder, 'libsample.so'),
    source,
  ]);
  expect(compiled.exitCode, compiled.stderr).toBe(0);
  return join(folder, basename(built));
}
