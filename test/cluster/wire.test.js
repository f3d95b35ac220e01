// Links and their decoders, in one process. ILMESH_FUZZ_CASES chooses how many damaged frames are tried.

import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { parseFromAgent, parseFromNode, parseFromOrigin } from '../../head/schemas.ts';
import { newSecret } from '../../src/protocol/authentication.ts';
import { decode, decodeWithinLimits, encode } from '../../src/protocol/codec.ts';
import { ResumableLink } from '../../src/protocol/resumable-link.ts';
import { listenForWires, ON_LOOPBACK, openWire } from '../../src/protocol/wire.ts';
import { seededRandom } from '../support/random.js';
import { Network } from './network.js';
import { FROM_AGENT, FROM_NODE, FROM_ORIGIN } from './samples.js';
import { eventually } from './support.js';

const CASES = Number(process.env.ILMESH_FUZZ_CASES ?? 10_000);

/** The first bytes of MessagePack's longest values, and of msgpackr's own extensions. */
const TOKENS = [
  'c1',
  'c6ffffffff',
  'dbffffffff',
  'ddffffffff',
  'dfffffffff',
  'dc7fff',
  'cb7ff8',
  'cf',
  'd47240',
  'd46500',
  'd47800',
  'd47300',
  'd669',
  'd670',
  'd662',
  'c70374',
  'c71042',
  'd7ff',
  'a95f5f70726f746f5f5f',
].map((hex) => Buffer.from(hex, 'hex'));

const FROM_PEER = [
  { kind: 'heartbeat', runnable: 1, heapBytes: 1 << 25, sentMs: 1234.5, echoMs: undefined },
  { kind: 'invalidate', ticket: 4, ids: [257, 513], versions: [3, 9] },
  { kind: 'served', ticket: 2, result: [2n ** 62n, 'text ☃', new Uint8Array(40)] },
  {
    kind: 'work',
    isPinned: false,
    parcel: { rows: ['l"a"', [257, 0, 1, 0, 77, Buffer.alloc(16)]], keys: ['["vector"]'], needs: [] },
  },
];

const SAMPLES = [
  [FROM_NODE, parseFromNode],
  [FROM_ORIGIN, parseFromOrigin],
  [FROM_AGENT, parseFromAgent],
  [FROM_PEER, undefined],
].flatMap(([messages, parse]) => messages.map((message) => ({ message, parse, bytes: Buffer.from(encode(message)) })));

function mutate(original, random) {
  let bytes = Buffer.from(original);
  for (let count = 1 + random(3); count > 0; count--) {
    const at = random(bytes.length + 1);
    const other = SAMPLES[random(SAMPLES.length)].bytes;
    const [inserted, removed] = [
      [[bytes[at] ^ (1 << random(8))], 1],
      [[random(256)], 1],
      [[], 1 + random(8)],
      [[], bytes.length],
      [TOKENS[random(TOKENS.length)], random(3)],
      [other.subarray(random(other.length)), random(40)],
    ][random(6)];
    bytes = Buffer.concat([bytes.subarray(0, at), Buffer.from(inserted), bytes.subarray(at + removed)]);
  }
  return bytes;
}

test('a damaged frame is refused or is a valid message, and leaves no trace in the decoder', () => {
  const outcomes = { refused: 0, accepted: 0 };
  for (let seed = 0; seed < CASES; seed++) {
    const random = seededRandom(seed);
    const { parse, bytes } = SAMPLES[random(SAMPLES.length)];
    const damaged = mutate(bytes, random);
    let message;
    try {
      message = parse ? parse(decodeWithinLimits(damaged)) : decode(damaged);
      outcomes.accepted++;
    } catch (error) {
      if (!(error instanceof Error)) expect.fail(`seed ${seed} threw ${error}`);
      outcomes.refused++;
    }
    // What the head accepts, it must be able to pass on and to store.
    if (parse && message)
      expect(JSON.stringify(parse(decodeWithinLimits(encode(message)))), `seed ${seed}`).toBe(JSON.stringify(message));
    if (!encode(decode(bytes)).equals(bytes)) expect.fail(`seed ${seed} changed how a good frame is read`);
  }
  expect(Object.keys(Object.prototype)).toEqual([]);
  expect(Math.min(outcomes.refused, outcomes.accepted)).toBeGreaterThan(CASES / 100);
});

test('the head accepts each of its messages whole', () => {
  for (const { message, parse, bytes } of SAMPLES) if (parse) expect(parse(decodeWithinLimits(bytes))).toEqual(message);
});

test.for([
  ['nested too deeply', Buffer.alloc(100_000, 0x91)],
  ['too many values', encode(new Array(600_000).fill({}))],
  ['an extension type', encode([new Date()])],
])('a frame from outside the run is refused for "%s"', ([reason, bytes]) => {
  expect(() => decodeWithinLimits(bytes)).toThrow(reason);
});

async function linkedPair(context) {
  const secret = newSecret();
  const network = new Network(context);
  const [near, far] = [new ResumableLink(60_000), new ResumableLink(60_000)];
  const url = await listenForWires(secret, ON_LOOPBACK, (wire) => far.wire.attach(wire));
  const port = await network.relay(Number(new URL(url).port));
  near.wire.dial(() => openWire(`ws://127.0.0.1:${port}`, { secret }));
  for (const link of [near, far]) context.onTestFinished(() => link.end());
  return { network, near, far };
}

test('a link that keeps breaking delivers each message once, in order', async (context) => {
  const { network, near, far } = await linkedPair(context);
  const random = seededRandom(1);
  const ends = [near, far].map((link) => ({ link, sent: [], received: [] }));
  for (const { link, received } of ends) link.onMessage = ([number, bytes]) => received.push([number, bytes.length]);
  while (network.connectionCount < 8) {
    const { link, sent } = ends[random(2)];
    for (let count = random(100); count > 0; count--) {
      const size = random(200) === 0 ? random(300_000) : random(50);
      link.send([sent.length, Buffer.alloc(size)]);
      sent.push([sent.length, size]);
    }
    const fault = random(40);
    if (fault === 0) network.goDown();
    await delay(5);
    network.comeBack();
    if (fault < 2) network.reset();
  }
  await eventually(() =>
    expect(ends.map(({ received }) => received.length)).toEqual([ends[1].sent.length, ends[0].sent.length]),
  );
  expect([ends[0].received, ends[1].received]).toEqual([ends[1].sent, ends[0].sent]);
});

test.for([
  ['too short', '0000'],
  ['acknowledging what was never sent', '05000000'],
  ['cut off', '0000000092a1'],
])('a frame that is %s ends the link, and says so', async ([, hex], context) => {
  const { near, far } = await linkedPair(context);
  const lost = new Promise((resolve) => {
    far.onLost = resolve;
  });
  await eventually(() => expect(near.wire.current).toBeDefined());
  near.wire.current.send(Buffer.from(hex, 'hex'));
  expect((await lost).message).toMatch(/damaged message/);
});
