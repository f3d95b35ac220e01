import type { MemberTable, NativeTable } from '../members.ts';
import { CHILD_PROCESS_NATIVES } from './child-processes.ts';
import { COMPONENT_MEMBERS } from './components.ts';
import { COMPRESSION_NATIVES } from './compression.ts';
import { CONSOLE_MEMBERS, CONSOLE_NATIVES } from './console.ts';
import { BRIDGED_NATIVES, TLS_MEMBERS } from './cryptography/bridge.ts';
import { CIPHER_NATIVES } from './cryptography/ciphers.ts';
import { DIGEST_NATIVES } from './cryptography/digests.ts';
import { ERROR_QUEUE_NATIVES } from './cryptography/errors.ts';
import { ERROR_MEMBERS, ERROR_NATIVES } from './errors.ts';
import { FILE_NATIVES } from './files.ts';
import { GLOBALIZATION_MEMBERS, GLOBALIZATION_NATIVES } from './globalization/index.ts';
import { LARGE_VIEW_MEMBERS } from './large-views.ts';
import { MACHINE_NATIVES } from './machine.ts';
import { MAPPED_FILE_NATIVES } from './mapped-files.ts';
import { MEMORY_NATIVES } from './memory.ts';
import { NETWORK_MEMBERS, NETWORK_NATIVES } from './network/index.ts';
import { PATH_NATIVES } from './paths.ts';
import { SIGNAL_NATIVES } from './signals.ts';
import { VIEW_READ_MEMBERS } from './view-reads.ts';

export const PLATFORM_MEMBERS: readonly MemberTable[] = [
  COMPONENT_MEMBERS,
  CONSOLE_MEMBERS,
  LARGE_VIEW_MEMBERS,
  VIEW_READ_MEMBERS,
  ERROR_MEMBERS,
  GLOBALIZATION_MEMBERS,
  NETWORK_MEMBERS,
  TLS_MEMBERS,
];

export const PLATFORM_NATIVES: readonly NativeTable[] = [
  BRIDGED_NATIVES,
  CHILD_PROCESS_NATIVES,
  CIPHER_NATIVES,
  COMPRESSION_NATIVES,
  CONSOLE_NATIVES,
  DIGEST_NATIVES,
  ERROR_NATIVES,
  ERROR_QUEUE_NATIVES,
  FILE_NATIVES,
  GLOBALIZATION_NATIVES,
  MACHINE_NATIVES,
  MAPPED_FILE_NATIVES,
  MEMORY_NATIVES,
  NETWORK_NATIVES,
  PATH_NATIVES,
  SIGNAL_NATIVES,
];
