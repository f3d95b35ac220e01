import type { MemberTable, NativeTable } from '../members.ts';
import { CONSOLE_MEMBERS, CONSOLE_NATIVES } from './console.ts';
import { ERROR_MEMBERS, ERROR_NATIVES } from './errors.ts';
import { FILE_NATIVES } from './files.ts';
import { GLOBALIZATION_MEMBERS } from './globalization.ts';
import { MEMORY_NATIVES } from './memory.ts';

export const PLATFORM_MEMBERS: readonly MemberTable[] = [CONSOLE_MEMBERS, ERROR_MEMBERS, GLOBALIZATION_MEMBERS];

export const PLATFORM_NATIVES: readonly NativeTable[] = [CONSOLE_NATIVES, ERROR_NATIVES, FILE_NATIVES, MEMORY_NATIVES];
