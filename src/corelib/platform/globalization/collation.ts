// Linguistic comparison: one `Intl.Collator` for each sort handle and set of `CompareOptions`.

import { ROOT_SORT_HANDLE, sortLocaleOf } from './sort-handles.ts';

export const CompareOptions = {
  ignoreCase: 1,
  ignoreNonSpace: 2,
  ignoreSymbols: 4,
  ignoreKanaType: 8,
  ignoreWidth: 16,
  numericOrdering: 32,
} as const;
const ALL_OPTIONS = 63;

/** By the bits `ignoreCase` and `ignoreNonSpace`. */
const SENSITIVITIES = ['variant', 'accent', 'case', 'base'] as const;

const SYMBOLS = /[\p{P}\p{S}\p{White_Space}]/gu;
const KATAKANA = /[\u30a1-\u30f6]/g;
const KATAKANA_OFFSET = 0x60;
const WIDTH_VARIANTS = /[\u3000\uff01-\uffee]+/g;
const KANA_OR_WIDTH = /[\u3000\u30a1-\u30f6\uff01-\uffee]/;

export type Compare = (left: string, right: string) => number;

export class Collation {
  readonly isRoot: boolean;
  readonly isNumeric: boolean;
  /** Compares prepared text by its base letters alone. */
  readonly comparePrimary: Compare;
  private readonly compareAtStrength: Compare;
  private readonly options: number;

  constructor(handle: number, options: number) {
    const locales = sortLocaleOf(handle);
    this.options = options;
    this.isRoot = handle === ROOT_SORT_HANDLE;
    this.isNumeric = (options & CompareOptions.numericOrdering) !== 0;
    const comparer = (sensitivity: Intl.CollatorOptions['sensitivity']): Compare =>
      new Intl.Collator(locales, { sensitivity, numeric: this.isNumeric }).compare;
    this.comparePrimary = comparer('base');
    this.compareAtStrength = comparer(SENSITIVITIES[options % SENSITIVITIES.length]);
  }

  /** Takes out the differences that the options ignore and `Intl` would not. */
  prepare(text: string): string {
    const { options } = this;
    let prepared = text;
    if (options & CompareOptions.ignoreWidth)
      prepared = prepared.replace(WIDTH_VARIANTS, (run) => run.normalize('NFKC'));
    if (options & CompareOptions.ignoreKanaType)
      prepared = prepared.replace(KATAKANA, (kana) => String.fromCharCode(kana.charCodeAt(0) - KATAKANA_OFFSET));
    return options & CompareOptions.ignoreSymbols ? prepared.replace(SYMBOLS, '') : prepared;
  }

  compare(leftText: string, rightText: string): number {
    const [left, right] = [this.prepare(leftText), this.prepare(rightText)];
    const order = this.compareAtStrength(left, right);
    if (order !== 0 || !(KANA_OR_WIDTH.test(left) || KANA_OR_WIDTH.test(right))) return order;
    // To ICU, kana type and width are no more than case. .NET keeps them apart even when it ignores case.
    const [leftForms, rightForms] = [left, right].map(formsOf);
    return leftForms < rightForms ? -1 : Number(leftForms > rightForms);
  }
}

/** One digit for each base character: 1 for katakana, 2 for a width variant, and otherwise 0. */
function formsOf(text: string): string {
  const formOf = (character: string): number =>
    KANA_OR_WIDTH.test(character) ? (/[\u30a1-\u30f6]/.test(character) ? 1 : 2) : 0;
  return Array.from(text.replace(/[\p{M}\p{Cf}\uff9e\uff9f]/gu, ''), formOf).join('');
}

const collations = new Map<number, Collation[]>();

export function collationOf(handle: number, options: number): Collation {
  const byOptions = collations.getOrInsertComputed(handle, () => []);
  byOptions[options & ALL_OPTIONS] ??= new Collation(handle, options & ALL_OPTIONS);
  return byOptions[options & ALL_OPTIONS];
}
