// The names in a certificate: `GetNameInfo`, and whether it is a host's.

import { newMemoryBio, stringBytes } from './basics.ts';
import { pointerAt } from './certificates.ts';
import { type EntryTable, entry, SUCCESS } from './entries.ts';
import { Cell, call, callPointer, itemsOf, type Pointer, withObject } from './library.ts';

const Nid = {
  commonName: 13,
  organization: 17,
  unit: 18,
  email: 48,
  subjectAlternatives: 85,
  issuerAlternatives: 86,
  principal: 649,
} as const;
const GeneralName = { other: 0, email: 1, dns: 2, uri: 6 } as const;
const NO_PARTIAL_WILDCARDS = 0x4;
const PRINT_AS_UTF8 = 0x10;
const UTF8_STRING = 12;

interface Attribute {
  readonly nid: number;
  readonly value: Pointer;
}

/** By `X509NameType`: the kind of alternative name that serves, and the attributes that do, best first. */
const NAME_TYPES: readonly { alternative: number; attributes: readonly number[] }[] = [
  { alternative: GeneralName.email, attributes: [Nid.commonName, Nid.unit, Nid.organization, Nid.email] },
  { alternative: GeneralName.email, attributes: [Nid.email] },
  { alternative: GeneralName.other, attributes: [] },
  { alternative: GeneralName.dns, attributes: [Nid.commonName] },
  { alternative: GeneralName.dns, attributes: [] },
  { alternative: GeneralName.uri, attributes: [] },
];
const SIMPLE_NAME = 0;

function attributesOf(certificate: Pointer, isIssuer: boolean): Attribute[] {
  const name = callPointer(isIssuer ? 'X509_get_issuer_name' : 'X509_get_subject_name', certificate);
  return Array.from({ length: call('X509_NAME_entry_count', name) }, (_, index) => {
    const attribute = callPointer('X509_NAME_get_entry', name, index);
    const nid = call('OBJ_obj2nid', callPointer('X509_NAME_ENTRY_get_object', attribute));
    return { nid, value: callPointer('X509_NAME_ENTRY_get_data', attribute) };
  });
}

/** Its string, if it is of that kind. Of the other names only a principal's counts. */
function stringOfAlternative(name: Pointer, wanted: number): Pointer {
  const [kind, identifier, value] = [new Cell(), new Cell(), new Cell()];
  const string = callPointer('GENERAL_NAME_get0_value', name, kind.bytes);
  if (kind.value !== wanted) return 0;
  if (wanted !== GeneralName.other) return string;
  call('GENERAL_NAME_get0_otherName', name, identifier.bytes, value.bytes);
  const isText = call('ASN1_TYPE_get', value.value) === UTF8_STRING;
  // An `ASN1_TYPE` is a tag, and then its value.
  return isText && call('OBJ_obj2nid', identifier.value) === Nid.principal ? pointerAt(value.value + 8) : 0;
}

/** As .NET has it, a name without a common name gives nothing unless it has an attribute outside the preferred ones. */
function simpleName(all: readonly Attribute[], preferred: Pointer | undefined): Pointer | undefined {
  const plain = all.findLast(({ nid }) => !NAME_TYPES[SIMPLE_NAME].attributes.includes(nid));
  return plain || all.some(({ nid }) => nid === Nid.commonName) ? (preferred ?? plain?.value) : undefined;
}

/** Returns a BIO with the text, or null. */
function nameInfo(certificate: Pointer, type: number, isIssuer: number): Pointer {
  if (!(type in NAME_TYPES)) return 0;
  const { alternative, attributes } = NAME_TYPES[type];
  const all = attributesOf(certificate, isIssuer !== 0);
  const named = attributes.map((wanted) => all.findLast(({ nid }) => nid === wanted)?.value).find(Boolean);
  const extension = isIssuer ? Nid.issuerAlternatives : Nid.subjectAlternatives;
  return withObject(
    callPointer('X509_get_ext_d2i', certificate, extension, null, null),
    'GENERAL_NAMES_free',
    (names) => {
      const other = itemsOf(names)
        .map((name) => stringOfAlternative(name, alternative))
        .find(Boolean);
      const found = type === SIMPLE_NAME ? (simpleName(all, named) ?? other) : (other ?? named);
      const bio = found ? newMemoryBio() : 0;
      if (found) call('ASN1_STRING_print_ex', bio, found, PRINT_AS_UTF8);
      return bio;
    },
  );
}

export const NAME_ENTRIES: EntryTable = {
  GetX509NameInfo: nameInfo,
  CheckX509Hostname: entry(['number', 'bytes'], (certificate: Pointer, host: Buffer) =>
    // To OpenSSL, a leading dot would mean any host of that domain.
    host.toString().startsWith('.')
      ? 0
      : call('X509_check_host', certificate, host, host.length, NO_PARTIAL_WILDCARDS, null),
  ),
  CheckX509IpAddress: entry(
    ['number', 'bytes', 'bytes'],
    (certificate: Pointer, address: Buffer, text: Buffer) =>
      call('X509_check_ip', certificate, address, address.length, 0) === SUCCESS ||
      attributesOf(certificate, false).some(
        ({ nid, value }) => nid === Nid.commonName && stringBytes(value).equals(text),
      ),
  ),
};
