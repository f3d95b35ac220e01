// The part of `libSystem.Security.Cryptography.Native.OpenSsl` that hashes and makes random numbers.

import { createHmac, hash, pbkdf2, randomBytes } from 'node:crypto';
import type { DigestAlgorithm } from '../../runtime/services/digests.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { NativeTable } from '../members.ts';
import { writeInt32 } from './buffers.ts';
import { idOf, ownedHandle, ownerOf } from './owned-handles.ts';

/** By the end of the entry point that names each. An algorithm's handle is its place here, from 1. */
const ALGORITHMS: Readonly<Record<string, DigestAlgorithm>> = {
  Md5: { name: 'md5', size: 16, blockSize: 64 },
  Sha1: { name: 'sha1', size: 20, blockSize: 64 },
  Sha256: { name: 'sha256', size: 32, blockSize: 64 },
  Sha384: { name: 'sha384', size: 48, blockSize: 128 },
  Sha512: { name: 'sha512', size: 64, blockSize: 128 },
  Sha3_256: { name: 'sha3-256', size: 32, blockSize: 136 },
  Sha3_384: { name: 'sha3-384', size: 48, blockSize: 104 },
  Sha3_512: { name: 'sha3-512', size: 64, blockSize: 72 },
};
const ALGORITHM_LIST = Object.values(ALGORITHMS);
const SUCCESS = 1;
const MAX_UPDATE_SIZE = 1 << 20;

const algorithmOf = (handle: number): DigestAlgorithm => ALGORITHM_LIST[handle - 1];

function* create(vm: Vm, algorithm: number, key?: Uint8Array): Steps<number> {
  const { self } = vm.cluster;
  return ownedHandle(self, yield* vm.services.ask(self, 'createDigest', algorithmOf(algorithm), key));
}

function* copy(vm: Vm, handle: number): Steps<number> {
  return ownedHandle(ownerOf(handle), yield* vm.services.ask(ownerOf(handle), 'copyDigest', idOf(handle)));
}

function* update(vm: Vm, handle: number, address: number, size: number): Steps<number> {
  for (let done = 0; done < size; done += MAX_UPDATE_SIZE) {
    const bytes = yield* vm.readBytes(address + done, Math.min(size - done, MAX_UPDATE_SIZE));
    yield* vm.services.ask(ownerOf(handle), 'updateDigest', idOf(handle), bytes);
  }
  return SUCCESS;
}

function* deliver(vm: Vm, digest: Uint8Array, output: number, outputSize: number): Steps<number> {
  yield* vm.writeBytes(output, digest);
  yield* writeInt32(vm, outputSize, digest.length);
  return SUCCESS;
}

function* read(vm: Vm, handle: number, output: number, outputSize: number): Steps<number> {
  return yield* deliver(vm, yield* vm.services.ask(ownerOf(handle), 'readDigest', idOf(handle)), output, outputSize);
}

function* reset(vm: Vm, handle: number): Steps<number> {
  yield* vm.services.ask(ownerOf(handle), 'resetDigest', idOf(handle));
  return SUCCESS;
}

const close = (vm: Vm, handle: number): void => vm.services.notify(ownerOf(handle), 'closeDigest', idOf(handle));

/** It is slow on purpose, so it runs off the node's thread. */
function* deriveKey(
  vm: Vm,
  password: number,
  passwordSize: number,
  salt: number,
  saltSize: number,
  iterations: number,
  algorithm: number,
  output: number,
  size: number,
): Steps<number> {
  const secret = yield* vm.readBytes(password, passwordSize);
  const salted = yield* vm.readBytes(salt, saltSize);
  const key = yield* vm.scheduler.waitUntil<Buffer | undefined>('block', (done) =>
    pbkdf2(secret, salted, iterations, size, algorithmOf(algorithm).name, (_, result) => done(result)),
  );
  if (key) yield* vm.writeBytes(output, key);
  return key ? SUCCESS : 0;
}

/** Told that OpenSSL lacks an algorithm, the library uses its own code, or reports it as not supported. */
function* lacksFeature(vm: Vm, _name: number, hasFeature: number): Steps<number> {
  yield* writeInt32(vm, hasFeature, 0);
  return 0;
}

export const CRYPTOGRAPHY_NATIVES: NativeTable = {
  ...Object.fromEntries(Object.keys(ALGORITHMS).map((name, index) => [`CryptoNative_Evp${name}`, () => index + 1])),
  CryptoNative_EvpShake128: () => 0,
  CryptoNative_EvpShake256: () => 0,
  CryptoNative_EvpKdfFetch: lacksFeature,
  CryptoNative_EvpMacFetch: lacksFeature,
  CryptoNative_OpenSslAvailable: () => true,
  CryptoNative_EnsureOpenSslInitialized: () => 0,
  // Nothing here leaves an error in OpenSSL's queue.
  CryptoNative_ErrClearError: () => 0,
  CryptoNative_GetMaxMdSize: () => Math.max(...ALGORITHM_LIST.map(({ size }) => size)),
  CryptoNative_EvpMdSize: (_, algorithm: number) => algorithmOf(algorithm).size,
  CryptoNative_EvpMdCtxCreate: (vm, algorithm: number) => create(vm, algorithm),
  CryptoNative_EvpMdCtxCopyEx: copy,
  CryptoNative_EvpMdCtxDestroy: close,
  CryptoNative_EvpDigestUpdate: update,
  CryptoNative_EvpDigestCurrent: read,
  CryptoNative_EvpDigestFinalEx: read,
  CryptoNative_EvpDigestReset: reset,
  CryptoNative_EvpDigestOneShot: function* (
    vm,
    algorithm: number,
    source: number,
    size: number,
    output: number,
    outputSize: number,
  ) {
    return yield* deliver(
      vm,
      hash(algorithmOf(algorithm).name, yield* vm.readBytes(source, size), 'buffer'),
      output,
      outputSize,
    );
  },
  CryptoNative_HmacCreate: function* (vm, key: number, keySize: number, algorithm: number) {
    return yield* create(vm, algorithm, yield* vm.readBytes(key, keySize));
  },
  CryptoNative_HmacCopy: copy,
  CryptoNative_HmacDestroy: close,
  CryptoNative_HmacUpdate: update,
  CryptoNative_HmacCurrent: read,
  CryptoNative_HmacFinal: read,
  CryptoNative_HmacReset: reset,
  CryptoNative_HmacOneShot: function* (
    vm,
    algorithm: number,
    key: number,
    keySize: number,
    source: number,
    size: number,
    output: number,
    outputSize: number,
  ) {
    const hmac = createHmac(algorithmOf(algorithm).name, yield* vm.readBytes(key, keySize));
    return yield* deliver(vm, hmac.update(yield* vm.readBytes(source, size)).digest(), output, outputSize);
  },
  CryptoNative_Pbkdf2: deriveKey,
  CryptoNative_GetRandomBytes: function* (vm, output: number, size: number) {
    yield* vm.writeBytes(output, randomBytes(size));
    return SUCCESS;
  },
};
