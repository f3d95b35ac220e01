// Finds the classes whose objects cannot leave the node that made them, or are of no use away from it.

import { isBoundToItsNode } from '../../rewrite/class-policy.ts';
import type { TypeDefinition } from '../../types/definitions.ts';
import { attempt } from '../../types/errors.ts';
import { hierarchyOf } from '../../types/hierarchy.ts';
import { hasFinalizer } from '../../types/instances.ts';
import { Method } from '../../types/members.ts';
import { typeName } from '../../types/names.ts';
import type { Type } from '../../types/type.ts';
import { type CheckFinding, locationOf, locationOfType } from './findings.ts';
import { programMethods, type Survey } from './survey.ts';

const BOUND = 'holds a handle or native state, so it stays on the node that made it, and other nodes call it there';

const mayBeAddress = (type: Type): boolean =>
  type.kind === 'pointer' || type === type.system.nativeInt || type.is('System.Runtime.InteropServices.GCHandle');

/** The compiler's closures and state machines hold whatever a method's variables do. */
const isGenerated = ({ name }: TypeDefinition): boolean => name.includes('<');

function reasonsFor(type: Type): string[] {
  const hierarchy = hierarchyOf(type);
  const boundBase = hierarchy.find(isBoundToItsNode);
  if (boundBase) return [`its base class ${typeName(boundBase)} holds a handle or native state`];
  const reasons = hasFinalizer(type)
    ? ['it has a finalizer, so its home never moves, though other nodes cache it']
    : [];
  for (const field of hierarchy
    .filter(({ assembly }) => !assembly.isFramework)
    .flatMap((each) => each.instanceFields)) {
    const subject = `its field ${field.name} is a ${typeName(field.type)}`;
    if (mayBeAddress(field.type)) reasons.push(`${subject}, and an address or handle means nothing on another node`);
    else if (isBoundToItsNode(field.type)) reasons.push(`${subject}, which ${BOUND}`);
  }
  return reasons;
}

export function findBoundClasses(survey: Survey): CheckFinding[] {
  const { own, ownTypes, graph } = survey;
  const findings = new Map<TypeDefinition | undefined, CheckFinding>();
  const common = { severity: 'warning', code: 'node-bound' } as const;
  for (const definition of ownTypes.filter((each) => !isGenerated(each))) {
    const reasons = attempt(() => {
      const type = definition.assembly.system.typeOf(definition);
      return type.isByRefLike || type.isEnum ? [] : reasonsFor(type);
    });
    if (!Array.isArray(reasons) || reasons.length === 0) continue;
    const message = `${definition.fullName} is tied to its node: ${reasons.join('; ')}.`;
    findings.set(definition, { ...common, message, ...locationOfType(definition) });
  }
  for (const method of programMethods(survey).filter(({ assembly }) => own.has(assembly))) {
    for (const use of graph.reader.usesOf(method)) {
      if (use.name !== 'newobj' || !(use.member instanceof Method) || !isBoundToItsNode(use.member.owner)) continue;
      const { definition } = use.member.owner;
      findings.getOrInsertComputed(definition, () => ({
        ...common,
        message: `${definition?.fullName} ${BOUND}.`,
        type: definition?.fullName,
        ...locationOf(use),
      }));
    }
  }
  return [...findings.values()];
}
