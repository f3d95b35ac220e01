// Keys on named elliptic curves.

import { byteCountOf } from './basics.ts';
import { type EntryTable, entry, FAILURE, integer, type Output, pointer, SUCCESS } from './entries.ts';
import { call, callPointer, type Pointer, withObject } from './library.ts';

const UNKNOWN_CURVE = -1;
const NO_PRIVATE_KEY = -1;

const groupOf = (key: Pointer): Pointer => callPointer('EC_KEY_get0_group', key);
const createKey = (oid: string): Pointer => callPointer('EC_KEY_new_by_curve_name', call('OBJ_txt2nid', oid));

const withNumber = (bytes: Buffer, use: (number: Pointer) => number): number =>
  withObject(callPointer('BN_bin2bn', bytes, bytes.length, null), 'BN_clear_free', use);

const setPublicKey = (key: Pointer, x: Buffer, y: Buffer): number =>
  withNumber(x, (left) => withNumber(y, (right) => call('EC_KEY_set_public_key_affine_coordinates', key, left, right)));

const derivePublicKey = (key: Pointer): number =>
  withObject(
    callPointer('EC_POINT_new', groupOf(key)),
    'EC_POINT_free',
    (point) =>
      call('EC_POINT_mul', groupOf(key), point, callPointer('EC_KEY_get0_private_key', key), null, null, null) &&
      call('EC_KEY_set_public_key', key, point),
  );

function importKey(result: Output, oid: string, x: Buffer, y: Buffer, secret: Buffer): number {
  const key = createKey(oid);
  result.setPointer(0);
  if (key === 0) return UNKNOWN_CURVE;
  const isValid =
    (secret.length === 0 || withNumber(secret, (number) => call('EC_KEY_set_private_key', key, number))) &&
    (x.length > 0 ? setPublicKey(key, x, y) : derivePublicKey(key)) &&
    call('EC_KEY_check_key', key);
  if (isValid) result.setPointer(key);
  else call('EC_KEY_free', key);
  return isValid ? SUCCESS : FAILURE;
}

/** Each number is followed by its size. The caller frees the coordinates; the secret stays the key's. */
function exportKey(key: Pointer, includesSecret: number, ...outputs: Output[]): number {
  const secret = includesSecret ? callPointer('EC_KEY_get0_private_key', key) : 0;
  const [x, y] = [callPointer('BN_new'), callPointer('BN_new')];
  call('EC_POINT_get_affine_coordinates', groupOf(key), callPointer('EC_KEY_get0_public_key', key), x, y, null);
  for (const [index, number] of [x, y, secret].entries()) {
    outputs[2 * index].setPointer(number);
    outputs[2 * index + 1].setInt(number && byteCountOf(number));
  }
  return includesSecret && secret === 0 ? NO_PRIVATE_KEY : SUCCESS;
}

const groupProperty = (name: string) =>
  entry(['number', 'out'], (key: Pointer, output: Output) => {
    output.setInt(call(name, groupOf(key)));
    return SUCCESS;
  });

export const CURVE_ENTRIES: EntryTable = {
  EcKeyCreateByOid: entry(['text'], createKey),
  EcKeyCreateByKeyParameters: entry(['out', 'text', 'bytes', 'bytes', 'bytes'], importKey),
  GetECKeyParameters: entry(['number', 'number', 'out', 'out', 'out', 'out', 'out', 'out'], exportKey),
  EcKeyGenerateKey: integer('EC_KEY_generate_key'),
  EcKeyUpRef: integer('EC_KEY_up_ref'),
  EcKeyDestroy: integer('EC_KEY_free'),
  EcKeyGetSize: groupProperty('EC_GROUP_get_degree'),
  EcKeyGetCurveName2: groupProperty('EC_GROUP_get_curve_name'),
  EvpPkeyGetEcKey: pointer('EVP_PKEY_get1_EC_KEY'),
  EvpPkeySetEcKey: integer('EVP_PKEY_set1_EC_KEY'),
  EvpPKeyGetEcGroupNid: entry(['number', 'out'], (key: Pointer, nid: Output) => {
    const inner = callPointer('EVP_PKEY_get0_EC_KEY', key);
    nid.setInt(inner && call('EC_GROUP_get_curve_name', groupOf(inner)));
    return inner === 0 ? FAILURE : SUCCESS;
  }),
};
