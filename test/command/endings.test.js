// However a run ends, its exit code says how, its report is written, and none of its processes is left.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe } from 'vitest';
import { startRun } from '../support/command.js';
import { buildFixture } from '../support/fixtures.js';
import { test } from '../support/scratch.js';

const endings = await buildFixture('Endings.cs');

describe.concurrent.for([1, 3])('on %i nodes', { timeout: 120_000 }, (nodeCount) => {
  async function start(ending, scratch, onTestFinished) {
    const file = join(scratch, 'report.json');
    const args = [endings, '--nodes', String(nodeCount), '--report', file, '--', ending];
    const run = await startRun({ onTestFinished }, args);
    run.proceed();
    return { ...run, report: () => JSON.parse(readFileSync(file, 'utf8')) };
  }

  test('a normal end', async ({ expect, scratch, onTestFinished }) => {
    const run = await start('return', scratch, onTestFinished);
    expect(await run.ended).toEqual({ exitCode: 7, stdout: 'ready\njoined\n', stderr: '' });
    await run.allGone();

    const { exitCode, wallMs, nodes } = run.report();
    expect(exitCode).toBe(7);
    expect(wallMs).toBeGreaterThan(0);
    expect(nodes.map(({ id }) => id)).toEqual([...Array(nodeCount).keys()]);
    expect(new Set(nodes.map(({ pid }) => pid))).toEqual(new Set(run.pids));
    const counts = ['tasksRun', 'callsServed', 'objectsFetched', 'objectsAllocatedForPeers', 'migratedIn'];
    for (const node of nodes) {
      for (const field of ['cpuMs', 'methodsCompiled', 'peakHeapBytes']) expect(node[field], field).toBeGreaterThan(0);
      for (const field of ['threadsRun', ...counts]) expect(node[field], field).toBeGreaterThanOrEqual(0);
      for (const field of ['messagesSent', 'bytesSent']) expect(node[field] > 0, field).toBe(nodeCount > 1);
      expect(node.staticSingletons).toBeInstanceOf(Array);
    }
  });

  for (const [ending, exitCode, stdout, stderr] of [
    ['exit', 9, /^ready\nno newline$/, /^$/],
    [
      'throw',
      134,
      /^ready\n$/,
      /^Unhandled exception\. System\.InvalidOperationException: out of cheese\n +at .*Finish/,
    ],
    ['overflow', 134, /^ready\n$/, /^Stack overflow\./],
    ['failfast', 134, /^ready\n$/, /the ledger does not balance/],
    ['native', 7, /frobnicate.*\njoined\n$/is, /^$/],
  ]) {
    test(`${ending} in a thread`, async ({ expect, scratch, onTestFinished }) => {
      const run = await start(ending, scratch, onTestFinished);
      expect(await run.ended).toEqual({
        exitCode,
        stdout: expect.stringMatching(stdout),
        stderr: expect.stringMatching(stderr),
      });
      expect(run.report().exitCode).toBe(exitCode);
      await run.allGone();
    });
  }

  test('Ctrl-C, which a terminal sends to every process', async ({ expect, scratch, onTestFinished }) => {
    const run = await start('spin', scratch, onTestFinished);
    await run.printed('spinning');
    for (const pid of run.pids.toReversed()) process.kill(pid, 'SIGINT');
    expect(await run.ended).toMatchObject({ exitCode: 130, stderr: '' });
    expect(run.report().exitCode).toBe(130);
    await run.allGone();
  });

  test('SIGTERM to the command', async ({ expect, scratch, onTestFinished }) => {
    const run = await start('spin', scratch, onTestFinished);
    await run.printed('spinning');
    run.launcher.kill('SIGTERM');
    expect(await run.ended).toMatchObject({ exitCode: 143, stderr: '' });
    await run.allGone();
  });

  test('kill -9 of the command', async ({ expect, scratch, onTestFinished }) => {
    const run = await start('spin', scratch, onTestFinished);
    await run.printed('spinning');
    expect(run.pids).toHaveLength(nodeCount);
    run.launcher.kill('SIGKILL');
    await run.allGone();
  });

  test('a closed pipe', async ({ expect, scratch, onTestFinished }) => {
    const run = await start('chatter', scratch, onTestFinished);
    await run.printed('another thing');
    run.launcher.stdout.destroy();
    expect(await run.ended).toMatchObject({ exitCode: 141, stderr: '' });
    await run.allGone();
  });

  test.runIf(nodeCount > 1)('the death of a peer', async ({ expect, scratch, onTestFinished }) => {
    const run = await start('spin', scratch, onTestFinished);
    await run.printed('spinning');
    process.kill(run.pids.at(-1), 'SIGKILL');
    await run.allGone();
    expect(await run.ended).toMatchObject({
      exitCode: 125,
      stderr: expect.stringMatching(/^ilmesh: .*node [1-9].*\n$/),
    });
  });
});
