// The system calls under `System.Net`. The origin makes them, so the program has the origin's addresses.

import type { MemberTable, NativeTable } from '../../members.ts';
import { ADDRESS_NATIVES } from './addresses.ts';
import { INTERFACE_NATIVES } from './interfaces.ts';
import { NAME_NATIVES } from './names.ts';
import { OPTION_NATIVES } from './options.ts';
import { READINESS_MEMBERS, READINESS_NATIVES } from './readiness.ts';
import { SOCKET_NATIVES } from './sockets.ts';

export const NETWORK_MEMBERS: MemberTable = READINESS_MEMBERS;

export const NETWORK_NATIVES: NativeTable = {
  ...ADDRESS_NATIVES,
  ...INTERFACE_NATIVES,
  ...NAME_NATIVES,
  ...OPTION_NATIVES,
  ...READINESS_NATIVES,
  ...SOCKET_NATIVES,
};
