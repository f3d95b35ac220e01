// Hosts that join and drain while a run goes on.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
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
    await agent.logged(/cannot leave while other nodes may use an object of the class System\.WeakReference/);
    run.child.stdin.write('\n');
    context.expect(await agent.ended).toMatchObject({ exitCode: 0 });
    run.child.stdin.end('\n');
    context.expect(await run.ended).toEqual({ exitCode: 0, stdout: 'ready\nkept\n', stderr: '' });
  });
});
