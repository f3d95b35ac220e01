// Runs that cannot go on say why, and a shipped method unwinds as a local one does.

import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'vitest';
import { execute, LAUNCHER } from '../../scripts/programs/execution.ts';
import { startProcess } from '../cluster/support.js';
import { ilmesh } from '../support/command.js';
import { buildFixture } from '../support/fixtures.js';
import { test as testInScratch } from '../support/scratch.js';

const [stalled, crowded, unwinding] = await Promise.all(['Stalled.cs', 'Crowded.cs', 'Unwinding.cs'].map(buildFixture));
const THREADS_APART = join(import.meta.dirname, '../programs/partitioners/threads-apart.mjs');

describe.concurrent('a run', () => {
  test('says on a terminal that every thread waits, but not while a timer is set', async (context) => {
    context.skip(spawnSync('script', ['--version']).status !== 0, 'needs script');
    const line = `exec '${process.execPath}' '${LAUNCHER}' run '${stalled}' --nodes 2 --partitioner '${THREADS_APART}' -- 5500`;
    const run = startProcess(context, ['script', '--quiet', '--return', '--command', line, '/dev/null']);
    await run.printed(
      /^the last timer has ended\s+ilmesh: every thread waits[\s\S]*waits for the lock gate .*held by thread 1 on node 0[\s\S]*Deadlock/m,
    );
    run.child.stdin.write('\x03');
    context.expect((await run.ended).stdout.match(/every thread waits/g)).toHaveLength(1);
  });

  test('names --max-heap if a node has no room for what arrives', async ({ expect }) => {
    const flags = ['--nodes', '2', '--max-heap', '64M', '--partitioner', THREADS_APART];
    const { exitCode, stderr } = await ilmesh(['run', crowded, ...flags]);
    expect([exitCode, stderr]).toEqual([125, expect.stringMatching(/^ilmesh: .*no room.*--max-heap\n$/)]);
  });

  test('names a pointer that cannot work on another node', async ({ expect }) => {
    const program = await buildFixture('StackReference.cs');
    const { stdout } = await ilmesh(['run', program, '--nodes', '2', '--partitioner', THREADS_APART]);
    expect(stdout).toMatch(/^ilmesh cannot follow another node's pointer to .*KeyValuePair.* on a stack\./);
  });

  testInScratch(
    "runs a shipped method's finally blocks after the caller's filters and the last handlers",
    async ({ expect, scratch }) => {
      const partitioner = join(scratch, 'called.mjs');
      writeFileSync(
        partitioner,
        `export default { classPolicy: ({ name }) => (name === 'Ledger' ? 'call' : undefined), place: ({ kind }) => (kind === 'thread' ? 1 : undefined) };`,
      );
      const expected = await execute('dotnet', [unwinding]);
      const { exitCode, stdout, stderr } = await ilmesh([
        'run',
        unwinding,
        '--nodes',
        '2',
        '--partitioner',
        partitioner,
      ]);
      expect([exitCode, stdout]).toEqual([expected.exitCode, expected.stdout]);
      expect(stderr).toMatch(
        /^Unhandled exception\. System\.FormatException: bad entry\n +at Ledger\.Post[\s\S]*at Program/,
      );
    },
  );
});
