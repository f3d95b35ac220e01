// The one registry of hand-coded members. Everything else in the framework runs from its own IL.

import type { Implementation } from '../runtime/implementations.ts';
import type { Method } from '../types/members.ts';
import { memberKey } from '../types/names.ts';
import { ARRAY_MEMBERS } from './arrays.ts';
import { COMPARER_MEMBERS } from './comparers.ts';
import { DELEGATE_MEMBERS } from './delegates.ts';
import { ENVIRONMENT_MEMBERS, ENVIRONMENT_NATIVES } from './environment.ts';
import { EXCEPTION_MEMBERS } from './exceptions.ts';
import { FEATURE_MEMBERS } from './features.ts';
import { GC_MEMBERS } from './gc.ts';
import { INTERLOCKED_MEMBERS } from './interlocked.ts';
import { INTEROP_MEMBERS, INTEROP_NATIVES } from './interop/members.ts';
import { nativeImplementationOf } from './interop/native-calls.ts';
import { LOW_LEVEL_MONITOR_NATIVES } from './low-level-monitors.ts';
import { MATH_MEMBERS } from './math.ts';
import type { MemberTable, NativeTable } from './members.ts';
import { MONITOR_MEMBERS } from './monitor.ts';
import { OBJECT_MEMBERS } from './objects.ts';
import { PARALLEL_MEMBERS } from './parallel.ts';
import { PLATFORM_MEMBERS, PLATFORM_NATIVES } from './platform/index.ts';
import { REFLECTION_MEMBERS } from './reflection/index.ts';
import { RUNTIME_HELPER_MEMBERS } from './runtime-helpers.ts';
import { STRING_MEMBERS } from './strings.ts';
import { THREAD_MEMBERS, THREAD_NATIVES } from './thread.ts';
import { THREAD_POOL_MEMBERS } from './thread-pool.ts';
import { TYPE_FOLDING_MEMBERS } from './type-folding.ts';
import { UNSAFE_MEMBERS } from './unsafe.ts';
import { VECTOR_MEMBERS } from './vectors.ts';
import { WAIT_HANDLE_MEMBERS, WAIT_HANDLE_NATIVES } from './wait-handles.ts';
import { hardwareIntrinsicOf } from './x86/instruction-sets.ts';

const MEMBER_TABLES: readonly MemberTable[] = [
  ARRAY_MEMBERS,
  COMPARER_MEMBERS,
  DELEGATE_MEMBERS,
  ENVIRONMENT_MEMBERS,
  EXCEPTION_MEMBERS,
  FEATURE_MEMBERS,
  GC_MEMBERS,
  INTERLOCKED_MEMBERS,
  INTEROP_MEMBERS,
  MATH_MEMBERS,
  MONITOR_MEMBERS,
  OBJECT_MEMBERS,
  PARALLEL_MEMBERS,
  RUNTIME_HELPER_MEMBERS,
  STRING_MEMBERS,
  THREAD_MEMBERS,
  THREAD_POOL_MEMBERS,
  TYPE_FOLDING_MEMBERS,
  UNSAFE_MEMBERS,
  VECTOR_MEMBERS,
  WAIT_HANDLE_MEMBERS,
  ...PLATFORM_MEMBERS,
  ...REFLECTION_MEMBERS,
];

const NATIVE_TABLES: readonly NativeTable[] = [
  ENVIRONMENT_NATIVES,
  INTEROP_NATIVES,
  LOW_LEVEL_MONITOR_NATIVES,
  THREAD_NATIVES,
  WAIT_HANDLE_NATIVES,
  ...PLATFORM_NATIVES,
];

/** By `Class::Name`, then by key. */
export const MEMBERS = new Map<string, Map<string, Implementation>>();
for (const [className, members] of MEMBER_TABLES.flatMap((table) => Object.entries(table))) {
  for (const [key, implementation] of Object.entries(members)) {
    const overloads = MEMBERS.getOrInsertComputed(`${className}::${key.slice(0, key.indexOf('('))}`, () => new Map());
    if (overloads.has(key)) throw new Error(`${className}::${key} is hand-coded twice`);
    overloads.set(key, implementation);
  }
}

export const NATIVES = new Map(NATIVE_TABLES.flatMap((table) => Object.entries(table)));

export function findImplementation(method: Method): Implementation | undefined {
  const { definition, name } = method;
  if (!definition?.assembly.isFramework) return nativeImplementationOf(method);
  const overloads = MEMBERS.get(`${definition.owner.fullName}::${name}`);
  const member = overloads && (overloads.get(memberKey(method)) ?? overloads.get(`${name}(*)`));
  if (member) return member;
  return hardwareIntrinsicOf(definition) ?? NATIVES.get(definition.nativeImport?.entryPoint ?? '');
}
