// A cluster that several people share, and whose hosts are not all well.

import { rmSync, writeFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { addressToAdvertise, checkListening } from '../../node/agent/advertised-address.ts';
import { buildFixture } from '../support/fixtures.js';
import {
  allGone,
  eventually,
  failsWith,
  runToEnd,
  scratchFolder,
  signal,
  startAgent,
  startHead,
  startIlmesh,
} from './support.js';

const [clocks, echo, slog] = await Promise.all(['Clocks.cs', 'Echo.cs', 'Slog.cs'].map(buildFixture));

// These mostly wait.
vi.setConfig({ maxConcurrency: 3 });

function writeScript(context, name, text) {
  const path = join(scratchFolder(context), name);
  writeFileSync(path, text);
  return path;
}

describe.concurrent('a shared cluster', () => {
  test('queues runs for its cores, says what each is doing, and cancels them', async (context) => {
    const { expect } = context;
    const head = await startHead(context);
    const env = { ILMESH_HEAD: head.url };
    const ilmesh = (...args) => runToEnd(context, args, { env });
    const agent = await startAgent(context, head.url);
    const runs = [];
    for (const args of [[slog, '--link-timeout', 600], [echo], [echo, '--', 'last']]) {
      const run = startIlmesh(context, ['run', ...args], { env });
      await eventually(async () => expect((await head.status()).runs).toHaveLength(runs.length + 1));
      runs.push({ ...run, id: (await head.status()).runs[0].id });
    }
    const [first, second, third] = runs;
    await eventually(async () => expect((await head.status()).runs[2].loops[0]?.done).toBeGreaterThan(0));
    const { stdout } = await ilmesh('status');
    expect(stdout).toMatch(/ ready +1 +1\n[\s\S]*Echo\.dll +queued /);
    expect(stdout).toContain(`run ${third.id}: number 2 in the queue, cores needed: 1\n`);
    expect(stdout).toMatch(new RegExp(`^run ${first.id}: Slog\\.cs:\\d+ \\[.{20}\\] .* of 20,000`, 'm'));
    expect((await ilmesh('stacks')).stdout).toMatch(/^thread 1 \(main\) on node 0: [\s\S]*Slog\.cs:line 24$/m);
    expect(await ilmesh('stacks', second.id)).toMatchObject(failsWith(/the run has not begun/));

    // The first run's node has all its files once it is in the loop. It then has to end by itself.
    await eventually(async () => {
      const { threads } = await (await fetch(`http://127.0.0.1:${head.port}/stacks?id=${first.id}`)).json();
      expect(
        threads
          .filter(({ node }) => node === 1)
          .flatMap(({ frames }) => frames)
          .join(),
      ).toMatch(/Slog\.cs:line 26/);
    });
    signal(agent.child.pid, 'SIGSTOP');
    for (const { id, ended } of [second, first]) {
      expect(await ilmesh('cancel', id)).toMatchObject({
        exitCode: 0,
        stdout: expect.stringContaining('is cancelled'),
      });
      expect(await ended).toMatchObject({ exitCode: 143, stderr: expect.stringMatching(/"ilmesh cancel"\n$/) });
    }
    await allGone(agent.nodePids());
    signal(agent.child.pid, 'SIGCONT');
    third.child.stdin.end();
    expect(await third.ended).toEqual({ exitCode: 0, stdout: '[last]\n', stderr: '' });
    expect(await ilmesh('cancel', first.id)).toMatchObject(failsWith(/the run has ended/));
    expect((await head.status()).head).toMatchObject({ runsEnded: 3, runsFailed: 0, runsCancelled: 2 });
  });

  test('does without a host that cannot start a node, and without the cache or clock of another', async (context) => {
    const { expect } = context;
    const head = await startHead(context);
    await startAgent(context, head.url, ['--name', 'bad\x1b[31m\n', '--node-ports', `${head.port}-${head.port}`]);
    const run = (...flags) =>
      runToEnd(context, ['run', clocks, '--head', head.url, '--partitioner', 'round-robin', ...flags]);
    expect(await run()).toMatchObject(
      failsWith(/^ilmesh: node 1 on bad\\u\{1b\}\[31m\\u\{a\} .*cannot listen on .*\n$/),
    );

    const hoursBehind = writeScript(
      context,
      'behind.cjs',
      `const { now } = Date;
      Date.now = () => now() - 5 * 3_600_000;
      Object.defineProperty(performance, 'timeOrigin', { value: performance.timeOrigin - 5 * 3_600_000 });`,
    );
    const odd = await startAgent(context, head.url, [], { env: { NODE_OPTIONS: `--require ${hoursBehind}` } });
    rmSync(odd.cache, { recursive: true });
    writeFileSync(odd.cache, 'no longer a folder');
    expect(await run('--nodes', 2)).toEqual({ exitCode: 0, stdout: 'backwards: 0, hours passed: 0\n', stderr: '' });
    expect(await head.status()).toMatchObject({
      hosts: [{ trouble: expect.stringContaining('cannot listen') }, { state: 'ready' }],
      runs: [{ nodes: [{}, { state: 'lost' }, { threadsRun: 1 }] }, {}],
    });
  });

  test('waits for a node that is busy beyond the link timeout', async (context) => {
    const { expect } = context;
    const head = await startHead(context);
    const agent = await startAgent(context, head.url);
    const deafForAWhile = writeScript(
      context,
      'deaf.mjs',
      `import { writeSync } from 'node:fs';
      if (process.argv[2] === 'node') process.once('SIGWINCH', () => {
        for (const end = performance.now() + 7500; performance.now() < end; ) {
          Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 80);
          for (const pause = performance.now() + 10; performance.now() < pause; );
        }
        writeSync(2, 'hears again\\n');
      });
      export default {};`,
    );
    const flags = ['--head', head.url, '--partitioner', deafForAWhile, '--link-timeout', 5];
    const run = startIlmesh(context, ['run', slog, ...flags]);
    await run.printed(/ready/);
    signal(agent.nodePids()[0], 'SIGWINCH');
    await Promise.race([agent.logged(/hears again/), run.ended]);
    run.child.stdin.end('\n');
    expect(await run.ended).toMatchObject({ exitCode: 0, stdout: 'ready\nright\n' });
  });
});

test("a host on the head's own machine does not send others to loopback", () => {
  const outward = Object.values(networkInterfaces())
    .flat()
    .filter(({ internal, family }) => !internal && family === 'IPv4');
  const allowed = outward.length > 0 ? outward.map(({ address }) => address) : ['127.0.0.1'];
  expect(allowed).toContain(addressToAdvertise('0.0.0.0', '127.0.0.1'));
  expect(addressToAdvertise('0.0.0.0', '10.1.2.3')).toBe('10.1.2.3');
  expect(() => checkListening('boss', '127.0.1.1')).toThrow('--advertise boss');
});
