// Who may use a head, its agents and their nodes, and what a stranger can learn or break.

import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { describe, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { descendantsOf } from '../../scripts/processes.ts';
import { credentialsFor, newId, newSecret } from '../../src/protocol/authentication.ts';
import { encode } from '../../src/protocol/codec.ts';
import { MAX_HEAD_FRAME_BYTES } from '../../src/protocol/head-messages.ts';
import { dial } from '../../src/protocol/link.ts';
import { openWire, PROTOCOL } from '../../src/protocol/wire.ts';
import { buildFixture } from '../support/fixtures.js';
import { Network } from './network.js';
import { OFFER, OPENING } from './samples.js';
import {
  failsWith,
  freePort,
  launchAgent,
  runToEnd,
  scratchFolder,
  startAgent,
  startAgentBehind,
  startHead,
  startRedis,
  startWorkshop,
} from './support.js';

const [echo, relay] = await Promise.all(['Echo.cs', 'Relay.cs'].map(buildFixture));
const token = newSecret();
const withToken = { env: { ILMESH_TOKEN: token } };

/** `fetch` would not let a test choose these headers. */
async function statusOf(port, path, headers = {}, method = 'GET') {
  const [response] = await once(request({ host: '127.0.0.1', port, path, headers, method }).end(), 'response');
  response.resume();
  return response.statusCode;
}

const connect = (url, headers, protocol = PROTOCOL) => once(new WebSocket(url, protocol, { headers }), 'open');

async function askHead(url, ...messages) {
  const link = await dial(url, token);
  const answers = [];
  link.onMessage = (answer) => answers.push(answer);
  for (const message of messages) link.send(message);
  return answers;
}

function makeCertificate(context, signer) {
  const [cert, key] = ['cert.pem', 'key.pem'].map((name) => join(scratchFolder(context), name));
  const signing = signer ? ['-CA', signer.cert, '-CAkey', signer.key] : [];
  const options = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj';
  const paths = ['-addext', 'subjectAltName=IP:127.0.0.1', '-out', cert, '-keyout', key];
  execFileSync('openssl', [...options.split(' '), `/CN=${newId()}`, ...signing, ...paths], { stdio: 'ignore' });
  return { cert, key };
}

describe.concurrent('the token', () => {
  test.for([
    ['head', '--listen', '0.0.0.0:0'],
    ['node', '--head', 'ws://127.0.0.1:1', '--listen', '0.0.0.0'],
  ])('is needed for a %s that listens beyond loopback', async (args, context) => {
    const stderr = context.expect.stringContaining('needs a token');
    context.expect(await runToEnd(context, args)).toMatchObject({ exitCode: 2, stderr });
  });

  test('guards every link and every route but /healthz, and shows nowhere', async (context) => {
    const { expect } = context;
    const file = join(scratchFolder(context), 'token');
    writeFileSync(file, `${token}\n`);
    const redis = await startRedis(context);
    const head = await startHead(context, ['--redis', redis.url], withToken);
    const nodePort = await freePort();
    const agent = await startAgent(context, head.url, ['--node-ports', `${nodePort}-${nodePort}`], withToken);
    const run = await startWorkshop(context, head.url, ['--token-file', file]);

    expect(await statusOf(head.port, '/healthz')).toBe(200);
    for (const path of ['/', '/status', '/metrics', '/nothing']) {
      expect(await statusOf(head.port, path), path).toBe(401);
      expect(await statusOf(head.port, path, credentialsFor('guess')), path).toBe(401);
    }
    expect(await statusOf(head.port, '/status', { authorization: `Basic ${btoa(`anyone:${token}`)}` })).toBe(200);
    expect(await statusOf(head.port, '/status', credentialsFor(token), 'POST')).toBe(405);
    const wrong = { env: { ILMESH_TOKEN: 'guess' } };
    const refusal = failsWith(/refused.*: the token is wrong/);
    expect(await launchAgent(context, head.url, [], wrong).ended).toMatchObject(refusal);
    expect(await runToEnd(context, ['run', echo, '--head', head.url], wrong)).toMatchObject(refusal);
    expect(await runToEnd(context, ['status', '--head', head.url])).toMatchObject(failsWith(/a token is needed/));

    // Even its holder has no part in another's run.
    const { id } = (await head.status()).runs[0];
    for (const url of [`ws://127.0.0.1:${nodePort}/0/99`, `${head.url}/runs/${id}/nodes/1`])
      await expect(dial(url, token)).rejects.toThrow('401');
    const { version, code } = (await head.status()).head;
    const sha256 = createHash('sha256')
      .update(readFileSync(await buildFixture('Workshop.cs')))
      .digest('hex');
    const offer = { ...OFFER, version, code, isResumed: true, isDraining: true, nodes: [] };
    const answers = [
      await askHead(`${head.url}/runs/${id}`, { ...OPENING, version, code, isResumed: true }),
      await askHead(`${head.url}/hosts`, offer, { kind: 'read', ticket: 0, run: id, sha256, offset: 0 }),
    ];
    await expect
      .poll(() => answers, { timeout: 30_000 })
      .toMatchObject([[{ reason: 'another run has that id' }], [{}, { bytes: 'this host has no part in the run' }]]);

    const pids = [head, agent, run].flatMap(({ child }) => [child.pid, ...descendantsOf(child.pid)]);
    const texts = [
      ...pids.map((pid) => readFileSync(`/proc/${pid}/cmdline`, 'utf8')),
      readFileSync(`/proc/${agent.nodePids()[0]}/environ`, 'utf8'),
      execFileSync('redis-cli', ['-p', `${redis.port}`, 'hgetall', 'ilmesh:v1:live'], { encoding: 'utf8' }),
      JSON.stringify([head.output, agent.output, await head.status()]),
    ];
    expect(texts.at(-2)).toContain('Workshop.dll');
    expect(texts.filter((text) => text.includes(token))).toEqual([]);
    await run.endsRight();
  });
});

describe.concurrent('a head without a token', () => {
  test('cannot be used by a web page', async (context) => {
    const { expect } = context;
    const { port, url } = await startHead(context);
    expect(await statusOf(port, '/status')).toBe(200);
    expect(await statusOf(port, '/status', { origin: `http://127.0.0.1:${port}` })).toBe(200);
    for (const headers of [
      { origin: 'http://elsewhere.example' },
      { origin: 'http://127.0.0.1:1' },
      { origin: 'null' },
      { 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'no-cors' },
      { host: `rebound.example:${port}` },
    ])
      expect(await statusOf(port, '/status', headers), JSON.stringify(headers)).toBe(403);
    // Behind a proxy, the page's own address is not the head's.
    const proxied = { origin: 'https://jobs.example' };
    expect(await statusOf(port, '/status', { ...proxied, 'sec-fetch-site': 'same-origin' })).toBe(200);
    expect(await statusOf(port, '/dashboard/main.ts', proxied)).toBe(200);
    expect(await statusOf(port, '/cancel?id=0', { origin: `http://127.0.0.1:${port}` }, 'POST')).toBe(403);
    expect(await statusOf(port, '/cancel?id=0')).toBe(405);
    for (const path of ['/hosts', `/runs/${newId()}`])
      await expect(connect(url + path, { origin: `http://127.0.0.1:${port}` })).rejects.toThrow('403');
  });

  test('closes a link that sends too much or nonsense, and goes on', async (context) => {
    const head = await startHead(context);
    await startAgent(context, head.url);
    const { version, code } = (await head.status()).head;
    const frames = [
      Buffer.alloc(MAX_HEAD_FRAME_BYTES + 1),
      Buffer.alloc(100_000, 0x91),
      Buffer.alloc(0),
      'text',
      ...[null, { kind: 'locate', ticket: 0, id: 1 }, { ...OFFER, version, code, cores: -1 }].map((message) =>
        encode(message),
      ),
    ];
    for (const path of ['/hosts', `/runs/${newId()}`]) {
      for (const frame of frames) {
        const socket = new WebSocket(head.url + path, PROTOCOL).on('error', () => {});
        socket.on('open', () => socket.send(frame));
        await new Promise((resolve) => socket.on('close', resolve));
      }
    }
    // An agent passes a plan on without reading much of it.
    for (const plan of ['nonsense', '{"shipped":{}}']) {
      const answers = await askHead(`${head.url}/runs/${newId()}`, { ...OPENING, version, code, plan });
      await context.expect.poll(() => answers.at(-1)?.nodes[0].end, { timeout: 60_000 }).toBeDefined();
    }
    context
      .expect(await runToEnd(context, ['run', echo, '--head', head.url, '--', 'well']))
      .toMatchObject({ stdout: '[well]\n' });
  });
});

describe.concurrent('a host is refused as it joins, with the cause,', () => {
  test('if the head cannot reach the address that it advertises', async (context) => {
    const head = await startHead(context);
    const { ended } = launchAgent(context, head.url, ['--advertise', '127.0.0.3']);
    context.expect(await ended).toMatchObject(failsWith(/cannot reach this host at 127\.0\.0\.3:\d+: ECONNREFUSED/));
    context.expect((await head.status()).hosts).toEqual([]);
  });

  test('if it is of other code or another protocol', async (context) => {
    const { expect } = context;
    const head = await startHead(context);
    const answers = await askHead(`${head.url}/hosts`, { ...OFFER, version: '0.0.1' });
    await expect
      .poll(() => answers[0]?.reason, { timeout: 30_000 })
      .toMatch(/its version is .*, and this one's is 0\.0\.1/);

    const { version, code } = (await head.status()).head;
    const [rebuilt, renamed] = await Promise.all(
      [{ version }, { code, isResumed: true }].map((build) => askHead(`${head.url}/hosts`, { ...OFFER, ...build })),
    );
    await expect
      .poll(() => [rebuilt[0], renamed[0]], { timeout: 30_000 })
      .toMatchObject([
        { reason: expect.stringMatching(/its code is \w+, and this one's is f+,/) },
        { kind: 'accepted' },
      ]);

    // The relay makes the agent seem to speak a later protocol.
    const network = new Network(context);
    network.change = (bytes) =>
      Buffer.from(bytes.toString('latin1').replace(`: ${PROTOCOL}\r`, ': ilmesh.99\r'), 'latin1');
    const { ended } = launchAgent(context, `ws://127.0.0.1:${await network.relay(head.port)}`);
    expect(await ended).toMatchObject(failsWith(`refused this host: it speaks the protocol version ${PROTOCOL}`));
  });
});

describe.concurrent('with wss://', () => {
  test('no link shows the token, the program or its data', async (context) => {
    const { expect } = context;
    const { cert, key } = makeCertificate(context);
    const head = await startHead(context, ['--tls-cert', cert, '--tls-key', key], withToken);
    const network = new Network(context);
    network.recording = [];
    await startAgentBehind(context, network, head, ['--tls-ca', cert], withToken);
    const url = `wss://127.0.0.1:${await network.relay(head.port)}`;
    const outcome = await runToEnd(context, ['run', relay, '--head', url, '--tls-ca', cert, '--', 4], withToken);
    expect(outcome).toEqual({ exitCode: 0, stdout: '0\n2\n', stderr: '1\n3\n' });
    const seen = Buffer.concat(network.recording);
    expect(seen.length).toBeGreaterThan(1e6);
    expect([token, 'Bearer', 'Relay', 'startThread'].filter((text) => seen.includes(text))).toEqual([]);

    expect(await runToEnd(context, ['status', '--head', url, '--tls-ca', cert], withToken)).toMatchObject({
      exitCode: 0,
    });
    expect(await launchAgent(context, url, [], withToken).ended).toMatchObject(failsWith(/certificate is not trusted/));
  });

  test('the signer need not be a root, and a file without a certificate is named', async (context) => {
    const { expect } = context;
    const middle = makeCertificate(context, makeCertificate(context));
    const { cert, key } = makeCertificate(context, middle);
    const { url } = await startHead(context, ['--tls-cert', cert, '--tls-key', key]);
    const status = (file) => runToEnd(context, ['status', '--head', url, '--tls-ca', file]);
    expect(await status(middle.cert)).toMatchObject({ exitCode: 0 });
    await startAgent(context, url, ['--tls-ca', middle.cert]);
    expect(await status(key)).toMatchObject(failsWith(`--tls-ca ${key} has no certificate`));
    const empty = await runToEnd(context, ['head', '--listen', 0, '--tls-cert', '/dev/null', '--tls-key', key]);
    expect(empty).toMatchObject(failsWith('--tls-cert /dev/null has no certificate'));
  });

  test("a node does not give the run's secret to a server that only has a certificate", async (context) => {
    const { cert, key } = makeCertificate(context);
    const server = createServer({ cert: readFileSync(cert), key: readFileSync(key) });
    new WebSocketServer({ server });
    context.onTestFinished(() => void server.close());
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const opening = openWire(`wss://127.0.0.1:${server.address().port}`, { secret: token, trust: 'secret' });
    await context.expect(opening).rejects.toThrow();
  });
});
