// Hashes and HMACs that are under way. Each lives on the node that made it.

import { createHash, type Hash, hash } from 'node:crypto';
import { HandleTable } from './handle-table.ts';

export interface DigestAlgorithm {
  readonly name: string;
  readonly size: number;
  readonly blockSize: number;
}

/** By the end of the entry point that names each. An algorithm's handle is its place here, from 1. */
export const DIGESTS_BY_NAME: Readonly<Record<string, DigestAlgorithm>> = {
  Md5: { name: 'md5', size: 16, blockSize: 64 },
  Sha1: { name: 'sha1', size: 20, blockSize: 64 },
  Sha256: { name: 'sha256', size: 32, blockSize: 64 },
  Sha384: { name: 'sha384', size: 48, blockSize: 128 },
  Sha512: { name: 'sha512', size: 64, blockSize: 128 },
  Sha3_256: { name: 'sha3-256', size: 32, blockSize: 136 },
  Sha3_384: { name: 'sha3-384', size: 48, blockSize: 104 },
  Sha3_512: { name: 'sha3-512', size: 64, blockSize: 72 },
};
export const DIGESTS = Object.values(DIGESTS_BY_NAME);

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
