// A locale's names and patterns for dates and times, read off samples that `Intl` formats. Patterns are in ICU's
// notation, which the library converts.

import { type LocaleName, likelyLocale, localesOf } from './locale-names.ts';

const DAY_MS = 86_400_000;
const SOLAR_MONTH_DAYS = 30.44;
const LUNAR_MONTH_DAYS = 29.53;
const A_SUNDAY = Date.UTC(2024, 2, 3);
const MORNING = Date.UTC(2024, 2, 7, 3, 4, 5);
const HALF_A_DAY_MS = DAY_MS / 2;

/** The first days of Meiji, Taisho, Showa, Heisei and Reiwa. */
export const JAPANESE_ERAS = [
  [1868, 9, 8],
  [1912, 7, 30],
  [1926, 12, 25],
  [1989, 1, 8],
  [2019, 5, 1],
];

/** For calendars whose months are not Gregorian: the first day of some year, and a month's mean length. */
const YEARS: Readonly<Record<string, readonly [number, number] | undefined>> = {
  persian: [Date.UTC(2024, 2, 20), SOLAR_MONTH_DAYS],
  islamic: [Date.UTC(2023, 6, 19), LUNAR_MONTH_DAYS],
  'islamic-umalqura': [Date.UTC(2023, 6, 19), LUNAR_MONTH_DAYS],
  hebrew: [Date.UTC(2023, 8, 16), LUNAR_MONTH_DAYS],
};
const GREGORIAN_YEAR = [Date.UTC(2024, 0, 1), SOLAR_MONTH_DAYS];

/** The Hebrew year above is a leap year. This day is in the Adar of a common year. */
const PLAIN_ADAR = Date.UTC(2023, 2, 5);
const SECOND_ADAR_INDEX = 6;

/** ICU has this before "PM" and the Russian "г.", and so has .NET. V8 turns it into a plain space. */
const NARROW_SPACE = '\u202f';
const NARROW_SPACE_SCRIPTS = ['Latn', 'Cyrl', 'Grek'];

type Options = Intl.DateTimeFormatOptions;
type Width = 'long' | 'short';

/** CLDR quotes words in these scripts, and .NET parses a word back only if it is quoted. */
const QUOTED_LETTERS = /['\p{Script=Latin}\p{Script=Cyrillic}\p{Script=Tibetan}]/u;

const quoted = (literal: string): string =>
  literal.replace(/\p{L}(?:.*\p{L})?|'/u, (words) =>
    QUOTED_LETTERS.test(words) ? `'${words.replaceAll("'", "''")}'` : words,
  );

export class DateData {
  private readonly locales: string[];
  private readonly calendar: string;
  private readonly hasNarrowSpaces: boolean;

  constructor(name: LocaleName, calendar = 'gregory') {
    this.locales = localesOf(name);
    this.calendar = calendar;
    this.hasNarrowSpaces = NARROW_SPACE_SCRIPTS.includes(likelyLocale(name).script ?? '');
  }

  /** The sample's day and month have one digit each, so that padding shows. */
  datePattern(options: Options): string {
    const sample = this.dayInMonth(2);
    const isLong = options.month === 'long' || options.dateStyle === 'long' || options.dateStyle === 'full';
    const fieldOf = ({ type, value }: Intl.DateTimeFormatPart): string => {
      const isNumber = /^\d+$/.test(value);
      if (type === 'month') return isNumber ? 'M'.repeat(value.length) : isLong ? 'MMMM' : 'MMM';
      if (type === 'day') return isNumber ? 'd'.repeat(value.length) : 'd';
      if (type === 'year') return isNumber && value.length === 2 ? 'yy' : 'y';
      return type === 'weekday' ? 'EEEE' : type === 'era' ? 'G' : quoted(value);
    };
    const pattern = this.format(options).formatToParts(sample).map(fieldOf).join('');
    return pattern.replace(/(?<=y) (?='\p{Script=Cyrillic}+')/u, NARROW_SPACE);
  }

  timePattern(timeStyle: 'short' | 'medium'): string {
    const format = this.format({ timeStyle });
    const hour = format.resolvedOptions().hour12 ? 'h' : 'H';
    const letters: Record<string, string | undefined> = { hour, minute: 'm', second: 's' };
    const fieldOf = ({ type, value }: Intl.DateTimeFormatPart): string =>
      type === 'dayPeriod' ? 'a' : (letters[type]?.repeat(value.length) ?? quoted(value));
    const pattern = format.formatToParts(MORNING).map(fieldOf).join('');
    return this.hasNarrowSpaces ? pattern.replace(/(?<=[ms]) (?=a)|(?<=a) (?=h)/, NARROW_SPACE) : pattern;
  }

  dayPeriod(isAfternoon: boolean): string {
    return this.field('dayPeriod', { hour: 'numeric', hour12: true }, MORNING + Number(isAfternoon) * HALF_A_DAY_MS);
  }

  dayNames(weekday: Width | 'narrow'): string[] {
    const format = this.format({ weekday });
    return Array.from({ length: 7 }, (_, day) => format.format(A_SUNDAY + day * DAY_MS));
  }

  /** Genitive names are those used beside a day. */
  monthNames(month: Width, isGenitive: boolean): string[] {
    const isHebrew = this.calendar === 'hebrew';
    const days = Array.from({ length: isHebrew ? 13 : 12 }, (_, index) => this.dayInMonth(index));
    if (isHebrew) days.push(...days.splice(SECOND_ADAR_INDEX, 1, PLAIN_ADAR));
    const alone = this.format({ month });
    const withDay = this.format({ month, day: 'numeric' });
    const withYear = this.format({ month, year: 'numeric' });
    return days.map((day) => {
      const inDate = withDay.formatToParts(day).find(({ type }) => type === 'month')?.value;
      const genitive = inDate === undefined || /^\d+$/.test(inDate) ? alone.format(day) : inDate;
      if (isGenitive) return genitive;
      // Greek gives the genitive even for a month alone, but not beside a year.
      const greekName = /^\p{Script=Greek}+/u.exec(withYear.format(day))?.[0];
      return greekName ?? alone.format(day);
    });
  }

  eraNames(era: 'short' | 'narrow'): string[] {
    const days = this.calendar === 'japanese' ? JAPANESE_ERAS.map(([year]) => Date.UTC(year + 2, 0)) : [MORNING];
    return days.map((day) => this.field('era', { era, year: 'numeric' }, day));
  }

  get calendarName(): string {
    return new Intl.DisplayNames(this.locales, { type: 'calendar' }).of(this.calendar) ?? '';
  }

  private dayInMonth(index: number): number {
    const [start, monthDays] = YEARS[this.calendar] ?? GREGORIAN_YEAR;
    return start + Math.round(index * monthDays + 5) * DAY_MS;
  }

  private field(wanted: string, options: Options, time: number): string {
    return (
      this.format(options)
        .formatToParts(time)
        .find(({ type }) => type === wanted)?.value ?? ''
    );
  }

  private format(options: Options): Intl.DateTimeFormat {
    return new Intl.DateTimeFormat(this.locales, {
      calendar: this.calendar,
      numberingSystem: 'latn',
      timeZone: 'UTC',
      ...options,
    });
  }
}
