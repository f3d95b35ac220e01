// Symmetric ciphers that are under way. Each lives on the node that made it.

import { HandleTable } from '../handle-table.ts';
import { SUCCESS } from './entries.ts';
import { Cell, call, callPointer, type Pointer, takeLastError } from './library.ts';

const KEEP_DIRECTION = -1;
const MAX_BLOCK_SIZE = 32;
const SET_RC2_KEY_BITS = 3;

/** `value` is undefined if it failed. */
export interface Outcome<Value> {
  readonly value: Value | undefined;
  readonly error: number;
}

const outcome = <Value>(result: number, value: Value): Outcome<Value> => ({
  value: result > 0 ? value : undefined,
  error: takeLastError(),
});

/** To some ciphers a null pointer means something else than no bytes, and an empty `Buffer` has no address. */
const addressable = (bytes: Uint8Array | null): Uint8Array | null => (bytes?.length === 0 ? new Uint8Array(1) : bytes);

/** Single DES and RC2, which old PKCS #12 files use. */
const LEGACY = /^(des-(?!ede)|rc2-)/;
let hasLegacyProvider = false;

/** The class library asks for the provider once in the cluster, and each node's OpenSSL needs it. */
function loadLegacyProvider(): void {
  hasLegacyProvider = true;
  callPointer('OSSL_PROVIDER_try_load', null, 'legacy', 1);
  takeLastError();
}

function start(context: Pointer, name: string, keyBits: number, direction: number): number {
  if (!hasLegacyProvider && LEGACY.test(name)) loadLegacyProvider();
  const cipher = callPointer('EVP_get_cipherbyname', name);
  return (
    cipher &&
    call('EVP_CipherInit_ex', context, cipher, null, null, null, direction) &&
    (keyBits === 0 || call('EVP_CIPHER_CTX_set_key_length', context, keyBits / 8)) &&
    (name.startsWith('rc2') ? call('EVP_CIPHER_CTX_ctrl', context, SET_RC2_KEY_BITS, keyBits, null) : SUCCESS)
  );
}

export function createCipherServices() {
  const contexts = new HandleTable<Pointer>();
  return {
    /** With `keyBits` of 0, the key has the cipher's usual size. */
    createCipher: (name: string, keyBits: number, direction: number): Outcome<number> => {
      const context = callPointer('EVP_CIPHER_CTX_new');
      const result = Number(start(context, name, keyBits, direction));
      if (result <= 0) call('EVP_CIPHER_CTX_free', context);
      return outcome(result, result > 0 ? contexts.add(context) : 0);
    },
    describeCipher: (id: number): { keySize: number; nonceSize: number } => ({
      keySize: call('EVP_CIPHER_CTX_get_key_length', contexts.get(id)),
      nonceSize: call('EVP_CIPHER_CTX_get_iv_length', contexts.get(id)),
    }),
    keyCipher: (
      id: number,
      key: Uint8Array | null,
      nonce: Uint8Array | null,
      direction = KEEP_DIRECTION,
    ): Outcome<true> => outcome(call('EVP_CipherInit_ex', contexts.get(id), null, null, key, nonce, direction), true),
    padCipher: (id: number, isPadded: number): Outcome<true> =>
      outcome(call('EVP_CIPHER_CTX_set_padding', contexts.get(id), isPadded), true),
    /** `bytes` come back as the cipher has left them. */
    controlCipher: (id: number, command: number, size: number, bytes: Uint8Array | null): Outcome<Uint8Array | null> =>
      outcome(call('EVP_CIPHER_CTX_ctrl', contexts.get(id), command, size, bytes), bytes),
    /** Without output, the input is associated data; with neither, `size` is the length of the message to come. */
    updateCipher: (id: number, input: Uint8Array | null, size: number, hasOutput: boolean): Outcome<Uint8Array> => {
      const [output, length] = [Buffer.alloc(hasOutput ? size + MAX_BLOCK_SIZE : 0), new Cell()];
      const result = call(
        'EVP_CipherUpdate',
        contexts.get(id),
        hasOutput ? output : null,
        length.bytes,
        addressable(input),
        size,
      );
      return outcome(result, output.subarray(0, length.value));
    },
    finishCipher: (id: number): Outcome<Uint8Array> => {
      const [output, length] = [Buffer.alloc(MAX_BLOCK_SIZE), new Cell()];
      const result = call('EVP_CipherFinal_ex', contexts.get(id), output, length.bytes);
      return outcome(result, output.subarray(0, length.value));
    },
    closeCipher: (id: number): void => void call('EVP_CIPHER_CTX_free', contexts.delete(id) ?? 0),
  };
}
