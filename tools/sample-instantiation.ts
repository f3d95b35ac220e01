// Chooses generic arguments at which a generic method's body can be compiled.

import { TypeFlags } from '../src/metadata/flags.ts';
import type { Assembly } from '../src/types/assembly.ts';
import { constraintsOf, satisfiesConstraints } from '../src/types/constraints.ts';
import type { GenericParameter, MethodDefinition } from '../src/types/definitions.ts';
import type { Method } from '../src/types/members.ts';
import type { Scope } from '../src/types/signatures.ts';
import type { Type } from '../src/types/type.ts';

const COMMON = [
  'Int32',
  'Char',
  'Byte',
  'Int16',
  'UInt16',
  'UInt32',
  'Int64',
  'UInt64',
  'Double',
  'Single',
  'Boolean',
  'Object',
  'String',
  'DayOfWeek',
  'Exception',
  'Action',
];
const MAX_TRIES = 50_000;

const ownTypes = new WeakMap<Assembly, Type[]>();

/** Common types first, then the assembly's own, with generic ones over each common type. */
function candidatesIn(assembly: Assembly): Type[] {
  const { system } = assembly;
  return ownTypes.getOrInsertComputed(assembly, () => {
    const common = COMMON.map((name) => system.core(`System.${name}`));
    const own = assembly.definedTypes
      .filter(({ flags }) => !(flags & TypeFlags.abstract && flags & TypeFlags.sealed))
      .flatMap((definition) => {
        const { genericParameters } = definition;
        if (genericParameters.length === 0) return system.typeOf(definition);
        return common
          .map((argument) => system.instantiate(definition, new Array(genericParameters.length).fill(argument)))
          .filter(({ typeArguments }) => allFit(genericParameters, { assembly, typeArguments, methodArguments: [] }));
      });
    return [...common, ...own];
  });
}

function allFit(parameters: readonly GenericParameter[], scope: Scope): boolean {
  const all = [...scope.typeArguments, ...scope.methodArguments];
  return parameters.every((parameter, index) => satisfiesConstraints(parameter, all[index], scope));
}

/** Whether the candidate derives from some instantiation of the bound, whose arguments may not be chosen yet. */
const mayFit = (candidate: Type, { definition }: Type): boolean =>
  !definition ||
  candidate.ancestor(definition) !== undefined ||
  candidate.interfaces.some((each) => each.definition === definition);

/** Searches one parameter at a time. Those not yet chosen stand for themselves, and so satisfy anything. */
export function sampleMethod(definition: MethodDefinition): Method | undefined {
  const { assembly, owner } = definition;
  const { system } = assembly;
  const parameters = [...owner.genericParameters, ...definition.genericParameters];
  const split = owner.genericParameters.length;
  const chosen = parameters.map((parameter) => system.parameterType(parameter));
  const scope = (): Scope => ({
    assembly,
    typeArguments: chosen.slice(0, split),
    methodArguments: chosen.slice(split),
  });
  let tries = 0;
  const choose = (index: number, allowsInterfaces: boolean): boolean => {
    if (index === parameters.length) return true;
    const open = chosen[index];
    const bounds = constraintsOf(parameters[index], scope());
    for (const candidate of [...candidatesIn(assembly), ...bounds.filter((type) => !type.isOpen)]) {
      if ((candidate.isInterface && !allowsInterfaces) || !bounds.every((bound) => mayFit(candidate, bound))) continue;
      if (++tries > MAX_TRIES) break;
      chosen[index] = candidate;
      if (allFit(parameters, scope()) && choose(index + 1, allowsInterfaces)) return true;
    }
    chosen[index] = open;
    return false;
  };
  // An interface has no bodies for its static members, so it is the last resort.
  const succeeds = (allowsInterfaces: boolean): boolean => {
    tries = 0;
    return choose(0, allowsInterfaces);
  };
  if (!succeeds(false) && !succeeds(true)) return undefined;
  const { typeArguments, methodArguments } = scope();
  return system.instantiate(owner, typeArguments).methodOf(definition).instantiate(methodArguments);
}
