// Errors, object identifiers, ASN.1 strings, big numbers and BIOs.

import {
  type EntryTable,
  encoder,
  entry,
  FAILURE,
  integer,
  type Output,
  pointer,
  SUCCESS,
  sizedByAsking,
} from './entries.ts';
import { bytesAt, call, callLong, callPointer, callText, type Pointer } from './library.ts';

const BioControl = { info: 3, seek: 128, tell: 133 } as const;
const NUMERIC_FORM = 1;

export const stringBytes = (string: Pointer): Buffer =>
  bytesAt(callPointer('ASN1_STRING_get0_data', string), call('ASN1_STRING_length', string));

export const newMemoryBio = (): Pointer => callPointer('BIO_new', callPointer('BIO_s_mem'));

export const byteCountOf = (number: Pointer): number => Math.ceil(call('BN_num_bits', number) / 8);

export function bytesOfNumber(number: Pointer): Buffer {
  const bytes = Buffer.alloc(byteCountOf(number));
  call('BN_bn2bin', number, bytes);
  return bytes;
}

/** For a function that ends its text with a zero, and returns a length without it. */
function fillText(output: Output, write: (room: Buffer) => number): number {
  let length = 0;
  output.fill((room) => {
    length = write(room);
    return Math.min(length + 1, room.length);
  });
  return length;
}

export const BASIC_ENTRIES: EntryTable = {
  OpenSslVersionNumber: () => callLong('OpenSSL_version_num'),
  ErrReasonErrorString: (error: bigint) => callText('ERR_reason_error_string', error),
  ErrErrorStringN: entry(['number', 'buffer'], (error: bigint, output: Output) =>
    fillText(output, (room) => {
      call('ERR_error_string_n', error, room, room.length);
      return room.indexOf(0);
    }),
  ),

  ObjTxt2Obj: entry(['text'], (oid: string) => callPointer('OBJ_txt2obj', oid, NUMERIC_FORM)),
  ObjTxt2Nid: entry(['text'], (oid: string) => call('OBJ_txt2nid', oid)),
  ObjNid2Obj: pointer('OBJ_nid2obj'),
  ObjObj2Txt: entry(['buffer'], (output: Output, object: Pointer) =>
    fillText(output, (room) => call('OBJ_obj2txt', room, room.length, object, NUMERIC_FORM)),
  ),
  GetObjectDefinitionByName: entry(['text'], (name: string) => {
    const nid = call('OBJ_ln2nid', name) || call('OBJ_sn2nid', name);
    return nid && callPointer('OBJ_nid2obj', nid);
  }),
  LookupFriendlyNameByOid: entry(['text', 'out'], (oid: string, name: Output) => {
    const nid = /^[\d.]+$/.test(oid) ? call('OBJ_txt2nid', oid) : 0;
    name.value = nid === 0 ? undefined : callText('OBJ_nid2ln', nid);
    return name.value === undefined ? FAILURE : SUCCESS;
  }),
  Asn1ObjectFree: integer('ASN1_OBJECT_free'),

  Asn1OctetStringNew: pointer('ASN1_OCTET_STRING_new'),
  Asn1OctetStringSet: entry(['number', 'bytes'], (string: Pointer, bytes: Buffer) =>
    call('ASN1_OCTET_STRING_set', string, bytes, bytes.length),
  ),
  Asn1OctetStringFree: integer('ASN1_OCTET_STRING_free'),
  GetAsn1StringBytes: sizedByAsking(stringBytes),
  ...encoder('GetAsn1IntegerDerSize', 'EncodeAsn1Integer', 'i2d_ASN1_INTEGER'),

  GetBigNumBytes: byteCountOf,
  BigNumToBinary: entry(['number', 'out'], (number: Pointer, output: Output) => output.setBytes(bytesOfNumber(number))),
  BigNumDestroy: integer('BN_clear_free'),

  CreateMemoryBio: newMemoryBio,
  BioNewFile: entry(['text', 'text'], (path: string, mode: string) => callPointer('BIO_new_file', path, mode)),
  BioDestroy: integer('BIO_free'),
  BioWrite: entry(['number', 'bytes'], (bio: Pointer, bytes: Buffer) => call('BIO_write', bio, bytes, bytes.length)),
  BioRead: entry(['number', 'buffer'], (bio: Pointer, output: Output) =>
    output.fill((room) => call('BIO_read', bio, room, room.length)),
  ),
  BioGets: entry(['number', 'buffer'], (bio: Pointer, output: Output) =>
    fillText(output, (room) => call('BIO_gets', bio, room, room.length)),
  ),
  BioCtrlPending: integer('BIO_ctrl_pending'),
  GetMemoryBioSize: (bio: Pointer) => call('BIO_ctrl', bio, BioControl.info, 0, null),
  BioTell: (bio: Pointer) => call('BIO_ctrl', bio, BioControl.tell, 0, null),
  BioSeek: (bio: Pointer, position: number) => call('BIO_ctrl', bio, BioControl.seek, position, null),
};
