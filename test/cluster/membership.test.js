// Hosts that join and drain while a run goes on.

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { describe, test } from 'vitest';
import { buildFixture } from '../support/fixtures.js';
import { eventually, scratchFolder, startAgent, startHead, startIlmesh, startWorkshop } from './support.js';

describe.concurrent('during a run', () => {
  test('a host that joins gets work, and hosts that drain hand over all that they have', async (context) => {
    const { expect } = context;
    const head = await startHead(context);
    const first = await startAgent(context, head.url, ['--name', 'first', '--cores', 2]);
    const run = await startWorkshop(context, head.url);
    const nodes = async () => (await head.status()).runs[0].nodes;
    await run.moreRounds(3);

    const second = await startAgent(context, head.url, ['--name', 'second']);
    await eventually(async () => expect((await nodes())[3]?.threadsRun).toBeGreaterThan(0));
    for (const agent of [first, second]) {
      agent.child.kill('SIGTERM');
      expect(await agent.ended).toMatchObject({ exitCode: 0, stderr: expect.stringMatching(/drained\n$/) });
      await run.moreRounds(2);
    }
    expect((await nodes()).map(({ state }) => state)).toEqual(['running', 'left', 'left', 'left']);
    expect((await head.status()).hosts).toEqual([]);

    await run.endsRight();
    expect(run.report().nodes.map(({ id, threadsRun }) => [id, threadsRun > 0])).toEqual(
      [0, 1, 2, 3].map((id) => [id, true]),
    );
  });

  /** Returns once node 1 is at work on its part. */
  async function startMarathon(context, form) {
    const head = await startHead(context);
    const agent = await startAgent(context, head.url);
    const [report, hurry] = ['report.json', 'hurry'].map((name) => join(scratchFolder(context), name));
    const args = ['run', await buildFixture('Marathon.cs'), '--head', head.url, '--report', report, '--', form, hurry];
    const run = startIlmesh(context, args);
    const hasWork = async (id) => {
      await eventually(async () => context.expect((await head.status()).runs[0].nodes[id].tasksRun).toBeGreaterThan(0));
      await setTimeout(1000);
    };
    const finish = async () => {
      writeFileSync(hurry, '');
      context.expect(await run.ended).toEqual({ exitCode: 0, stdout: 'ready\nright\n', stderr: '' });
      return JSON.parse(readFileSync(report, 'utf8'));
    };
    await hasWork(1);
    return { head, agent, hasWork, finish };
  }

  test('a host joins in the middle of a loop and another drains, and each iteration runs once', async (context) => {
    const { head, agent, hasWork, finish } = await startMarathon(context, 'loop');
    await startAgent(context, head.url);
    await hasWork(2);
    agent.child.kill('SIGTERM');
    context.expect(await agent.ended).toMatchObject({ exitCode: 0 });
    const { work } = await finish();
    context.expect(work[0].countByNode.map((count) => count > 0)).toEqual([true, true, true]);
  });

  test.for(['sum', 'list'])('a host drains in the middle of a query for a %s', async (form, context) => {
    const { agent, finish } = await startMarathon(context, form);
    agent.child.kill('SIGTERM');
    context.expect(await agent.ended).toMatchObject({ exitCode: 0 });
    await finish();
  });

  test('a run of a set size replaces a host that drains, whatever its partitioner asks for', async (context) => {
    const head = await startHead(context);
    const partitioner = join(scratchFolder(context), 'one.mjs');
    writeFileSync(partitioner, `export default { place: () => 1, migrate: () => 1 };`);
    const first = await startAgent(context, head.url, ['--name', 'first']);
    const run = await startWorkshop(context, head.url, ['--nodes', 2, '--partitioner', partitioner]);
    await startAgent(context, head.url, ['--name', 'second', '--cores', 2]);
    first.child.kill('SIGTERM');
    context.expect(await first.ended).toMatchObject({ exitCode: 0 });
    const nodes = [{ state: 'running' }, { host: 'first', state: 'left' }, { host: 'second', state: 'running' }];
    await eventually(async () => context.expect((await head.status()).runs[0].nodes).toMatchObject(nodes));
    await run.moreRounds(1);
    await run.endsRight();
  });

  test('a node that drains stays as long as it has what cannot move, and says so', async (context) => {
    const head = await startHead(context);
    const agent = await startAgent(context, head.url);
    const run = startIlmesh(context, ['run', await buildFixture('Keepsake.cs'), '--head', head.url]);
    await run.printed(/ready/);
    agent.child.kill('SIGTERM');
    await agent.logged(
      /cannot leave while other nodes may use an object of the class System\.IO\.Compression\.DeflateStream/,
    );
    run.child.stdin.write('\n');
    context.expect(await agent.ended).toMatchObject({ exitCode: 0 });
    run.child.stdin.end('\n');
    context.expect(await run.ended).toEqual({ exitCode: 0, stdout: 'ready\nkept\n', stderr: '' });
  });
});
