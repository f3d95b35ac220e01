// Says what in a program cannot work, or will work badly on several nodes. It runs none of it.

import { SoloCluster } from '../../node/solo-cluster.ts';
import { MethodDef, tableOf } from '../metadata/tables.ts';
import type { Assembly } from '../types/assembly.ts';
import { methodDefinitionOf } from '../types/binding.ts';
import type { MethodDefinition } from '../types/definitions.ts';
import { attempt, ManagedError } from '../types/errors.ts';
import { type Application, describeApplication } from './application.ts';
import { findBoundClasses } from './check/bound-classes.ts';
import { findBrokenCode } from './check/broken-code.ts';
import { CallGraph } from './check/call-graph.ts';
import { findConstructorCycles } from './check/constructor-cycles.ts';
import { findContention } from './check/contention.ts';
import { type CheckFinding, counted, formatFinding, locationOf } from './check/findings.ts';
import { findNativeCalls } from './check/native-calls.ts';
import type { Survey } from './check/survey.ts';
import { UseReader } from './check/uses.ts';
import { readProjectNames } from './host/files.ts';
import { LinkError } from './linking.ts';
import { printLine } from './output.ts';

export interface CheckFlags {
  readonly json?: boolean;
  readonly framework?: string;
  readonly link?: readonly string[];
}

const FORMAT_VERSION = 1;
const PARTS = [findBrokenCode, findNativeCalls, findConstructorCycles, findBoundClasses, findContention];

/** A library has no `Main`, so any of its methods may be called. */
function rootsOf(entry: Assembly): MethodDefinition[] {
  const token = entry.metadata.image.entryPointToken;
  if (tableOf(token) === MethodDef.id) return [methodDefinitionOf(entry, token)];
  return entry.definedTypes.flatMap((type) => type.methods);
}

function surveyOf({ program, description }: Application): Survey {
  const { entryAssembly, system } = program;
  const own = new Set([entryAssembly]);
  for (const name of readProjectNames(description.entryPath)) {
    // One that does not load is reported where it is used.
    const project = attempt(() => system.bindAssembly(name, entryAssembly));
    if (project && !(project instanceof ManagedError) && !project.isFramework) own.add(project);
  }
  const reader = new UseReader(new SoloCluster(program, () => {}).vm.environment.timeless);
  const ownTypes = [...own].flatMap((assembly) => [assembly.moduleType, ...assembly.definedTypes]);
  return { properties: program.properties, own, ownTypes, graph: new CallGraph(reader, rootsOf(entryAssembly)) };
}

function findAll(path: string, { framework, link }: CheckFlags): CheckFinding[] {
  let application: Application;
  try {
    application = describeApplication(path, framework, [], link);
  } catch (error) {
    if (!(error instanceof LinkError)) throw error;
    return error.problems.map(({ message, user, offset }) => ({
      severity: 'error',
      code: 'link',
      message,
      ...(user && locationOf({ method: user, offset })),
    }));
  }
  // Metadata is read on demand, so any step may meet damage. What the other steps have found still stands.
  const survey = attempt(() => surveyOf(application));
  const results = survey instanceof ManagedError ? [survey] : PARTS.map((part) => attempt(() => part(survey)));
  const failure = results.find((result) => result instanceof ManagedError);
  const findings = results.flatMap((result) => (result instanceof ManagedError ? [] : result));
  if (!failure) return findings;
  const message = `the check could not be finished. ${failure.programMessage.trim()}`;
  return [...findings, { severity: 'error', code: 'damaged-assembly', message }];
}

export function checkCommand(path: string, flags: CheckFlags): number {
  const { error: errors = [], warning: warnings = [] } = Object.groupBy(findAll(path, flags), (each) => each.severity);
  const findings = [...errors, ...warnings];
  if (flags.json) {
    const report = { version: FORMAT_VERSION, errors: errors.length, warnings: warnings.length, findings };
    printLine(JSON.stringify(report, undefined, 2));
  } else {
    for (const finding of findings) printLine(formatFinding(finding));
    printLine(`${counted(errors.length, 'error')}, ${counted(warnings.length, 'warning')}`);
  }
  return errors.length > 0 ? 1 : 0;
}
