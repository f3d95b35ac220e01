// AES, ChaCha20-Poly1305, triple DES, DES and RC2.

import type { Outcome } from '../../../runtime/services/openssl/ciphers.ts';
import type { Steps } from '../../../runtime/steps.ts';
import type { Vm } from '../../../runtime/vm.ts';
import type { NativeTable } from '../../members.ts';
import { writeInt32 } from '../buffers.ts';
import { idOf, ownedHandle, ownerOf } from '../owned-handles.ts';
import { recordError } from './errors.ts';

const AES_MODES = { Ecb: 'ecb', Cbc: 'cbc', Gcm: 'gcm', Ccm: 'ccm', Cfb8: 'cfb8', Cfb128: 'cfb' };

/** OpenSSL's names, by the end of the entry point that names each. A cipher's handle is its place here, from 1. */
const CIPHERS: Readonly<Record<string, string>> = {
  ...Object.fromEntries(
    [128, 192, 256].flatMap((bits) =>
      Object.entries(AES_MODES).map(([mode, name]) => [`Aes${bits}${mode}`, `aes-${bits}-${name}`]),
    ),
  ),
  ChaCha20Poly1305: 'chacha20-poly1305',
  Des3Cbc: 'des-ede3-cbc',
  Des3Ecb: 'des-ede3',
  Des3Cfb8: 'des-ede3-cfb8',
  Des3Cfb64: 'des-ede3-cfb',
  DesCbc: 'des-cbc',
  DesEcb: 'des-ecb',
  DesCfb8: 'des-cfb8',
  RC2Cbc: 'rc2-cbc',
  RC2Ecb: 'rc2-ecb',
};
const Control = { setNonceSize: 0x9, getTag: 0x10, setTag: 0x11 } as const;

function* settle<Value>(vm: Vm, request: Steps<Outcome<Value>>): Steps<Value | undefined> {
  const { value, error } = yield* request;
  recordError(vm, error);
  return value;
}

function* bytesOrNull(vm: Vm, address: number, size: number): Steps<Buffer | null> {
  return address === 0 ? null : yield* vm.readBytes(address, size);
}

function* create(vm: Vm, cipher: number, keyBits = 0, direction = 0): Steps<number> {
  const { self } = vm.cluster;
  const id = yield* settle(
    vm,
    vm.services.ask(self, 'createCipher', Object.values(CIPHERS)[cipher - 1], keyBits, direction),
  );
  return id ? ownedHandle(self, id) : 0;
}

const close = (vm: Vm, handle: number): void => vm.services.notify(ownerOf(handle), 'closeCipher', idOf(handle));

function* setKey(vm: Vm, handle: number, key: number, nonce: number, direction: number): Steps<boolean> {
  const [node, id] = [ownerOf(handle), idOf(handle)];
  const { keySize, nonceSize } = yield* vm.services.ask(node, 'describeCipher', id);
  const [keyBytes, nonceBytes] = [yield* bytesOrNull(vm, key, keySize), yield* bytesOrNull(vm, nonce, nonceSize)];
  return (yield* settle(vm, vm.services.ask(node, 'keyCipher', id, keyBytes, nonceBytes, direction))) === true;
}

function* control(vm: Vm, handle: number, command: number, address: number, size: number): Steps<boolean> {
  const given = yield* bytesOrNull(vm, address, size);
  const bytes = yield* settle(
    vm,
    vm.services.ask(ownerOf(handle), 'controlCipher', idOf(handle), command, size, given),
  );
  if (bytes && command === Control.getTag) yield* vm.writeBytes(address, bytes);
  return bytes !== undefined;
}

function* deliver(vm: Vm, request: Steps<Outcome<Uint8Array>>, output: number, length: number): Steps<boolean> {
  const bytes = yield* settle(vm, request);
  if (bytes) yield* vm.writeBytes(output, bytes);
  yield* writeInt32(vm, length, bytes?.length ?? 0);
  return bytes !== undefined;
}

const setNonceSize = (vm: Vm, handle: number, size: number) => control(vm, handle, Control.setNonceSize, 0, size);
const getTag = (vm: Vm, handle: number, tag: number, size: number) => control(vm, handle, Control.getTag, tag, size);
const setTag = (vm: Vm, handle: number, tag: number, size: number) => control(vm, handle, Control.setTag, tag, size);

export const CIPHER_NATIVES: NativeTable = {
  ...Object.fromEntries(Object.keys(CIPHERS).map((name, index) => [`CryptoNative_Evp${name}`, () => index + 1])),
  CryptoNative_RegisterLegacyAlgorithms: () => {},
  CryptoNative_EvpCipherCreatePartial: (vm, cipher: number) => create(vm, cipher),
  CryptoNative_EvpCipherCreate2: function* (
    vm,
    cipher: number,
    key: number,
    keyBits: number,
    nonce: number,
    direction: number,
  ) {
    const handle = yield* create(vm, cipher, keyBits, direction);
    if (handle === 0 || (yield* setKey(vm, handle, key, nonce, direction))) return handle;
    close(vm, handle);
    return 0;
  },
  CryptoNative_EvpCipherDestroy: close,
  CryptoNative_EvpCipherSetKeyAndIV: setKey,
  CryptoNative_EvpCipherReset: (vm, handle: number, nonce: number) => setKey(vm, handle, 0, nonce, -1),
  CryptoNative_EvpCipherCtxSetPadding: (vm, handle: number, isPadded: number) =>
    settle(vm, vm.services.ask(ownerOf(handle), 'padCipher', idOf(handle), isPadded)),
  CryptoNative_EvpCipherUpdate: function* (
    vm,
    handle: number,
    output: number,
    length: number,
    input: number,
    size: number,
  ) {
    const bytes = yield* bytesOrNull(vm, input, size);
    const request = vm.services.ask(ownerOf(handle), 'updateCipher', idOf(handle), bytes, size, output !== 0);
    return yield* deliver(vm, request, output, length);
  },
  CryptoNative_EvpCipherFinalEx: (vm, handle: number, output: number, length: number) =>
    deliver(vm, vm.services.ask(ownerOf(handle), 'finishCipher', idOf(handle)), output, length),
  CryptoNative_EvpCipherSetGcmNonceLength: setNonceSize,
  CryptoNative_EvpCipherSetCcmNonceLength: setNonceSize,
  CryptoNative_EvpCipherGetGcmTag: getTag,
  CryptoNative_EvpCipherGetCcmTag: getTag,
  CryptoNative_EvpCipherGetAeadTag: getTag,
  CryptoNative_EvpCipherSetGcmTag: setTag,
  CryptoNative_EvpCipherSetCcmTag: setTag,
  CryptoNative_EvpCipherSetAeadTag: setTag,
};
