// Finds class constructors that need each other. One of them then sees the other's statics half set, and which one
// depends on the thread that comes first: across nodes, that varies from run to run.

import type { TypeDefinition } from '../../types/definitions.ts';
import { initializedBy, isSpecific } from './call-graph.ts';
import { type CheckFinding, locationOf, type Site } from './findings.ts';
import { closureOf, type Survey } from './survey.ts';
import type { Use } from './uses.ts';

/** The other classes that a constructor may start, each with the first use that does. */
type Needs = Map<TypeDefinition, Site>;

/** Making a delegate does not run it. */
const runsCallee = (use: Use): boolean => !use.name.endsWith('ftn') && isSpecific(use);

function needsOf({ graph }: Survey, type: TypeDefinition): Needs {
  const methods = closureOf(type.methodsNamed('.cctor'), (method) => graph.calleesOf(method, runsCallee));
  const needs: Needs = new Map();
  for (const use of [...methods].flatMap((method) => graph.reader.usesOf(method))) {
    const other = initializedBy(use)?.definition;
    if (other && other !== type && !other.assembly.isFramework) needs.getOrInsert(other, use);
  }
  return needs;
}

/** The shortest way from a class back to itself, without the repeat at the end. */
function cycleThrough(start: TypeDefinition, needs: (type: TypeDefinition) => Needs): TypeDefinition[] | undefined {
  const ways = new Map([[start, [start]]]);
  for (const [type, way] of ways) {
    if (needs(type).has(start)) return way;
    for (const next of needs(type).keys()) ways.getOrInsertComputed(next, () => [...way, next]);
  }
  return undefined;
}

export function findConstructorCycles(survey: Survey): CheckFinding[] {
  const known = new Map<TypeDefinition, Needs>();
  const needs = (type: TypeDefinition): Needs => known.getOrInsertComputed(type, () => needsOf(survey, type));
  const reported = new Set<TypeDefinition>();
  return survey.ownTypes.flatMap((type): CheckFinding[] => {
    const cycle = reported.has(type) ? undefined : cycleThrough(type, needs);
    if (!cycle) return [];
    for (const each of cycle) reported.add(each);
    const names = [...cycle, type].map(({ fullName }) => fullName).join(' > ');
    const message = `the class constructors need each other: ${names}. What they see depends on which starts first.`;
    return [
      { severity: 'warning', code: 'constructor-cycle', message, ...locationOf(needs(type).get(cycle[1]) as Site) },
    ];
  });
}
