// The table of faults in docs/cluster.md. Drains are in membership.test.js, and refusals in security.test.js.

import { setTimeout as delay } from 'node:timers/promises';
import { describe, test, vi } from 'vitest';
import { buildFixture } from '../support/fixtures.js';
import { Network } from './network.js';
import {
  allGone,
  eventually,
  failsWith,
  runToEnd,
  signal,
  startAgent,
  startAgentBehind,
  startHead,
  startIlmesh,
  startRedis,
  startWorkshop,
} from './support.js';

const PROMPT_MS = 5000;
const [crunch, echo, endings] = await Promise.all(['Crunch.cs', 'Echo.cs', 'Endings.cs'].map(buildFixture));

// These mostly wait.
vi.setConfig({ maxConcurrency: 4 });

/** The program prints "ready" once it has a thread on each node, and then waits for input. */
async function startWaitingRun(context, head, args = []) {
  const run = startIlmesh(context, ['run', endings, '--head', head.url, ...args, '--', 'chatter']);
  await run.printed(/ready\n/);
  return run;
}

async function startCluster(context, headArgs = [], runArgs = []) {
  const head = await startHead(context, headArgs);
  const agent = await startAgent(context, head.url, ['--name', 'north']);
  return { head, agent, run: await startWaitingRun(context, head, runArgs) };
}

const runEcho = (context, head) => runToEnd(context, ['run', echo, '--head', head.url, '--', 'again']);

const within = (limitMs, promise) => Promise.race([promise, delay(limitMs, 'too late', { ref: false })]);

describe.concurrent('a run finishes, right', () => {
  test('when a node stalls for 8 s, and then the head does', async (context) => {
    const head = await startHead(context);
    const agent = await startAgent(context, head.url);
    const run = await startWorkshop(context, head.url);
    for (const [pid, stallMs] of [
      [agent.nodePids()[0], 8000],
      [head.child.pid, 6000],
    ]) {
      signal(pid, 'SIGSTOP');
      await delay(stallMs);
      signal(pid, 'SIGCONT');
      await run.moreRounds(2);
    }
    await run.endsRight();
  });

  test('when a node computes for twice the timeout', async (context) => {
    const head = await startHead(context);
    await startAgent(context, head.url);
    const run = startIlmesh(context, ['run', crunch, '--head', head.url, '--link-timeout', 6, '--', 12]);
    context.expect(await run.ended).toEqual({ exitCode: 0, stdout: 'right\n', stderr: '' });
    context.expect((await head.status()).runs[0].nodes[1].threadsRun).toBe(1);
  });

  test('when links close again and again, are refused for 5 s, and go silent for 6 s', async (context) => {
    const network = new Network(context);
    const head = await startHead(context);
    await Promise.all([0, 1].map(() => startAgentBehind(context, network, head)));
    const run = await startWorkshop(context, `ws://127.0.0.1:${await network.relay(head.port)}`);
    const before = network.connectionCount;
    for (let cut = 0; cut < 4; cut++) {
      network.goDown();
      await delay(150);
      network.comeBack();
      network.reset();
      await run.moreRounds(0);
    }
    network.isRefusing = true;
    network.reset();
    await delay(5000);
    network.isRefusing = false;
    await run.moreRounds(0);
    network.goDown();
    await delay(6000);
    network.comeBack();
    await run.moreRounds(2);
    await run.endsRight();
    context.expect(network.connectionCount - before).toBeGreaterThan(20);
  });

  test('when the head is killed and restarted with Redis, which has itself restarted empty', async (context) => {
    const { expect } = context;
    const redis = await startRedis(context);
    const first = await startHead(context, ['--redis', redis.url]);
    const agent = await startAgent(context, first.url);
    await runEcho(context, first);
    const run = await startWorkshop(context, first.url);
    await redis.kill();
    await startRedis(context, redis.port);
    await first.logged(/Redis is back/);
    await run.moreRounds(1);

    await first.kill();
    await delay(2000);
    const second = await startHead(context, ['--redis', redis.url, '--listen', first.port]);
    await agent.logged(/rejoined/);
    await startAgent(context, second.url);
    await eventually(async () => expect((await second.status()).runs[0].nodes[2]?.threadsRun).toBeGreaterThan(0));
    await run.moreRounds(8);
    await run.endsRight();

    await second.kill();
    const { runs } = await (await startHead(context, ['--redis', redis.url])).status();
    expect(runs).toMatchObject([
      { program: 'Workshop.dll', state: 'ended', exitCode: 0, nodes: [{ id: 0 }, { id: 1 }, { id: 2 }] },
      { program: 'Echo.dll', state: 'ended', exitCode: 0 },
    ]);
  });
});

describe.concurrent('a run ends, and says why', () => {
  test('when a node is killed; its output is kept, and the next run works', async (context) => {
    const { head, agent, run } = await startCluster(context);
    signal(agent.nodePids()[0], 'SIGKILL');
    context.expect(await within(PROMPT_MS, run.ended)).toMatchObject({
      ...failsWith(/^ilmesh: node 1 on north \(pid \d+\) was killed by SIGKILL\n$/),
      stdout: context.expect.stringMatching(/^ready\n/),
    });
    context.expect(await runEcho(context, head)).toEqual({ exitCode: 0, stdout: '[again]\n', stderr: '' });
  });

  test('when a whole host is killed', async (context) => {
    const { head, agent, run } = await startCluster(context);
    await agent.kill();
    context
      .expect(await within(PROMPT_MS, run.ended))
      .toMatchObject(failsWith(/^ilmesh: node 1 on north .* has gone\n$/));
    context.expect(await head.status()).toMatchObject({
      hosts: [{ state: 'unreachable', nodeCount: 0 }],
      runs: [{ exitCode: 125, nodes: [{ state: 'ended' }, { state: 'lost' }] }],
    });
  });

  test('when a host stays unreachable; its node ends too', async (context) => {
    const network = new Network(context);
    const head = await startHead(context);
    const agent = await startAgentBehind(context, network, head, ['--name', 'south']);
    const run = await startWaitingRun(context, head, ['--link-timeout', 8]);
    network.goDown();
    context.expect(await run.ended).toMatchObject(failsWith(/^ilmesh: node 1 on south .* for 8 s.*\n$/));
    await allGone(agent.nodePids());
  });

  test('when the head is lost for good', async (context) => {
    const { head, agent, run } = await startCluster(context, [], ['--link-timeout', 8]);
    await head.kill();
    context.expect(await run.ended).toMatchObject(failsWith(/the head at ws:.* was lost: no answer for 8 s/));
    await allGone(agent.nodePids());
  });

  test('when the head restarts without Redis', async (context) => {
    const { head, agent, run } = await startCluster(context);
    await head.kill();
    await startHead(context, ['--listen', head.port]);
    context.expect(await run.ended).toMatchObject(failsWith(/the head at ws:.* no record of the run/));
    await allGone(agent.nodePids());
  });

  test('when Redis is lost', async (context) => {
    const redis = await startRedis(context);
    const { head, agent, run } = await startCluster(context, ['--redis', redis.url, '--redis-timeout', 4]);
    await redis.kill();
    for (const { ended } of [run, head])
      context.expect(await ended).toMatchObject(failsWith(/Redis at .* has not answered/));
    await allGone(agent.nodePids());
  });
});

describe.concurrent('the origin', () => {
  test('is killed, and its nodes are gone within 5 s', async (context) => {
    const { head, agent, run } = await startCluster(context);
    await run.kill();
    await allGone(agent.nodePids(), PROMPT_MS);
    const failure = context.expect.stringMatching(/^its origin on .* has gone$/);
    context.expect((await head.status()).runs).toMatchObject([{ state: 'ended', exitCode: 125, failure }]);
  });

  test('is not given up while its reader takes no output', async (context) => {
    const { head, run } = await startCluster(context, [], ['--link-timeout', 6]);
    run.child.stdout.pause();
    run.child.stdin.end('\n');
    await delay(12_000);
    context.expect((await head.status()).runs).toMatchObject([{ state: 'running' }]);
    run.child.stdout.resume();
    run.child.kill('SIGTERM');
    context.expect(await run.ended).toMatchObject({ exitCode: 143, stderr: '' });
  });
});
