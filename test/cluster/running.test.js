// Runs on a standing cluster when nothing fails: shipping, waiting, status, and simulated distance.

import { cpSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describe, test } from 'vitest';
import { LAUNCHER } from '../../scripts/programs/execution.ts';
import { buildFixture } from '../support/fixtures.js';
import {
  eventually,
  failsWith,
  freePort,
  runToEnd,
  scratchFolder,
  startAgent,
  startHead,
  startIlmesh,
  startProcess,
  startWorkshop,
} from './support.js';

const [echo, relay] = await Promise.all(['Echo.cs', 'Relay.cs'].map(buildFixture));
const numbersTo = (limit) => Array.from({ length: limit / 2 }, (_, half) => `${2 * half}\n`).join('');
const relayed = { exitCode: 0, stdout: numbersTo(8) };
const fetchesOf = (agent) => [...agent.output.stderr.matchAll(/fetched (\w+)/g)].map(([, hash]) => hash);

describe.concurrent('files', () => {
  test('travel once to a host, only if they are needed, and again if its cache is damaged', async (context) => {
    const { expect } = context;
    const head = await startHead(context);
    const agent = await startAgent(context, head.url, ['--cores', 2]);
    const run = () => runToEnd(context, ['run', relay, '--head', head.url, '--', 8]);
    expect(await run()).toMatchObject(relayed);
    const first = fetchesOf(agent);
    expect(first.length).toBeGreaterThan(2);
    expect(first.length).toBeLessThan(30);

    const damaged = readdirSync(agent.cache).find((name) => name.startsWith(first[0]));
    writeFileSync(join(agent.cache, damaged), 'not what it was');
    expect(await run()).toMatchObject(relayed);
    const all = fetchesOf(agent);
    expect(new Set(all.filter((hash, index) => all.indexOf(hash) < index))).toEqual(new Set([first[0]]));
  });

  test('leave the cache when it is over its size, unless they are not its own', async (context) => {
    const head = await startHead(context);
    const agent = await startAgent(context, head.url, ['--cache-size', 1]);
    writeFileSync(join(agent.cache, 'notes.txt'), Buffer.alloc(2e6));
    context.expect(await runToEnd(context, ['run', relay, '--head', head.url, '--', 8])).toMatchObject(relayed);
    await eventually(() => {
      const sizes = readdirSync(agent.cache).map((name) => statSync(join(agent.cache, name)).size);
      context.expect(sizes.reduce((sum, size) => sum + size)).toSatisfy((bytes) => bytes >= 2e6 && bytes <= 3e6);
    });
  });

  test('are refused if they change after the run has begun', async (context) => {
    const head = await startHead(context);
    const folder = scratchFolder(context);
    cpSync(dirname(echo), folder, { recursive: true });
    const copy = join(folder, basename(echo));
    const ended = runToEnd(context, ['run', copy, '--head', head.url, '--wait', 90]);
    await head.logged(/has started/);
    writeFileSync(copy, readFileSync(copy).reverse());
    await startAgent(context, head.url);
    context
      .expect(await ended)
      .toMatchObject(failsWith(/^ilmesh: node 1 .*Echo\.dll could not be fetched: it has changed/));
  });

  test('include the partitioner and all that it imports, and it sees labels', async (context) => {
    const head = await startHead(context);
    const folder = scratchFolder(context);
    const files = {
      'choose.ts': `import { kind } from 'kinds'; import { labelled } from './labels.mjs';
        export default { place: (what: { kind: string }, cluster: never) => what.kind === kind ? labelled(cluster) : undefined };`,
      'labels.mjs': `export const labelled = ({ nodes }) => nodes.find(({ labels }) => labels.role === 'a=b').id;`,
      'node_modules/kinds/index.js': `exports.kind = require('./kind.json');`,
      'node_modules/kinds/kind.json': '"thread"',
    };
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(join(folder, path), text);
    }
    const report = join(folder, 'report.json');
    const flags = ['--partitioner', join(folder, 'choose.ts'), '--report', report, '--wait', 90];
    const ended = runToEnd(context, ['run', relay, '--head', head.url, ...flags, '--', 8]);
    const agent = await startAgent(context, head.url, ['--label', 'role=a=b']);
    context.expect(await ended).toMatchObject(relayed);
    context.expect(JSON.parse(readFileSync(report, 'utf8')).nodes.map(({ threadsRun }) => threadsRun)).toEqual([0, 4]);
    const cached = readdirSync(agent.cache).map((name) => readFileSync(join(agent.cache, name), 'latin1'));
    context.expect(Object.values(files).filter((text) => !cached.includes(text))).toEqual([]);
  });
});

describe.concurrent('a head', () => {
  test('serves runs side by side, and its status shows them', async (context) => {
    const { expect } = context;
    const head = await startHead(context);
    await startAgent(context, head.url, ['--name', 'north', '--cores', 3, '--label', 'rack=\x1b[31m7']);
    const first = await startWorkshop(context, head.url, ['--nodes', 2]);
    const env = { ILMESH_HEAD: head.url };
    expect(await runToEnd(context, ['run', relay, '--nodes', 2, '--', 8], { env })).toMatchObject(relayed);
    expect(await runToEnd(context, ['run', echo, '--nodes', 1, '--', 'alone'], { env })).toMatchObject({
      stdout: '[alone]\n',
    });

    const { stdout } = await runToEnd(context, ['status'], { env });
    expect(stdout).toMatch(/^north +127\.0\.0\.1:\d+ +ready +3 +1 +rack=\\u\{1b\}\[31m7$/m);
    expect(stdout).toMatch(/Echo\.dll +ended +1 .* 0\n.*Relay\.dll +ended +2 .* 0\n.*Workshop\.dll +running +2 /);
    await first.endsRight();

    const status = JSON.parse((await runToEnd(context, ['status', '--json'], { env })).stdout);
    expect(status.head).toMatchObject({ store: 'memory', runsStarted: 3, runsEnded: 3, runsFailed: 0 });
    const { nodes, hotClasses } = status.runs[2];
    expect(nodes.map(({ pid }) => pid)).toEqual(first.report().nodes.map(({ pid }) => pid));
    expect(hotClasses).not.toEqual([]);
    for (const { id, samples, traffic } of nodes) {
      expect(samples.some(({ cpu, heapBytes }) => cpu > 0 && heapBytes > 0)).toBe(true);
      expect(traffic).toMatchObject([{ to: 1 - id, bytes: expect.toSatisfy((bytes) => bytes > 0) }]);
    }
  });

  test('with too few nodes is waited for, on a terminal in sight, and then given up', async (context) => {
    const { expect } = context;
    const head = await startHead(context);
    await startAgent(context, head.url);
    const args = ['run', echo, '--head', head.url, '--nodes', 4, '--wait', 2];
    const gaveUp = 'ilmesh: gave up waiting for 4 nodes after 2 s: found 2, this one included';
    const line = [process.execPath, LAUNCHER, ...args].map((word) => `'${word}'`).join(' ');
    const onTerminal = startProcess(context, ['script', '--quiet', '--return', '--command', line, '/dev/null']);
    expect(await runToEnd(context, args)).toMatchObject(failsWith(new RegExp(`^${gaveUp}.*\n$`)));
    const { exitCode, stdout } = await onTerminal.ended;
    expect(exitCode).toBe(125);
    expect(stdout).toContain(`ilmesh: waiting for 4 nodes: found 2\r\x1b[K${gaveUp}`);
  });

  test('that is not there is named by run and status, and waited for by an agent', async (context) => {
    const port = await freePort();
    const url = `ws://127.0.0.1:${port}`;
    const agent = startIlmesh(context, ['node', '--head', url, '--cache', scratchFolder(context)]);
    for (const args of [['run', echo, '--wait', 0], ['status']])
      context
        .expect(await runToEnd(context, [...args, '--head', url]))
        .toMatchObject(failsWith(`${url} .*ECONNREFUSED`));
    await agent.logged(/Trying again/);
    startIlmesh(context, ['head'], { env: { ILMESH_HEAD: url } });
    await agent.logged(/node ready/);
  });
});

test('--link-delay holds each message back', async (context) => {
  const folder = scratchFolder(context);
  const [partitioner, log] = ['watch.mjs', 'trips'].map((name) => join(folder, name));
  writeFileSync(
    partitioner,
    `import { appendFileSync } from 'node:fs';
    export default { migrate: ({ home }, { self, nodes }) => (appendFileSync(${JSON.stringify(log)}, nodes[1 - self].roundTripMs + '\\n'), home) };`,
  );
  const args = ['run', relay, '--nodes', 2, '--link-delay', 20.5, '--partitioner', partitioner, '--', 8];
  context.expect(await runToEnd(context, args)).toMatchObject(relayed);
  const trips = readFileSync(log, 'utf8').split('\n').map(Number).filter(Boolean);
  context.expect(Math.min(...trips)).toSatisfy((ms) => ms >= 41 && ms < Number.POSITIVE_INFINITY);
});
