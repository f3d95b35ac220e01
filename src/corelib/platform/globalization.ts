import { always, type MemberTable } from '../members.ts';

export const GLOBALIZATION_MEMBERS: MemberTable = {
  'System.Globalization.GlobalizationMode': {
    'get_Invariant()': always(true),
    'get_InvariantNoLoad()': always(true),
    'get_PredefinedCulturesOnly()': always(true),
  },
};
