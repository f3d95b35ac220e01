// `libSystem.Globalization.Native`, on the ICU behind `Intl`. Each node answers for itself.

import { always, type MemberTable, type NativeTable } from '../../members.ts';
import { CALENDAR_NATIVES } from './calendars.ts';
import { COMPARISON_MEMBERS, COMPARISON_NATIVES } from './comparison.ts';
import { LOCALE_NATIVES } from './locales.ts';
import { TEXT_NATIVES } from './text.ts';
import { TIME_ZONE_NATIVES } from './time-zones.ts';

export const GLOBALIZATION_MEMBERS: MemberTable = {
  ...COMPARISON_MEMBERS,
  'System.Globalization.GlobalizationMode': {
    'LoadICU()': always(true),
    // An ICU that the program brings is native code, so the engine's is used instead.
    'TryGetAppLocalIcuSwitchValue(String&)': always(false),
  },
};

export const GLOBALIZATION_NATIVES: NativeTable = {
  ...CALENDAR_NATIVES,
  ...COMPARISON_NATIVES,
  ...LOCALE_NATIVES,
  ...TEXT_NATIVES,
  ...TIME_ZONE_NATIVES,
  GlobalizationNative_GetICUVersion: () => {
    const [major, minor] = (process.versions.icu ?? '').split('.').map(Number);
    return (major << 24) | (minor << 16);
  },
};
