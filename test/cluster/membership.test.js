// Hosts that join and drain while a run goes on.

import { describe, test } from 'vitest';
import { eventually, startAgent, startHead, startWorkshop } from './support.js';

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
});
