// Only the processes of a run may connect to its head and its nodes.

import { once } from 'node:events';
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { credentialsFor, newSecret } from '../../src/protocol/authentication.ts';
import { dial, listen } from '../../src/protocol/link.ts';
import { PROTOCOL } from '../../src/protocol/wire.ts';
import { startRun } from '../support/command.js';
import { buildFixture } from '../support/fixtures.js';

const LISTENING = '0A';
const LOOPBACK = '0100007F';

/** The TCP addresses that a process listens on, with each host in the hexadecimal form of /proc. */
function listenersOf(pid) {
  const files = readdirSync(`/proc/${pid}/fd`).map((descriptor) => readlinkSync(`/proc/${pid}/fd/${descriptor}`));
  return readdirSync(`/proc/${pid}/net`)
    .filter((table) => /^tcp6?$/.test(table))
    .flatMap((table) => readFileSync(`/proc/${pid}/net/${table}`, 'utf8').split('\n'))
    .map((line) => line.trim().split(/\s+/))
    .filter((fields) => fields[3] === LISTENING && files.includes(`socket:[${fields[9]}]`))
    .map((fields) => fields[1].split(':'))
    .map(([host, port]) => ({ host, url: `ws://127.0.0.1:${Number.parseInt(port, 16)}` }));
}

const connect = (url, headers) => once(new WebSocket(url, PROTOCOL, { headers }), 'open');

test('a run listens on loopback only, refuses strangers, and goes on', async (context) => {
  const run = await startRun(context, [await buildFixture('Endings.cs'), '--nodes', '3', '--', 'return']);
  const listeners = run.pids.flatMap(listenersOf);
  expect(listeners.length, 'the head and the peers').toBeGreaterThanOrEqual(3);
  for (const { host, url } of listeners) {
    expect(host).toBe(LOOPBACK);
    await expect(connect(url, {})).rejects.toThrow('401');
    await expect(dial(url, newSecret())).rejects.toThrow('401');
  }
  run.proceed();
  expect(await run.ended).toEqual({ exitCode: 7, stdout: 'ready\njoined\n', stderr: '' });
});

test('the secret lets a process in, but not a web page', async () => {
  const secret = newSecret();
  const { promise: received, resolve } = Promise.withResolvers();
  const url = await listen(secret, (link) => {
    link.onMessage = resolve;
  });
  (await dial(url, secret)).send({ kind: 'greeting' });
  expect(await received).toEqual({ kind: 'greeting' });
  await connect(url, credentialsFor(secret));
  await expect(connect(url, { ...credentialsFor(secret), origin: 'http://localhost' })).rejects.toThrow('401');
});
