// The part of `libSystem.Security.Cryptography.Native.OpenSsl` that hashes and makes random numbers.

import { createHmac, hash, pbkdf2, randomBytes } from 'node:crypto';
import { DIGESTS, DIGESTS_BY_NAME, type DigestAlgorithm } from '../../../runtime/services/digests.ts';
import type { Steps } from '../../../runtime/steps.ts';
import type { Vm } from '../../../runtime/vm.ts';
import type { NativeTable } from '../../members.ts';
import { writeInt32 } from '../buffers.ts';
import { idOf, ownedHandle, ownerOf } from '../owned-handles.ts';

const SUCCESS = 1;
const MAX_UPDATE_SIZE = 1 << 20;

const algorithmOf = (handle: number): DigestAlgorithm => DIGESTS[handle - 1];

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

export const DIGEST_NATIVES: NativeTable = {
  ...Object.fromEntries(
    Object.keys(DIGESTS_BY_NAME).map((name, index) => [`CryptoNative_Evp${name}`, () => index + 1]),
  ),
  CryptoNative_EvpShake128: () => 0,
  CryptoNative_EvpShake256: () => 0,
  CryptoNative_EvpKdfFetch: lacksFeature,
  CryptoNative_EvpMacFetch: lacksFeature,
  CryptoNative_OpenSslAvailable: () => true,
  CryptoNative_EnsureOpenSslInitialized: () => 0,
  CryptoNative_GetMaxMdSize: () => Math.max(...DIGESTS.map(({ size }) => size)),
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
