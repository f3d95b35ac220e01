// Casing, normalization and international domain names.

import { domainToASCII, domainToUnicode } from 'node:url';
import type { HostFunction } from '../../../runtime/implementations.ts';
import type { Steps } from '../../../runtime/steps.ts';
import type { Vm } from '../../../runtime/vm.ts';
import type { NativeTable } from '../../members.ts';
import { readChars, writeChars } from '../buffers.ts';

type Exceptions = Readonly<Record<string, string | undefined>>;

interface Casing {
  readonly upper: Exceptions;
  readonly lower: Exceptions;
}

const CULTURE_CASING: Casing = { upper: {}, lower: { İ: 'i' } };
const INVARIANT_CASING: Casing = { upper: { ı: 'ı' }, lower: { İ: 'İ' } };
const ORDINAL_CASING: Casing = { upper: { ı: 'ı', ſ: 'ſ' }, lower: {} };
const TURKISH_CASING: Casing = { upper: { i: 'İ' }, lower: { I: 'ı', İ: 'i' } };

/** The exceptions above, and the sigma, whose small form JavaScript chooses by its place in a word. */
const IRREGULAR = /[İıſΣ]/;

const PAGE_SIZE = 256;
const NORMALIZATION_FORMS: Readonly<Record<number, string>> = { 1: 'NFC', 2: 'NFD', 5: 'NFKC', 6: 'NFKD' };
const INVALID_TEXT = -1;
const USE_STD3_RULES = 2;
const MAX_LABEL_LENGTH = 63;
const MAX_DOMAIN_LENGTH = 253;

/** .NET maps one character to one, so `ß` has no capital, and `ᾳ` has the title-case letter. */
function upperOf(character: string): string {
  const upper = character.toUpperCase();
  if (upper.length === character.length) return upper;
  const title = character
    .normalize('NFD')
    .replace(/^./, (base) => base.toUpperCase())
    .normalize('NFC');
  return /^\p{Lt}$/u.test(title) ? title : character;
}

function changeCase(text: string, casing: Casing, toUpper: boolean): string {
  const whole = toUpper ? text.toUpperCase() : text.toLowerCase();
  if (whole.length === text.length && !(casing === TURKISH_CASING || IRREGULAR.test(text))) return whole;
  let changed = '';
  for (const character of text)
    changed += toUpper
      ? (casing.upper[character] ?? upperOf(character))
      : (casing.lower[character] ?? character.toLowerCase());
  return changed;
}

const changingCase = (casing: Casing): HostFunction =>
  function* (vm: Vm, source: number, length: number, output: number, capacity: number, toUpper: number) {
    yield* writeChars(vm, output, capacity, changeCase(yield* readChars(vm, source, length), casing, toUpper !== 0));
  };

function* fillCasingPage(vm: Vm, page: number, output: number): Steps {
  const characters = Array.from({ length: PAGE_SIZE }, (_, index) => String.fromCharCode(page * PAGE_SIZE + index));
  yield* writeChars(vm, output, PAGE_SIZE, characters.map((each) => changeCase(each, ORDINAL_CASING, true)).join(''));
}

/** The URL standard's mapping reads numbers as addresses and rejects some ASCII, so plain labels go around it. */
function convertDomain(name: string, flags: number, convert: (label: string) => string): string {
  const isPlain = (label: string): boolean => /^\p{ASCII}*$/u.test(label) && !/^xn--/i.test(label);
  const labels = name
    .replace(/[\u3002\uff0e\uff61]/g, '.')
    .replace(/(?<=.)\.$/, '')
    .split('.');
  const ascii = labels.map((label) => (isPlain(label) ? label : domainToASCII(label)));
  const isValid = (label: string, index: number): boolean =>
    label.length > 0 &&
    label.length <= MAX_LABEL_LENGTH &&
    !/^-|-$/.test(labels[index]) &&
    !(flags & USE_STD3_RULES && /[^a-z\d-]/i.test(label));
  if (!ascii.every(isValid) || ascii.join('.').length > MAX_DOMAIN_LENGTH) return '';
  const converted = labels.map((label) => (isPlain(label) ? label.toLowerCase() : convert(label)));
  return converted.join('.') + (/[.\u3002\uff0e\uff61]$/.test(name) ? '.' : '');
}

const convertingDomain = (convert: (label: string) => string): HostFunction =>
  function* (vm: Vm, flags: number, source: number, length: number, output: number, capacity: number) {
    return yield* writeChars(vm, output, capacity, convertDomain(yield* readChars(vm, source, length), flags, convert));
  };

export const TEXT_NATIVES: NativeTable = {
  GlobalizationNative_ChangeCase: changingCase(CULTURE_CASING),
  GlobalizationNative_ChangeCaseInvariant: changingCase(INVARIANT_CASING),
  GlobalizationNative_ChangeCaseTurkish: changingCase(TURKISH_CASING),
  GlobalizationNative_InitOrdinalCasingPage: fillCasingPage,
  GlobalizationNative_IsNormalized: function* (vm, form: number, source: number, length: number) {
    const text = yield* readChars(vm, source, length);
    return text.isWellFormed() ? text === text.normalize(NORMALIZATION_FORMS[form]) : INVALID_TEXT;
  },
  GlobalizationNative_NormalizeString: function* (
    vm,
    form: number,
    source: number,
    length: number,
    output: number,
    capacity: number,
  ) {
    const text = yield* readChars(vm, source, length);
    if (!text.isWellFormed()) return INVALID_TEXT;
    return yield* writeChars(vm, output, capacity, text.normalize(NORMALIZATION_FORMS[form]));
  },
  GlobalizationNative_ToAscii: convertingDomain(domainToASCII),
  GlobalizationNative_ToUnicode: convertingDomain(domainToUnicode),
};
