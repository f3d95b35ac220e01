import { expect, test } from 'vitest';
import { newSecret } from '../../src/protocol/authentication.ts';
import { listenForWires, ON_LOOPBACK, openWire } from '../../src/protocol/wire.ts';

/** More than `ws` buffers by default. On a slow network each read is one packet, so a few hundred megabytes do that. */
const CHUNK_COUNT = 300_000;

test.for(['dialling', 'listening'])('the %s end takes a frame that comes in very many reads', async (end) => {
  const secret = newSecret();
  const accepted = Promise.withResolvers();
  const dialling = await openWire(await listenForWires(secret, ON_LOOPBACK, accepted.resolve), { secret });
  const wires = { dialling, listening: await accepted.promise };
  const received = new Promise((resolve) => wires[end].start(resolve, resolve));

  // A binary frame with a 64-bit length. One from the dialling end has a mask, here of zeros.
  const isMasked = end === 'listening';
  const header = Buffer.alloc(isMasked ? 14 : 10);
  header.set([0x82, isMasked ? 0xff : 0x7f]);
  header.writeBigUInt64BE(BigInt(CHUNK_COUNT), 2);
  // The kernel would merge small writes, so the reads are made here.
  for (const chunk of [header, ...Array(CHUNK_COUNT).fill(Buffer.of(7))]) wires[end].transport.emit('data', chunk);

  expect((await received)?.equals(Buffer.alloc(CHUNK_COUNT, 7))).toBe(true);
  for (const wire of Object.values(wires)) wire.destroy();
});
