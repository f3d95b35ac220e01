// Culture names. The library keeps them in ICU's form, `de-DE@collation=phonebook`, and `Intl` wants BCP 47.

export interface LocaleName {
  readonly language: string;
  readonly script: string;
  readonly region: string;
  readonly variants: readonly string[];
  /** What follows `@`. */
  readonly keywords: string;
}

const MAX_LANGUAGE_LENGTH = 11;

/** `Intl` would fall back on the host's locale, which differs from node to node. */
const FALLBACK_LOCALE = 'en';

export function parseLocaleName(name: string): LocaleName {
  const [tag, written = ''] = name.split('@');
  const [base, extension = ''] = tag.toLowerCase().split(/-(?=[tu]-)/);
  const [language, ...rest] = base.split(/[-_]/);
  const take = (shape: RegExp): string => (shape.test(rest[0] ?? '') ? (rest.shift() ?? '') : '');
  const script = take(/^[a-z]{4}$/).replace(/^./, (first) => first.toUpperCase());
  const region = take(/^[a-z\d]{2,3}$/).toUpperCase();
  const collation = /-co-([a-z]+)/.exec(extension)?.[1];
  const keywords = written.toLowerCase() || (collation ? `collation=${collation}` : extension.replace('-', '='));
  return { language, script, region, variants: rest.map((variant) => variant.toUpperCase()), keywords };
}

export const baseName = ({ language, script, region, variants }: LocaleName): string =>
  [language, script, region, ...variants].filter(Boolean).join('-');

export function canonicalName(name: string): string | undefined {
  const parsed = parseLocaleName(name);
  if (parsed.language.length > MAX_LANGUAGE_LENGTH) return undefined;
  return baseName(parsed) + (parsed.keywords && `@${parsed.keywords}`);
}

/** The culture that a value of `LANG` stands for. The C locale stands for the invariant culture. */
export function cultureOfPosixLocale(locale: string): string {
  const [name] = locale.split(/[.@]/);
  return ['C', 'POSIX', 'en_US_POSIX'].includes(name) ? '' : (canonicalName(name) ?? '');
}

export function parentName(name: LocaleName): string {
  return baseName(name).split('-').slice(0, -1).join('-');
}

/** A well-formed tag, or nothing. */
export function tagOf({ language, script, region }: Omit<LocaleName, 'variants' | 'keywords'>): string | undefined {
  if (!/^[a-z]{2,3}$/.test(language)) return undefined;
  return [language, script, /^([A-Z]{2}|\d{3})$/.test(region) && region].filter(Boolean).join('-');
}

/** The list of locales to give to `Intl`. */
export function localesOf(name: Parameters<typeof tagOf>[0]): string[] {
  const tag = tagOf(name);
  return tag ? [tag, FALLBACK_LOCALE] : [FALLBACK_LOCALE];
}

export function isKnown(name: LocaleName): boolean {
  const tag = tagOf(name);
  return tag !== undefined && Intl.DateTimeFormat.supportedLocalesOf(tag).length > 0;
}

/** The locale with its likely script and region. */
export const likelyLocale = (name: LocaleName): Intl.Locale => new Intl.Locale(localesOf(name)[0]).maximize();
