// The members under `CalendarData` and `JapaneseCalendar`.

import { call, type Steps } from '../../../runtime/steps.ts';
import type { Vm } from '../../../runtime/vm.ts';
import { methodNamed } from '../../../types/lookup.ts';
import type { NativeTable } from '../../members.ts';
import { terminatedChars, writeChars, writeInt32, writeTerminated } from '../buffers.ts';
import { DateData, JAPANESE_ERAS } from './dates.ts';
import { likelyLocale, parseLocaleName } from './locale-names.ts';

/** `Intl`'s calendars by `CalendarId`. Any other has the names of the Gregorian one. */
const CALENDARS = new Map([
  [1, 'gregory'],
  [3, 'japanese'],
  [4, 'roc'],
  [5, 'dangi'],
  [6, 'islamic'],
  [7, 'buddhist'],
  [8, 'hebrew'],
  [22, 'persian'],
  [23, 'islamic-umalqura'],
]);
const KOREAN_CALENDAR = 5;

export const ResultCode = { success: 0, unknownError: 1, insufficientBuffer: 2 } as const;

/** By `CalendarDataType`. */
const QUERIES: readonly ((data: DateData) => string[])[] = [
  () => [],
  (data) => [data.calendarName],
  (data) => [data.datePattern({ month: 'long', day: 'numeric' })],
  (data) => [
    data.datePattern({ dateStyle: 'short' }),
    data.datePattern({ dateStyle: 'medium' }),
    data.datePattern({ year: 'numeric', month: 'numeric', day: 'numeric' }),
  ],
  (data) => [data.datePattern({ dateStyle: 'full' }), data.datePattern({ dateStyle: 'long' })],
  (data) => [data.datePattern({ year: 'numeric', month: 'long' })],
  (data) => data.dayNames('long'),
  (data) => data.dayNames('short'),
  (data) => data.monthNames('long', false),
  (data) => data.monthNames('short', false),
  (data) => data.dayNames('narrow'),
  (data) => data.monthNames('long', true),
  (data) => data.monthNames('short', true),
  (data) => data.eraNames('short'),
  (data) => data.eraNames('narrow'),
];

function query(vm: Vm, locale: number, calendarId: number, type: number): string[] {
  // .NET's Korean calendar has Gregorian months, where ICU's is lunar.
  const calendar = calendarId === KOREAN_CALENDAR ? undefined : CALENDARS.get(calendarId);
  return QUERIES[type](new DateData(parseLocaleName(terminatedChars(vm, locale)), calendar));
}

function* listCalendars(vm: Vm, locale: number, output: number, capacity: number): Steps<number> {
  const preferred = likelyLocale(parseLocaleName(terminatedChars(vm, locale))).getCalendars();
  const ids = preferred
    .flatMap((name) => [...CALENDARS.keys()].filter((id) => CALENDARS.get(id) === name))
    .slice(0, capacity);
  return yield* writeChars(vm, output, capacity, String.fromCharCode(...ids));
}

function* enumerate(
  vm: Vm,
  _callback: number,
  locale: number,
  calendarId: number,
  type: number,
  context: number,
): Steps<boolean> {
  const callback = methodNamed(vm.system.core('System.Globalization.CalendarData'), 'EnumCalendarInfoCallback');
  for (const text of query(vm, locale, calendarId, type)) {
    const buffer = vm.native.allocate(2 * (text.length + 1));
    yield* writeTerminated(vm, buffer, text.length + 1, text);
    yield* call(callback, buffer, context);
    vm.native.free(buffer);
  }
  return true;
}

export const CALENDAR_NATIVES: NativeTable = {
  GlobalizationNative_GetCalendars: listCalendars,
  GlobalizationNative_GetCalendarInfo: function* (
    vm,
    locale: number,
    calendarId: number,
    type: number,
    output: number,
    capacity: number,
  ) {
    const fits = yield* writeTerminated(vm, output, capacity, query(vm, locale, calendarId, type)[0]);
    return fits ? ResultCode.success : ResultCode.insufficientBuffer;
  },
  GlobalizationNative_EnumCalendarInfo: enumerate,
  GlobalizationNative_GetLatestJapaneseEra: () => JAPANESE_ERAS.length - 1,
  GlobalizationNative_GetJapaneseEraStartDate: function* (vm, era: number, ...outputs: number[]) {
    for (const [index, output] of outputs.entries()) yield* writeInt32(vm, output, JAPANESE_ERAS[era][index]);
    return true;
  },
};
