// Finds the reachable members that have no IL: the program's P/Invokes, and those that ilmesh does not implement.

import { findImplementation } from '../../corelib/registry.ts';
import { ImplementationFlags, MethodFlags } from '../../metadata/flags.ts';
import type { MethodDefinition } from '../../types/definitions.ts';
import { type CheckFinding, counted, locationOf, nameOf, type Site } from './findings.ts';
import { findPlatformInvokes } from './platform-invokes.ts';
import type { Survey } from './survey.ts';
import { openMethodOf } from './uses.ts';

function isMissingNative(method: MethodDefinition): boolean {
  const { flags, implementationFlags, owner, name } = method;
  if (!(flags & MethodFlags.platformInvoke || implementationFlags & ImplementationFlags.internalCall)) return false;
  // The importer makes strings itself.
  if (name === '.ctor' && owner === owner.assembly.system.string.definition) return false;
  return !findImplementation(openMethodOf(method));
}

function describe(first: MethodDefinition, others: number): string {
  const { nativeImport } = first;
  const name = nativeImport ? `${nativeImport.entryPoint} in ${nativeImport.library}` : nameOf(first);
  const more = others > 0 ? `, and ${counted(others, 'other such member')}` : '';
  return `this may call ${name}, which ilmesh does not support${more}. Calling it throws NotSupportedException.`;
}

function findUnsupportedCalls({ graph }: Survey): CheckFinding[] {
  const lastInProgram = (method: MethodDefinition): Site | undefined =>
    graph.pathTo(method).findLast((site) => !site.method.assembly.isFramework);
  // One call into the framework, such as one for TLS, may lead to hundreds.
  const groups = Map.groupBy([...graph.reached.keys()].filter(isMissingNative), (method) =>
    method.assembly.isFramework ? lastInProgram(method) : method,
  );
  return [...groups.values()].map(([first, ...others]) => ({
    severity: 'warning',
    code: 'unsupported-native',
    message: describe(first, others.length),
    ...locationOf(lastInProgram(first) ?? { method: first, offset: 0 }),
    path: graph.pathTo(first).map(locationOf),
  }));
}

export const findNativeCalls = (survey: Survey): CheckFinding[] => [
  ...findPlatformInvokes(survey),
  ...findUnsupportedCalls(survey),
];
