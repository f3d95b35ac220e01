// Keys of any algorithm, and what RSA, ECDSA and ECDH do with them.

import { generateKeyPair } from 'node:crypto';
import { promisify } from 'node:util';
import { DIGESTS } from '../digests.ts';
import { bytesOfNumber } from './basics.ts';
import { type EntryTable, encoder, entry, FAILURE, integer, type Output, pointer, SUCCESS } from './entries.ts';
import { type Argument, Cell, call, callPointer, decode, encode, type Pointer, withObject } from './library.ts';

const KeyType = { any: 0, rsa: 6, rsaPss: 912, dsa: 116, ellipticCurve: 408 } as const;
/** The library's `EvpAlgorithmFamilyId`. */
const FAMILIES = new Map<number, number>([
  [KeyType.rsa, 1],
  [KeyType.rsaPss, 1],
  [KeyType.dsa, 2],
  [KeyType.ellipticCurve, 3],
]);
const NO_PRIVATE_KEY = -2;
const ERROR = -1;

type Operation = 'encrypt' | 'decrypt' | 'sign' | 'verify' | 'derive';
/** OpenSSL's names and values, as its `pkeyutl` command takes them. */
type Settings = Readonly<Record<string, string>>;

const typeOf = (key: Pointer): number => call('EVP_PKEY_get_base_id', key);
const digestName = (handle: number): string => DIGESTS[handle - 1].name;

const withContext = <Result>(key: Pointer, use: (context: Pointer) => Result): Result =>
  withObject(callPointer('EVP_PKEY_CTX_new', key, null), 'EVP_PKEY_CTX_free', use);

function numberOf(key: Pointer, name: string): bigint {
  const cell = new Cell();
  if (call('EVP_PKEY_get_bn_param', key, name, cell.bytes) !== SUCCESS) return 0n;
  return withObject(cell.value, 'BN_clear_free', (number) => BigInt(`0x0${bytesOfNumber(number).toString('hex')}`));
}

/** OpenSSL's check of an RSA key tests its primes, which is too slow for every import. */
function isConsistent(key: Pointer, isPrivate: boolean): boolean {
  if (typeOf(key) !== KeyType.rsa)
    return (
      withContext(key, (context) => call(isPrivate ? 'EVP_PKEY_check' : 'EVP_PKEY_public_check', context)) === SUCCESS
    );
  const [modulus, exponent, p, q, d] = ['n', 'e', 'rsa-factor1', 'rsa-factor2', 'd'].map((name) => numberOf(key, name));
  if (modulus % 2n === 0n || exponent % 2n === 0n || exponent === 1n) return false;
  return (
    !isPrivate || (p * q === modulus && [p, q].every((prime) => prime > 1n && (d * exponent) % (prime - 1n) === 1n))
  );
}

function checked(key: Pointer, type: number, isPrivate: boolean): Pointer {
  if (key === 0 || ((type === KeyType.any || typeOf(key) === type) && isConsistent(key, isPrivate))) return key;
  call('EVP_PKEY_free', key);
  return 0;
}

const decodePrivateKey = (der: Buffer): Pointer =>
  withObject(decode('d2i_PKCS8_PRIV_KEY_INFO', der), 'PKCS8_PRIV_KEY_INFO_free', (info) =>
    info === 0 ? 0 : callPointer('EVP_PKCS82PKEY', info),
  );

const encodePrivateKey = (key: Pointer): Buffer =>
  withObject(callPointer('EVP_PKEY2PKCS8', key), 'PKCS8_PRIV_KEY_INFO_free', (info) =>
    info === 0 ? Buffer.alloc(0) : encode('i2d_PKCS8_PRIV_KEY_INFO', info),
  );

function operate(key: Pointer, operation: Operation, settings: Settings, run: (context: Pointer) => number): number {
  return withContext(key, (context) => {
    const isReady =
      call(`EVP_PKEY_${operation}_init`, context) > 0 &&
      Object.entries(settings).every(([name, value]) => call('EVP_PKEY_CTX_ctrl_str', context, name, value) > 0);
    return isReady ? run(context) : ERROR;
  });
}

/** Returns the length of the output, or a negative number. */
const produce = (context: Pointer, operation: Operation, output: Output, ...input: Argument[]): number =>
  output.fill((room) => {
    const length = new Cell(room.length);
    return call(`EVP_PKEY_${operation}`, context, room, length.bytes, ...input) > 0 ? length.value : ERROR;
  });

const transform = (key: Pointer, operation: Operation, settings: Settings, input: Buffer, output: Output): number =>
  operate(key, operation, settings, (context) => produce(context, operation, output, input, input.length));

/** A signature that cannot be parsed is a wrong one. */
const verify = (key: Pointer, settings: Settings, hash: Buffer, signature: Buffer): number =>
  operate(key, 'verify', settings, (context) =>
    Number(call('EVP_PKEY_verify', context, signature, signature.length, hash, hash.length) === SUCCESS),
  );

function encryptionSettings(operation: Operation, isOaep: number, digest: number): Settings {
  if (isOaep) return { rsa_padding_mode: 'oaep', rsa_oaep_md: digestName(digest) };
  // .NET throws on bad padding, where OpenSSL would make up a message.
  return { rsa_padding_mode: 'pkcs1', ...(operation === 'decrypt' && { rsa_pkcs1_implicit_rejection: '0' }) };
}

const signatureSettings = (isPss: number, digest: number): Settings => ({
  rsa_padding_mode: isPss ? 'pss' : 'pkcs1',
  digest: digestName(digest),
  ...(isPss && { rsa_pss_saltlen: 'digest' }),
});

// The second argument of an operation belongs to a provider's key, which cannot be opened here.
const rsaCipher = (operation: Operation) =>
  entry(
    ['number', 'number', 'bytes', 'number', 'number', 'buffer'],
    (key: Pointer, _: number, input: Buffer, isOaep: number, digest: number, output: Output) =>
      transform(key, operation, encryptionSettings(operation, isOaep, digest), input, output),
  );

export const KEY_ENTRIES: EntryTable = {
  EvpPkeyCreate: pointer('EVP_PKEY_new'),
  EvpPkeyDestroy: (key: Pointer) => call('EVP_PKEY_free', key),
  UpRefEvpPkey: (key: Pointer) => call('EVP_PKEY_up_ref', key),
  EvpPKeyBits: integer('EVP_PKEY_get_bits'),
  EvpPKeyType: (key: Pointer) => (typeOf(key) === KeyType.rsaPss ? KeyType.rsa : typeOf(key)),
  EvpPKeyFamily: (key: Pointer) => FAMILIES.get(typeOf(key)) ?? 0,
  DecodeSubjectPublicKeyInfo: entry(['bytes'], (der: Buffer, type: number) =>
    checked(decode('d2i_PUBKEY', der), type, false),
  ),
  DecodePkcs8PrivateKey: entry(['bytes'], (der: Buffer, type: number) => checked(decodePrivateKey(der), type, true)),
  ...encoder('GetSubjectPublicKeyInfoSize', 'EncodeSubjectPublicKeyInfo', 'i2d_PUBKEY'),
  GetPkcs8PrivateKeySize: entry(['number', 'out'], (key: Pointer, size: Output) => {
    const { length } = encodePrivateKey(key);
    size.setInt(length);
    return length > 0 ? SUCCESS : NO_PRIVATE_KEY;
  }),
  EncodePkcs8PrivateKey: entry(['number', 'out'], (key: Pointer, output: Output) =>
    output.setBytes(encodePrivateKey(key)),
  ),

  // It may take seconds, so it runs off the node's thread.
  RsaGenerateKey: async (modulusLength: number) => {
    const { privateKey } = await promisify(generateKeyPair)('rsa', { modulusLength });
    return decodePrivateKey(privateKey.export({ type: 'pkcs8', format: 'der' }));
  },
  RsaEncrypt: rsaCipher('encrypt'),
  RsaDecrypt: rsaCipher('decrypt'),
  RsaSignHash: entry(
    ['number', 'number', 'number', 'number', 'bytes', 'buffer'],
    (key: Pointer, _: number, isPss: number, digest: number, hash: Buffer, output: Output) =>
      transform(key, 'sign', signatureSettings(isPss, digest), hash, output),
  ),
  RsaVerifyHash: entry(
    ['number', 'number', 'number', 'number', 'bytes', 'bytes'],
    (key: Pointer, _: number, isPss: number, digest: number, hash: Buffer, signature: Buffer) =>
      verify(key, signatureSettings(isPss, digest), hash, signature),
  ),
  EcDsaSignHash: entry(
    ['number', 'number', 'bytes', 'buffer'],
    (key: Pointer, _: number, hash: Buffer, output: Output) => transform(key, 'sign', {}, hash, output),
  ),
  EcDsaVerifyHash: entry(
    ['number', 'number', 'bytes', 'bytes'],
    (key: Pointer, _: number, hash: Buffer, signature: Buffer) => verify(key, {}, hash, signature),
  ),
  EvpPKeyDeriveSecretAgreement: entry(
    ['number', 'number', 'number', 'buffer'],
    (key: Pointer, _: number, peer: Pointer, output: Output) =>
      operate(key, 'derive', {}, (context) =>
        call('EVP_PKEY_derive_set_peer', context, peer) > 0 ? produce(context, 'derive', output) : FAILURE,
      ),
  ),
};
