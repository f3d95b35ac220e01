// The names of time zones. Their rules are the origin's files in `/usr/share/zoneinfo`, which the library reads itself.

import type { Steps } from '../../../runtime/steps.ts';
import type { Vm } from '../../../runtime/vm.ts';
import type { NativeTable } from '../../members.ts';
import { terminatedChars, writeChars, writeTerminated } from '../buffers.ts';
import { ResultCode } from './calendars.ts';
import { ianaZoneOf, soleRegionOf, windowsZoneOf } from './cldr.ts';
import { localesOf, parseLocaleName } from './locale-names.ts';

const NameType = { generic: 0, standard: 1, daylight: 2, genericLocation: 3, exemplarCity: 4, zoneName: 5 } as const;

function canonicalZone(timeZone: string): string | undefined {
  try {
    const { timeZone: id } = new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions();
    return id === 'UTC' ? `Etc/${timeZone.includes('GMT') ? 'GMT' : 'UTC'}` : id;
  } catch {
    return undefined;
  }
}

/** Midwinter and midsummer of this year: the one in standard time first. */
function seasonsOf(timeZone: string): number[] {
  const year = new Date().getUTCFullYear();
  const offsetAt = (time: number): number =>
    Temporal.Instant.fromEpochMilliseconds(time).toZonedDateTimeISO(timeZone).offsetNanoseconds;
  return [Date.UTC(year, 0, 15), Date.UTC(year, 6, 15)].sort((left, right) => offsetAt(left) - offsetAt(right));
}

/** `Intl` names no cities, and has no pattern for "Berlin Time", so those two are in English. */
function displayName(locales: string[], id: string, type: number): string | undefined {
  const timeZone = canonicalZone(id);
  if (!timeZone) return undefined;
  const [standard, daylight] = seasonsOf(timeZone);
  const nameAt = (timeZoneName: 'long' | 'longGeneric' | 'longOffset', time: number): string | undefined =>
    new Intl.DateTimeFormat(locales, { timeZone, timeZoneName })
      .formatToParts(time)
      .find((part) => part.type === 'timeZoneName')?.value;
  const city = id.slice(id.lastIndexOf('/') + 1).replaceAll('_', ' ');
  switch (type) {
    case NameType.generic:
      return nameAt('longGeneric', standard);
    case NameType.daylight:
      return nameAt('long', daylight);
    case NameType.exemplarCity:
      return city;
    case NameType.genericLocation: {
      if (timeZone.startsWith('Etc/')) return nameAt('longOffset', standard);
      const region = soleRegionOf(timeZone);
      return `${region ? new Intl.DisplayNames(locales, { type: 'region' }).of(region) : city} Time`;
    }
    default:
      return nameAt('long', standard);
  }
}

function* writeId(vm: Vm, output: number, capacity: number, id: string | undefined): Steps<number> {
  return id === undefined ? 0 : yield* writeChars(vm, output, capacity, id);
}

export const TIME_ZONE_NATIVES: NativeTable = {
  GlobalizationNative_GetTimeZoneDisplayName: function* (
    vm,
    locale: number,
    id: number,
    type: number,
    output: number,
    capacity: number,
  ) {
    const name = displayName(localesOf(parseLocaleName(terminatedChars(vm, locale))), terminatedChars(vm, id), type);
    if (name === undefined) return ResultCode.unknownError;
    return (yield* writeTerminated(vm, output, capacity, name)) ? ResultCode.success : ResultCode.insufficientBuffer;
  },
  GlobalizationNative_WindowsIdToIanaId: (vm, id: number, region: number, output: number, capacity: number) =>
    writeId(
      vm,
      output,
      capacity,
      ianaZoneOf(terminatedChars(vm, id), region === 0 ? undefined : vm.memory.utf8(region)),
    ),
  GlobalizationNative_IanaIdToWindowsId: (vm, id: number, output: number, capacity: number) =>
    writeId(vm, output, capacity, windowsZoneOf(canonicalZone(terminatedChars(vm, id)) ?? '')),
};
