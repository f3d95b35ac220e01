// Hashes and HMACs that are under way. Each lives on the node that made it.

import { createHash, type Hash, hash } from 'node:crypto';
import { HandleTable } from './handle-table.ts';

export interface DigestAlgorithm {
  readonly name: string;
  readonly size: number;
  readonly blockSize: number;
}

/** Node's `Hmac` cannot be copied or read midway, so an HMAC is kept as its two hashes (RFC 2104). */
interface Digest {
  readonly start: Hash;
  readonly outer: Hash | undefined;
  running: Hash;
}

const INNER_PAD = 0x36;
const OUTER_PAD = 0x5c;

function createDigest({ name, blockSize }: DigestAlgorithm, key: Uint8Array | undefined): Digest {
  if (!key) return { start: createHash(name), outer: undefined, running: createHash(name) };
  const block = new Uint8Array(blockSize);
  block.set(key.length > blockSize ? hash(name, key, 'buffer') : key);
  const [start, outer] = [INNER_PAD, OUTER_PAD].map((pad) => createHash(name).update(block.map((byte) => byte ^ pad)));
  return { start, outer, running: start.copy() };
}

export function createDigestServices() {
  const digests = new HandleTable<Digest>();
  return {
    createDigest: (algorithm: DigestAlgorithm, key: Uint8Array | undefined): number =>
      digests.add(createDigest(algorithm, key)),
    copyDigest: (id: number): number => digests.add({ ...digests.get(id), running: digests.get(id).running.copy() }),
    updateDigest: (id: number, bytes: Uint8Array): void => void digests.get(id).running.update(bytes),
    /** The value so far. */
    readDigest: (id: number): Uint8Array => {
      const { running, outer } = digests.get(id);
      const inner = running.copy().digest();
      return outer ? outer.copy().update(inner).digest() : inner;
    },
    resetDigest: (id: number): void => {
      const digest = digests.get(id);
      digest.running = digest.start.copy();
    },
    closeDigest: (id: number): void => void digests.delete(id),
  };
}
