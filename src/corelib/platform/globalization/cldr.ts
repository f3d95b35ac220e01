// The facts about locales that `Intl` does not give, from Unicode's own package. Each file is read at its first use.

import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

const WORLD = '001';

type ByName<Value> = Readonly<Record<string, Value | undefined>>;

const supplemental = <Data>(name: string): Data => require(`cldr-core/supplemental/${name}.json`).supplemental[name];

/** Every locale of CLDR, some of which ICU leaves out. */
export const cldrLocales = (): string[] => [
  ...require('cldr-core/availableLocales.json').availableLocales.full,
  ...require('cldr-core/defaultContent.json').defaultContent,
];

export function currencyOf(region: string): string | undefined {
  const { region: regions } = supplemental<{ region: ByName<Record<string, { _to?: string; _tender?: string }>[]> }>(
    'currencyData',
  );
  return regions[region]?.flatMap(Object.entries).find(([, use]) => !use._to && use._tender !== 'false')?.[0];
}

export const threeLetterRegion = (region: string): string | undefined =>
  supplemental<ByName<{ _alpha3?: string }>>('codeMappings')[region]?._alpha3;

export function threeLetterLanguage(language: string): string {
  const aliases: Record<string, { _reason: string; _replacement: string }> =
    require('cldr-core/supplemental/aliases.json').supplemental.metadata.alias.languageAlias;
  const isLongForm = (code: string): boolean =>
    code.length === 3 && aliases[code]._reason === 'overlong' && aliases[code]._replacement === language;
  return (language.length === 2 && Object.keys(aliases).find(isLongForm)) || language;
}

export const usesCustomaryUnits = (region: string): boolean =>
  supplemental<{ measurementSystem: ByName<string> }>('measurementData').measurementSystem[region] === 'US';

export function minimalDaysInFirstWeek(region: string): number {
  const { minDays } = supplemental<{ minDays: ByName<string> }>('weekData');
  return Number(minDays[region] ?? minDays[WORLD]);
}

function zoneMappings(): { windowsId: string; ianaIds: string[]; region: string }[] {
  type Mapping = { mapZone: { _other: string; _type: string; _territory: string } };
  return supplemental<{ mapTimezones: Mapping[] }>('windowsZones').mapTimezones.map(({ mapZone }) => ({
    windowsId: mapZone._other,
    ianaIds: mapZone._type.trim().split(' '),
    region: mapZone._territory,
  }));
}

/** `ianaId` must be the name that ICU takes as canonical. */
export const windowsZoneOf = (ianaId: string): string | undefined =>
  zoneMappings().find(({ ianaIds }) => ianaIds.includes(ianaId))?.windowsId;

export function ianaZoneOf(windowsId: string, region: string | undefined): string | undefined {
  const mappings = zoneMappings().filter((mapping) => mapping.windowsId === windowsId);
  const inRegion = (wanted: string | undefined) => mappings.find((mapping) => mapping.region === wanted);
  return (inRegion(region) ?? inRegion(WORLD))?.ianaIds[0];
}

/** The zone's country, if it has no other zone. */
export function soleRegionOf(ianaId: string): string | undefined {
  const mappings = zoneMappings().filter(({ region }) => /^(?!ZZ)[A-Z]{2}$/.test(region));
  const region = mappings.find(({ ianaIds }) => ianaIds.includes(ianaId))?.region;
  const primaryZones = supplemental<ByName<string>>('primaryZones');
  const zones = mappings.filter((mapping) => mapping.region === region).flatMap(({ ianaIds }) => ianaIds);
  return region && (zones.length === 1 || primaryZones[region] === ianaId) ? region : undefined;
}
