// Text that is the same for all strings that compare as equal, for hashing. `Intl` has no sort keys, so a key is
// found by asking the collator alone: it is spelt one letter at a time, each the greatest that keeps the spelling from
// passing the string. Equal strings get the same answers, and so the same key, whatever the locale's rules are.

import type { Collation, Compare } from './collation.ts';

const MAX_SPELLING_LENGTH = 48;
const LAST_ASCII = 0x7e;
const LAST_CHARACTER = 0xffff;

/** After an L it is an accent, and elsewhere a punctuation mark. */
const MIDDLE_DOT = '·';

/** In Thai and Lao, it sorts as if it came after the next letter. */
const REORDERED_VOWEL = /\p{Logical_Order_Exception}/u;

/** One character for each primary weight, in order. The first code point that has the weight stands for it. */
function alphabetUpTo(last: number, compare: Compare): string[] {
  const isCandidate = (character: string): boolean =>
    !/[A-Z\p{Cs}\p{Co}\p{Cn}]/u.test(character) &&
    character.normalize('NFKD') === character &&
    compare(character, '') !== 0;
  const sorted = Array.from({ length: last + 1 }, (_, code) => String.fromCharCode(code))
    .filter(isCandidate)
    .sort(compare);
  return sorted.filter((character, index) => index === 0 || compare(sorted[index - 1], character) !== 0);
}

function spell(text: string, alphabet: readonly string[], compare: Compare): string {
  let spelling = '';
  while (spelling.length < MAX_SPELLING_LENGTH && compare(spelling, text) < 0) {
    let low = -1;
    for (let high = alphabet.length - 1; low < high; ) {
      const middle = (low + high + 1) >> 1;
      if (compare(spelling + alphabet[middle], text) <= 0) low = middle;
      else high = middle - 1;
    }
    // The text goes on with something that the alphabet lacks.
    if (low === -1 || low === alphabet.length - 1) break;
    spelling += alphabet[low];
  }
  return spelling;
}

class KeyMaker {
  private readonly collation: Collation;
  private readonly alphabets = new Map<number, string[]>();
  private readonly characterKeys = new Map<string, string>();

  constructor(collation: Collation) {
    this.collation = collation;
  }

  keyOf(text: string): string {
    const { collation } = this;
    const prepared = collation.prepare(text);
    if (!collation.isRoot || collation.isNumeric || REORDERED_VOWEL.test(prepared)) return this.spelling(prepared);
    // In the root order, letters that are composed stand each for itself.
    const keyOf = (character: string): string =>
      this.characterKeys.getOrInsertComputed(character, () => this.spelling(character));
    const composed = prepared
      .replace(/\p{Cf}/gu, keyOf)
      .replaceAll(MIDDLE_DOT, '')
      .normalize('NFC');
    return composed.replace(/[^ -~]/gu, keyOf).replace(/[A-Z]+/g, (capitals) => capitals.toLowerCase());
  }

  /** Most text can be spelt in ASCII, which saves sorting the whole alphabet. */
  private spelling(text: string): string {
    const { comparePrimary } = this.collation;
    const spellUpTo = (last: number): string =>
      spell(
        text,
        this.alphabets.getOrInsertComputed(last, () => alphabetUpTo(last, comparePrimary)),
        comparePrimary,
      );
    const ascii = spellUpTo(LAST_ASCII);
    return ascii.length === MAX_SPELLING_LENGTH || comparePrimary(ascii, text) === 0
      ? ascii
      : spellUpTo(LAST_CHARACTER);
  }
}

const makers = new WeakMap<Collation, KeyMaker>();

export const hashKeyOf = (collation: Collation, text: string): string =>
  makers.getOrInsertComputed(collation, () => new KeyMaker(collation)).keyOf(text);
