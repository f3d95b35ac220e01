// Redis as it is hosted. A restart of it, and its loss, are in faults.test.js.

import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:tls';
import { describe, expect, test, vi } from 'vitest';
import { parseRedisUrl } from '../../src/cli/redis-url.ts';
import { Network } from './network.js';
import { eventually, freePort, openMockRun, startHead, startIlmesh, startRedis } from './support.js';

// These mostly wait.
vi.setConfig({ maxConcurrency: 4 });

const ask = ({ port }, ...words) =>
  execFileSync('redis-cli', ['-p', port, ...words].map(String), { encoding: 'utf8' }).trim();

/** As version 0.1 stored it. */
const storedRun = (number, exitCode) => ({
  id: `${number}`.padStart(12, '0'),
  program: 'Old.dll',
  state: 'ended',
  startedMs: number,
  nodes: [
    { id: 0, host: 'desk', pid: 7, state: 'ended', samples: [], cpuMs: 9, threadsRun: 0, tasksRun: 0, traffic: [] },
  ],
  hotClasses: [],
  endedMs: number + 1,
  exitCode,
});

describe.concurrent('a head', () => {
  test('opens an old history, bounds it, and keeps each command to one hash slot', async (context) => {
    const { expect } = context;
    const redis = await startRedis(context, undefined, [
      '--cluster-enabled',
      'yes',
      '--cluster-port',
      await freePort(),
    ]);
    ask(redis, 'cluster', 'addslotsrange', 0, 16383);
    await eventually(() => expect(ask(redis, 'cluster', 'info')).toContain('cluster_state:ok'));
    const old = Array.from({ length: 160 }, (_, number) => storedRun(number, [0, 1, 130][number % 3]));
    ask(redis, 'zadd', 'ilmesh:v1:history', ...old.flatMap((run) => [run.endedMs, JSON.stringify(run)]));

    const head = await startHead(context, ['--redis', redis.url, '--history', 150]);
    expect(head.output.stderr).toContain('the oldest 10 stored runs will be removed');
    const status = await head.status();
    expect(status.runs).toEqual(old.slice(-100).reverse());
    expect(status.head.history).toEqual({ succeeded: 50, failed: 50, cancelled: 50 });
    expect(await (await fetch(`http://127.0.0.1:${head.port}/run?id=${old[10].id}`)).json()).toEqual(old[10]);

    await (await openMockRun(head)).end({ exitCode: 0 });
    expect(ask(redis, 'zcard', 'ilmesh:v1:history')).toBe('150');
    expect(ask(redis, 'keys', '*')).toBe('ilmesh:v1:history');
  });

  test('dials again when its link goes silent, and waits for a replica to take over', async (context) => {
    const redis = await startRedis(context);
    const network = new Network(context);
    const head = await startHead(context, ['--redis', `redis://127.0.0.1:${await network.relay(redis.port)}`]);
    const run = await openMockRun(head);
    ask(redis, 'replicaof', '127.0.0.1', await freePort());
    network.goDown();
    network.comeBack();
    const ended = run.end({ exitCode: 3 });
    await eventually(() => context.expect(ask(redis, 'info', 'errorstats')).toContain('READONLY'));
    ask(redis, 'replicaof', 'no', 'one');
    await ended;
    context.expect(ask(redis, 'zrange', 'ilmesh:v1:history', 0, -1)).toContain('"exitCode":3');
    context.expect(head.output.stderr).not.toContain('head stopping');
  });

  test("starts TLS with the server's name, however the scheme is written", async (context) => {
    const { promise: named, resolve } = Promise.withResolvers();
    const server = createServer({ SNICallback: resolve }).listen(0, '127.0.0.1');
    context.onTestFinished(() => void server.close());
    await once(server, 'listening');
    startIlmesh(context, ['head', '--listen', 0], {
      env: { ILMESH_REDIS: `REDISS://:50%off@localhost:${server.address().port}` },
    });
    context.expect(await named).toBe('localhost');
  });
});

test('a password may have a stray %, and a URL that cannot be meant is refused without being repeated', () => {
  const passwordOf = (text) => decodeURIComponent(parseRedisUrl(text).password);
  expect(['redis://:50%off@host', 'redis://:a%2Fb@host/2'].map(passwordOf)).toEqual(['50%off', 'a/b']);
  for (const text of [
    'redis://me:12/hunter2@host',
    'redis://me:12#hunter2@host',
    'http://:hunter2@host',
    'redis:hunter2',
  ])
    expect(() => parseRedisUrl(text)).toThrow(/^--redis must be a URL(?!.*hunter2)/);
});
