// X.509 certificates, their extensions, revocation lists and PKCS #7 bundles.

import { hash } from 'node:crypto';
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
import { bytesAt, Cell, call, callLong, callPointer, decode, encode, itemsOf, type Pointer } from './library.ts';

/** `PKCS7` has no accessor for its certificates. These are the offsets of the public fields that lead to them. */
const Bundle = { type: 24, content: 32, certificates: 16, signedData: 22, data: 21 } as const;
const NO_PARAMETERS = 2;
const ABSENT = -1;

export const pointerAt = (address: Pointer): Pointer => Number(bytesAt(address, 8).readBigInt64LE());

export function retain(certificate: Pointer): Pointer {
  if (certificate !== 0) call('X509_up_ref', certificate);
  return certificate;
}

const keyInfoOf = (certificate: Pointer): Pointer => callPointer('X509_get_X509_PUBKEY', certificate);

function keyAlgorithmOf(certificate: Pointer): Pointer {
  const algorithm = new Cell();
  call('X509_PUBKEY_get0_param', null, null, null, algorithm.bytes, keyInfoOf(certificate));
  return algorithm.value;
}

/** An `X509_ALGOR` is an object identifier, and then its parameters. */
const identifierOf = pointerAt;
const parametersOf = (certificate: Pointer): Pointer => pointerAt(keyAlgorithmOf(certificate) + 8);
const keyParameters = sizedByAsking((certificate) => encode('i2d_ASN1_TYPE', parametersOf(certificate)));

const decoder = (name: string) => entry(['bytes'], (der: Buffer) => decode(name, der));
const pemReader = (name: string) => (bio: Pointer) => callPointer(name, bio, null, null, null);

function createBundle(certificates: Pointer): Pointer {
  const bundle = callPointer('PKCS7_new');
  call('PKCS7_set_type', bundle, Bundle.signedData);
  call('PKCS7_content_new', bundle, Bundle.data);
  for (const certificate of itemsOf(certificates)) call('PKCS7_add_certificate', bundle, certificate);
  return bundle;
}

export const CERTIFICATE_ENTRIES: EntryTable = {
  DecodeX509: decoder('d2i_X509'),
  ReadX509AsDerFromBio: (bio: Pointer) => callPointer('d2i_X509_bio', bio, null),
  PemReadX509FromBio: pemReader('PEM_read_bio_X509'),
  PemReadX509FromBioAux: pemReader('PEM_read_bio_X509_AUX'),
  ...encoder('GetX509DerSize', 'EncodeX509', 'i2d_X509'),
  X509UpRef: retain,
  X509Destroy: integer('X509_free'),
  X509CheckPurpose: integer('X509_check_purpose'),
  GetX509Thumbprint: sizedByAsking((certificate) => hash('sha1', encode('i2d_X509', certificate), 'buffer')),
  GetX509Version: integer('X509_get_version'),
  X509GetSerialNumber: pointer('X509_get_serialNumber'),
  X509GetIssuerName: pointer('X509_get_issuer_name'),
  X509GetSubjectName: pointer('X509_get_subject_name'),
  X509IssuerNameHash: (certificate: Pointer) => callLong('X509_issuer_name_hash', certificate),
  GetX509NameRawBytes: sizedByAsking((name) => encode('i2d_X509_NAME', name)),
  GetX509NotBefore: pointer('X509_get0_notBefore'),
  GetX509NotAfter: pointer('X509_get0_notAfter'),
  GetX509SignatureAlgorithm: (certificate: Pointer) => identifierOf(callPointer('X509_get0_tbs_sigalg', certificate)),
  GetX509PublicKeyAlgorithm: (certificate: Pointer) => identifierOf(keyAlgorithmOf(certificate)),
  GetX509PublicKeyParameterBytes: entry(keyParameters.parameters, (certificate: never, output: never) =>
    parametersOf(certificate) === 0 ? NO_PARAMETERS : keyParameters.run(certificate, output),
  ),
  GetX509PublicKeyBytes: pointer('X509_get0_pubkey_bitstr'),
  GetX509EvpPublicKey: pointer('X509_get_pubkey'),
  GetX509SubjectPublicKeyInfoDerSize: (certificate: Pointer) => call('i2d_X509_PUBKEY', keyInfoOf(certificate), null),
  EncodeX509SubjectPublicKeyInfo: entry(['number', 'out'], (certificate: Pointer, output: Output) =>
    output.setBytes(encode('i2d_X509_PUBKEY', keyInfoOf(certificate))),
  ),

  X509GetExtCount: integer('X509_get_ext_count'),
  X509GetExt: pointer('X509_get_ext'),
  X509FindExtensionData: (certificate: Pointer, nid: number) => {
    const index = call('X509_get_ext_by_NID', certificate, nid, ABSENT);
    return index < 0 ? 0 : callPointer('X509_EXTENSION_get_data', callPointer('X509_get_ext', certificate, index));
  },
  X509ExtensionGetOid: pointer('X509_EXTENSION_get_object'),
  X509ExtensionGetData: pointer('X509_EXTENSION_get_data'),
  X509ExtensionGetCritical: integer('X509_EXTENSION_get_critical'),
  X509ExtensionCreateByObj: (...args: number[]) => callPointer('X509_EXTENSION_create_by_OBJ', null, ...args),
  X509ExtensionDestroy: integer('X509_EXTENSION_free'),
  X509V3ExtPrint: (bio: Pointer, extension: Pointer) => call('X509V3_EXT_print', bio, extension, 0, 0),

  DecodeX509Crl: decoder('d2i_X509_CRL'),
  PemReadBioX509Crl: pemReader('PEM_read_bio_X509_CRL'),
  PemWriteBioX509Crl: integer('PEM_write_bio_X509_CRL'),
  GetX509CrlNextUpdate: pointer('X509_CRL_get0_nextUpdate'),
  X509CrlDestroy: integer('X509_CRL_free'),

  DecodePkcs7: decoder('d2i_PKCS7'),
  D2IPkcs7Bio: (bio: Pointer) => callPointer('d2i_PKCS7_bio', bio, null),
  PemReadBioPkcs7: pemReader('PEM_read_bio_PKCS7'),
  Pkcs7CreateCertificateCollection: createBundle,
  GetPkcs7Certificates: entry(['number', 'out'], (bundle: Pointer, certificates: Output) => {
    const isSigned = call('OBJ_obj2nid', pointerAt(bundle + Bundle.type)) === Bundle.signedData;
    const content = isSigned ? pointerAt(bundle + Bundle.content) : 0;
    certificates.setPointer(content && pointerAt(content + Bundle.certificates));
    return content === 0 ? FAILURE : SUCCESS;
  }),
  ...encoder('GetPkcs7DerSize', 'EncodePkcs7', 'i2d_PKCS7'),
  Pkcs7Destroy: integer('PKCS7_free'),
};
