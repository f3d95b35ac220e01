// A locale's symbols and patterns for numbers, read off samples that `Intl` formats.

import { currencyOf } from './cldr.ts';
import { type LocaleName, localesOf } from './locale-names.ts';

/** The patterns of `NumberFormatInfo`, in the order of their numbers. `u` is the currency or percent sign. */
const PATTERNS = {
  negativeNumber: '(n)|-n|- n|n-|n -',
  positiveCurrency: 'un|nu|u n|n u',
  negativeCurrency: '(un)|-un|u-n|un-|(nu)|-nu|n-u|nu-|-n u|-u n|n u-|u n-|u -n|n- u|(u n)|(n u)|u- n',
  positivePercent: 'n u|nu|un|u n',
  negativePercent: '-n u|-nu|-un|u-n|un-|n-u|nu-|-u n|n u-|u n-|u -n|n- u',
};

const NO_CURRENCY = 'XXX';
const SAMPLE = 1234567890.5;
const DIRECTION_MARKS = /[\u200e\u200f\u061c]/g;

type Parts = Intl.NumberFormatPart[];

/** A sign takes with it the marks of direction on either side. */
function symbolIn(parts: Parts, type: string): string {
  const index = parts.findIndex((part) => part.type === type);
  if (index < 0) return '';
  const marks = (part: Intl.NumberFormatPart | undefined): string =>
    part?.type === 'literal' && part.value.replace(DIRECTION_MARKS, '') === '' ? part.value : '';
  const isSign = type.endsWith('Sign');
  return isSign ? marks(parts[index - 1]) + parts[index].value + marks(parts[index + 1]) : parts[index].value;
}

function shapeOf(parts: Parts): string {
  const letterOf = ({ type, value }: Intl.NumberFormatPart): string => {
    if (type === 'literal') return value.replace(DIRECTION_MARKS, '').replace(/\s+/g, ' ');
    if (type === 'minusSign') return '-';
    return type === 'currency' || type === 'percentSign' ? 'u' : 'n';
  };
  return parts.map(letterOf).join('').replace(/n+/, 'n');
}

export class NumberData {
  readonly currency: string;
  private readonly locales: string[];
  private readonly plain: Intl.NumberFormat;
  private readonly money: Intl.NumberFormat;
  private readonly percent: Intl.NumberFormat;

  constructor(name: LocaleName) {
    this.locales = localesOf(name);
    this.currency = currencyOf(name.region) ?? '';
    this.plain = new Intl.NumberFormat(this.locales, { signDisplay: 'exceptZero' });
    this.money = this.moneyIn(this.currency || NO_CURRENCY);
    this.percent = new Intl.NumberFormat(this.locales, { style: 'percent' });
  }

  symbol(type: string, sample = SAMPLE): string {
    return symbolIn(this.plain.formatToParts(sample), type);
  }

  moneySymbol(type: 'currency' | 'decimal' | 'group'): string {
    if (type === 'currency' && !this.currency) return '¤';
    const parts = this.moneyIn(this.currency || NO_CURRENCY, { minimumFractionDigits: 1 }).formatToParts(SAMPLE);
    const symbol = symbolIn(parts, type);
    // `Intl` gives the mark that closes an Arabic symbol as a part of its own.
    return type === 'currency' && /^\p{Script=Arabic}.*\.$/u.test(symbol) ? `${symbol}\u200f` : symbol;
  }

  get percentSymbol(): string {
    return symbolIn(this.percent.formatToParts(1), 'percentSign');
  }

  get perMilleSymbol(): string {
    return this.plain.resolvedOptions().numberingSystem.startsWith('arab') ? '؉' : '‰';
  }

  get digits(): string[] {
    return Array.from({ length: 10 }, (_, digit) => this.symbol('integer', digit));
  }

  fractionDigits(isMoney: boolean): number {
    return (isMoney ? this.money : this.plain).resolvedOptions().maximumFractionDigits ?? 0;
  }

  /** The size of the last group, and that of the others if it differs. */
  groupSizes(isMoney: boolean): [number, number] {
    const [last, other = last] = (isMoney ? this.money : this.plain)
      .formatToParts(SAMPLE)
      .filter(({ type }) => type === 'integer')
      .map(({ value }) => [...value].length)
      .reverse();
    return [last, other === last ? 0 : other];
  }

  pattern(kind: keyof typeof PATTERNS): number {
    // `Intl` puts a space after a symbol that is made of letters, so the sample's symbol is not.
    const money = (): Intl.NumberFormat => {
      const isWord = /^\p{L}|\p{L}$/u.test(this.moneySymbol('currency'));
      return isWord || !this.currency ? this.moneyIn('EUR', { currencyDisplay: 'narrowSymbol' }) : this.money;
    };
    const format = kind === 'negativeNumber' ? this.plain : kind.endsWith('Percent') ? this.percent : money();
    const shape = shapeOf(format.formatToParts(kind.startsWith('negative') ? -1 : 1));
    return Math.max(PATTERNS[kind].split('|').indexOf(shape), 0);
  }

  private moneyIn(currency: string, options: Intl.NumberFormatOptions = {}): Intl.NumberFormat {
    return new Intl.NumberFormat(this.locales, { style: 'currency', currency, ...options });
  }
}
