// Starts heads, agents, runs and Redis servers as real processes, and ends them with the test.

import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { descendantsOf, isRunning } from '../../scripts/processes.ts';
import { LAUNCHER } from '../../scripts/programs/execution.ts';
import { newId } from '../../src/protocol/authentication.ts';
import { dial } from '../../src/protocol/link.ts';
import { buildFixture } from '../support/fixtures.js';
import { OPENING } from './samples.js';

const PATIENCE_MS = 240_000;
let workshop;

export const eventually = (check, timeout = PATIENCE_MS) => vi.waitFor(check, { timeout, interval: 50 });

export function scratchFolder({ onTestFinished }) {
  const folder = mkdtempSync(join(tmpdir(), 'ilmesh-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

export function signal(pid, name) {
  try {
    process.kill(pid, name);
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}

export function startProcess({ onTestFinished, onTestFailed }, [command, ...args], env) {
  const child = spawn(command, args, { env: { ...process.env, ILMESH_HEAD: '', ILMESH_TOKEN: '', ...env } });
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      output[stream] += text;
    });
  }
  child.stdin.on('error', () => {});
  const ended = once(child, 'close').then(([exitCode]) => ({ exitCode, ...output }));
  const hasEnded = () => child.exitCode !== null || child.signalCode !== null;
  const kill = () => {
    if (!hasEnded()) for (const pid of [child.pid, ...descendantsOf(child.pid)]) signal(pid, 'SIGKILL');
    return ended;
  };
  onTestFinished(kill);
  onTestFailed(() => console.error(`${args.join(' ')}\n${output.stdout.slice(-300)}${output.stderr.slice(-3000)}`));
  /** Waits for a pattern on a stream, and returns the match. */
  const wrote = (stream) => async (pattern) => {
    await eventually(() => expect(hasEnded() || output[stream].match(pattern), output.stderr).toBeTruthy());
    if (!output[stream].match(pattern)) await ended;
    expect(output[stream], output.stderr).toMatch(pattern);
    return output[stream].match(pattern);
  };
  return { child, output, ended, kill, printed: wrote('stdout'), logged: wrote('stderr') };
}

/** `prefix` is a command that runs it somewhere else, such as in a namespace. */
export const startIlmesh = (context, args, { env, prefix = [] } = {}) =>
  startProcess(context, [...prefix, process.execPath, LAUNCHER, ...args.map(String)], env);

export function runToEnd(context, args, options) {
  const { child, ended } = startIlmesh(context, args, options);
  child.stdin.end();
  return ended;
}

export async function startHead(context, args = [], options = {}) {
  const head = startIlmesh(context, ['head', '--listen', '127.0.0.1:0', ...args], options);
  const [, url] = await head.logged(/head ready at (\S+)/);
  const status = async () => {
    const headers = { authorization: `Bearer ${options.env?.ILMESH_TOKEN}` };
    return (await fetch(`${url.replace(/^ws/, 'http')}/status`, { headers })).json();
  };
  return { ...head, url, port: Number(new URL(url).port), status };
}

export function launchAgent(context, url, args = [], options = {}) {
  const cache = scratchFolder(context);
  return { ...startIlmesh(context, ['node', '--head', url, '--cores', 1, '--cache', cache, ...args], options), cache };
}

export async function startAgent(context, url, args, options) {
  const agent = launchAgent(context, url, args, options);
  await agent.logged(/node ready/);
  const nodePids = () => [...agent.output.stderr.matchAll(/has started as pid (\d+)/g)].map(([, pid]) => Number(pid));
  return { ...agent, nodePids };
}

/** Starts a run of fixtures/Workshop.cs, and returns once it has done a round. */
export async function startWorkshop(context, url, args = [], options = {}) {
  const folder = scratchFolder(context);
  const [report, stop] = ['report.json', 'stop'].map((name) => join(folder, name));
  workshop ??= buildFixture('Workshop.cs');
  const run = startIlmesh(
    context,
    ['run', await workshop, '--head', url, '--report', report, ...args, '--', stop],
    options,
  );
  await run.printed(/ready\n/);
  return {
    ...run,
    report: () => JSON.parse(readFileSync(report, 'utf8')),
    moreRounds: (count) => run.printed(new RegExp(`(round\n){${run.output.stdout.split('round').length + count}}`)),
    /** Lets it check its work. */
    async endsRight() {
      writeFileSync(stop, '');
      const stdout = expect.stringMatching(/^ready\n(round\n)*right\n$/);
      expect(await run.ended).toEqual({ exitCode: 0, stdout, stderr: '' });
    },
  };
}

/** Speaks to the head as the origin of a run does, with no program behind it. A run on one node begins at once. */
export async function openMockRun(head, opening = {}, token = '') {
  const id = newId();
  const { version, code } = (await head.status()).head;
  const link = await dial(`${head.url}/runs/${id}`, token);
  const answers = [];
  link.onMessage = ({ kind, ticket }) => kind === 'answer' && answers[ticket]();
  const request = (message) => new Promise((resolve) => link.send({ ...message, ticket: answers.push(resolve) - 1 }));
  link.send({ ...OPENING, version, code, nodeCount: 1, timeoutMs: PATIENCE_MS, ...opening });
  if ((opening.nodeCount ?? 1) === 1) await request({ kind: 'membership', node: 0, state: 'running' });
  return { id, send: (message) => link.send(message), end: (how) => request({ kind: 'end', ...how }) };
}

export const allGone = (pids, timeoutMs) => eventually(() => expect(pids.filter(isRunning)).toEqual([]), timeoutMs);

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

export async function startRedis(context, port, more = []) {
  context.skip(spawnSync('redis-server', ['--version']).error !== undefined, 'redis-server is not on the path');
  const chosen = port ?? (await freePort());
  const options = ['--bind', '127.0.0.1', '--port', chosen, '--save', '', '--dir', scratchFolder(context)];
  const redis = startProcess(context, ['redis-server', ...[...options, ...more].map(String)]);
  await redis.printed(/Ready to accept connections/);
  return { ...redis, port: chosen, url: `redis://127.0.0.1:${chosen}` };
}

/** Starts an agent with one core, all of whose links go through the network, its node's too. */
export async function startAgentBehind(context, network, head, args = [], options = {}) {
  const [agentPort, nodePort] = await Promise.all([freePort(), freePort()]);
  for (const port of [agentPort, nodePort]) await network.relay(port, '127.0.0.2', port);
  const url = head.url.replace(head.port, await network.relay(head.port));
  const place = ['--listen', agentPort, '--advertise', '127.0.0.2', '--node-ports', `${nodePort}-${nodePort}`];
  return startAgent(context, url, [...place, ...args], options);
}

/** What a command does when ilmesh cannot go on. */
export const failsWith = (pattern) => ({ exitCode: 125, stderr: expect.stringMatching(pattern) });
