// Arguments and locals.

import { flowOf } from '../../ir/import/flow.ts';
import type { Instruction } from '../../metadata/il-body.ts';
import type { Type } from '../../types/type.ts';
import { canStore } from '../assignability.ts';
import { Rejection } from '../rules.ts';
import { stackTypeOf } from '../stack-types.ts';
import type { Step, Walk } from '../walk.ts';

function variableType(walk: Walk, { name, operand }: Instruction): Type {
  const index = operand as number;
  const type = name.includes('arg') ? walk.argumentTypes[index] : walk.code.locals[index]?.type;
  if (!type) throw new Rejection('bad-variable', { found: `${index}` });
  return type;
}

const load: Step = (walk, instruction) => walk.push(stackTypeOf(variableType(walk, instruction)));
const store: Step = (walk, instruction) => walk.assign(walk.pop(), variableType(walk, instruction), canStore);
const address: Step = (walk, instruction) =>
  walk.push({ kind: 'byRef', type: variableType(walk, instruction), isLocal: true });

/** The first argument stays the method's own object only if nothing can assign it. */
function isOwnObject({ method, code }: Walk): boolean {
  const use = flowOf(code.il).argumentUses[0];
  return method.signature.hasThis && use.stores === 0 && !use.isAddressTaken;
}

export const VARIABLE_STEPS: Record<string, Step> = {
  ldarg: (walk, instruction) => {
    const value = stackTypeOf(variableType(walk, instruction));
    const isThis = walk.isThorough && instruction.operand === 0 && value.kind === 'object' && isOwnObject(walk);
    walk.push(isThis ? { ...value, isThis } : value);
  },
  ldloc: load,
  starg: store,
  stloc: store,
  ldarga: address,
  ldloca: address,
};
