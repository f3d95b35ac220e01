import type { MemberTable } from '../members.ts';
import { ACTIVATION_MEMBERS } from './activation.ts';
import { ENUM_MEMBERS } from './enums.ts';
import { TYPE_MEMBERS } from './types.ts';

export const REFLECTION_MEMBERS: readonly MemberTable[] = [ACTIVATION_MEMBERS, ENUM_MEMBERS, TYPE_MEMBERS];
