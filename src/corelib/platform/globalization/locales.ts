// The members under `CultureData`.

import { ORIGIN } from '../../../runtime/cluster.ts';
import type { Steps } from '../../../runtime/steps.ts';
import type { Vm } from '../../../runtime/vm.ts';
import type { NativeTable } from '../../members.ts';
import { terminatedChars, writeChars, writeInt32, writeTerminated } from '../buffers.ts';
import {
  cldrLocales,
  minimalDaysInFirstWeek,
  threeLetterLanguage,
  threeLetterRegion,
  usesCustomaryUnits,
} from './cldr.ts';
import { DateData } from './dates.ts';
import {
  baseName,
  canonicalName,
  cultureOfPosixLocale,
  isKnown,
  type LocaleName,
  likelyLocale,
  localesOf,
  parentName,
  parseLocaleName,
  tagOf,
} from './locale-names.ts';
import { NumberData } from './numbers.ts';

const ENGLISH = parseLocaleName('en');
const MONETARY_GROUPING = 24;
const WeekRule = { firstDay: 0, firstFullWeek: 1, firstFourDayWeek: 2 } as const;

const numberData = new Map<string, NumberData>();
const numbers = (name: LocaleName): NumberData =>
  numberData.getOrInsertComputed(baseName(name), () => new NumberData(name));

function nameIn(reader: LocaleName, type: Intl.DisplayNamesType, code: string | undefined): string {
  if (!code) return '';
  try {
    return new Intl.DisplayNames(localesOf(reader), { type, languageDisplay: 'standard' }).of(code) ?? code;
  } catch {
    // .NET takes codes that are not well formed, and shows them as they are.
    return code;
  }
}

const displayName = (name: LocaleName, reader: LocaleName): string =>
  nameIn(reader, 'language', tagOf(name) ?? baseName(name));

/** By `LocaleStringData`. */
const TEXTS: Readonly<Record<number, ((name: LocaleName, reader: LocaleName) => string) | undefined>> = {
  2: displayName,
  114: (name) => displayName(name, ENGLISH),
  115: (name) => displayName(name, name),
  111: (name, reader) => nameIn(reader, 'language', name.language),
  4097: (name) => nameIn(ENGLISH, 'language', name.language),
  4: (name) => nameIn(name, 'language', name.language),
  6: (name, reader) => nameIn(reader, 'region', name.region),
  4098: (name) => nameIn(ENGLISH, 'region', name.region),
  8: (name) => nameIn(name, 'region', name.region),
  89: (name) => name.language,
  103: (name) => threeLetterLanguage(name.language),
  90: (name) => name.region,
  104: (name) => threeLetterRegion(name.region) ?? '',
  109: parentName,
  14: (name) => numbers(name).symbol('decimal'),
  15: (name) => numbers(name).symbol('group'),
  19: (name) =>
    numbers(name)
      .digits.map((digit) => `${digit}\uffff`)
      .join(''),
  80: (name) => numbers(name).symbol('plusSign'),
  81: (name) => numbers(name).symbol('minusSign', -1),
  105: (name) => numbers(name).symbol('nan', Number.NaN),
  106: (name) => numbers(name).symbol('infinity', Number.POSITIVE_INFINITY),
  118: (name) => numbers(name).percentSymbol,
  119: (name) => numbers(name).perMilleSymbol,
  20: (name) => numbers(name).moneySymbol('currency'),
  21: (name) => numbers(name).currency || '¤¤',
  22: (name) => numbers(name).moneySymbol('decimal'),
  23: (name) => numbers(name).moneySymbol('group'),
  4103: (name) => nameIn(ENGLISH, 'currency', numbers(name).currency),
  4104: (name) => nameIn(name, 'currency', numbers(name).currency),
  40: (name) => new DateData(name).dayPeriod(false),
  41: (name) => new DateData(name).dayPeriod(true),
};

function weekRule(name: LocaleName): number {
  const days = minimalDaysInFirstWeek(likelyLocale(name).region ?? '');
  return days === 7 ? WeekRule.firstFullWeek : days >= 4 ? WeekRule.firstFourDayWeek : WeekRule.firstDay;
}

/** By `LocaleNumberData`. */
const INTEGERS: Readonly<Record<number, ((name: LocaleName) => number) | undefined>> = {
  13: (name) => Number(usesCustomaryUnits(likelyLocale(name).region ?? '')),
  17: (name) => numbers(name).fractionDigits(false),
  25: (name) => numbers(name).fractionDigits(true),
  27: (name) => numbers(name).pattern('positiveCurrency'),
  28: (name) => numbers(name).pattern('negativeCurrency'),
  112: (name) => Number(likelyLocale(name).getTextInfo().direction === 'rtl'),
  116: (name) => numbers(name).pattern('negativePercent'),
  117: (name) => numbers(name).pattern('positivePercent'),
  4108: (name) => likelyLocale(name).getWeekInfo().firstDay % 7,
  4109: weekRule,
  4112: (name) => numbers(name).pattern('negativeNumber'),
};

const localeAt = (vm: Vm, address: number): LocaleName => parseLocaleName(terminatedChars(vm, address));

function* writeAnswer(vm: Vm, output: number, capacity: number, text: string | undefined): Steps<boolean> {
  return text !== undefined && (yield* writeTerminated(vm, output, capacity, text));
}

/** Each name follows its length. */
function listLocales(vm: Vm, output: number, capacity: number): Steps<number> {
  const names = cldrLocales().map(parseLocaleName).filter(isKnown).map(baseName).sort();
  return writeChars(vm, output, capacity, names.map((name) => String.fromCharCode(name.length) + name).join(''));
}

export const LOCALE_NATIVES: NativeTable = {
  GlobalizationNative_GetDefaultLocaleName: function* (vm, output: number, capacity: number) {
    const name = cultureOfPosixLocale(yield* vm.services.ask(ORIGIN, 'getLocale'));
    // No name gives the invariant culture, by the shortest way.
    return yield* writeAnswer(vm, output, capacity, name || undefined);
  },
  GlobalizationNative_GetLocaleName: (vm, name: number, output: number, capacity: number) =>
    writeAnswer(vm, output, capacity, canonicalName(terminatedChars(vm, name))),
  GlobalizationNative_IsPredefinedLocale: (vm, name: number) => isKnown(localeAt(vm, name)),
  GlobalizationNative_GetLocales: listLocales,
  GlobalizationNative_GetLocaleInfoString: (
    vm,
    name: number,
    type: number,
    output: number,
    capacity: number,
    reader: number,
  ) =>
    writeAnswer(vm, output, capacity, TEXTS[type]?.(localeAt(vm, name), reader === 0 ? ENGLISH : localeAt(vm, reader))),
  GlobalizationNative_GetLocaleTimeFormat: (vm, name: number, isShort: number, output: number, capacity: number) =>
    writeAnswer(vm, output, capacity, new DateData(localeAt(vm, name)).timePattern(isShort ? 'short' : 'medium')),
  GlobalizationNative_GetLocaleInfoInt: function* (vm, name: number, type: number, output: number) {
    const value = INTEGERS[type]?.(localeAt(vm, name));
    if (value !== undefined) yield* writeInt32(vm, output, value);
    return value !== undefined;
  },
  GlobalizationNative_GetLocaleInfoGroupingSizes: function* (vm, name: number, type: number, ...outputs: number[]) {
    const sizes = numbers(localeAt(vm, name)).groupSizes(type === MONETARY_GROUPING);
    for (const [index, output] of outputs.entries()) yield* writeInt32(vm, output, sizes[index]);
    return true;
  },
};
