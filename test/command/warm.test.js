import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ilmesh } from '../support/command.js';
import { buildFixture } from '../support/fixtures.js';
import { test } from '../support/scratch.js';

test('warm fills the cache for a first run, and runs nothing', async ({ expect, scratch }) => {
  const echo = await buildFixture('Echo.cs');
  const options = { env: { ILMESH_CACHE: join(scratch, 'cache') }, input: 'not echoed\n' };
  expect(await ilmesh(['warm', echo, '--nodes', '1', '--limit', '600'], options)).toMatchObject({
    exitCode: 0,
    stdout: expect.stringMatching(/^\d+ methods were compiled, and the cache had 0\. It stopped at --limit.*\n$/),
  });
  const report = join(scratch, 'report.json');
  await ilmesh(['run', echo, '--nodes', '1', '--report', report, '--', 'word'], options);
  const [{ methodsCompiled, methodsFromCache }] = JSON.parse(readFileSync(report, 'utf8')).nodes;
  expect(methodsFromCache / methodsCompiled).toBeGreaterThan(0.6);
});
