// A sort handle is kept in a `CompareInfo`, which may be copied to any node. So it spells out its own locale: the
// letters of the language, script and region in base 27.

import { localesOf, parseLocaleName } from './locale-names.ts';

/** Unicode's own order, in which ASCII has no surprises. */
export const ROOT_SORT_HANDLE = 1;

const UNTAILORED_LANGUAGES = ['', 'en', 'de', 'fr', 'it', 'nl', 'pt', 'id', 'ms'];

const WIDTHS = [3, 4, 2];
const RADIX = 27;
const BLANK = '`';

export function sortHandleOf(cultureName: string): number {
  const { language, script, region } = parseLocaleName(cultureName);
  const isCanadianFrench = language === 'fr' && region === 'CA';
  const isUntailored = UNTAILORED_LANGUAGES.includes(language) && !isCanadianFrench;
  if (isUntailored || !/^[a-z]{2,3}$/.test(language)) return ROOT_SORT_HANDLE;
  const letters = [language, script, /^[A-Z]{2}$/.test(region) ? region : '']
    .map((part, index) => part.toLowerCase().padEnd(WIDTHS[index], BLANK))
    .join('');
  const digitOf = (letter: string): number => letter.charCodeAt(0) - BLANK.charCodeAt(0);
  return [...letters].reduce((value, letter) => value * RADIX + digitOf(letter), 0);
}

export function sortLocaleOf(handle: number): string[] {
  if (handle === ROOT_SORT_HANDLE) return ['en'];
  let rest = handle;
  const [region, script, language] = WIDTHS.toReversed().map((width) => {
    let part = '';
    for (let index = 0; index < width; index++, rest = Math.floor(rest / RADIX))
      if (rest % RADIX !== 0) part = String.fromCharCode(BLANK.charCodeAt(0) + (rest % RADIX)) + part;
    return part;
  });
  return localesOf({ language, script, region: region.toUpperCase() });
}
