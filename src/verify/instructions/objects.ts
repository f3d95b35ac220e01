// Casts, boxes, literals, tokens and typed references.

import { Field, Method } from '../../types/members.ts';
import { typeName } from '../../types/names.ts';
import type { Type } from '../../types/type.ts';
import { checkStringOperand, memberOperand, typeOperand } from '../operands.ts';
import { Rejection } from '../rules.ts';
import { objectOf, stackTypeOf } from '../stack-types.ts';
import type { Step, Walk } from '../walk.ts';

/** Generic code that allows byref-like arguments may box one, where the next instruction makes that needless. */
const ENDS_BOX = new Set(['brtrue', 'brfalse', 'isinst', 'unbox.any']);

const boxOf = (type: Type): Type => (type.isNullable ? type.typeArguments[0] : type);

/** The type of something in an object. */
export function heapTypeOperand(walk: Walk, operand: unknown): Type {
  const type = typeOperand(walk.method, operand);
  if (type.kind === 'byRef') throw new Rejection('unusable-type', { found: typeName(type) });
  return type;
}

function popCastOperand(walk: Walk, operand: unknown): Type {
  const type = heapTypeOperand(walk, operand);
  walk.popAs(walk.system.object);
  return type;
}

const cast: Step = (walk, { operand }) => walk.push(objectOf(boxOf(popCastOperand(walk, operand))));

const pushStruct = (walk: Walk, name: string): void => walk.push(stackTypeOf(walk.system.core(name)));
const popTypedReference = (walk: Walk): void => walk.popAs(walk.system.core('System.TypedReference'));

export const OBJECT_STEPS: Record<string, Step> = {
  ldstr: (walk, { operand }) => {
    checkStringOperand(walk.method, operand);
    walk.push(objectOf(walk.system.string));
  },
  ldtoken: (walk, { operand }) => {
    const member = memberOperand(walk.method, operand);
    const kind = member instanceof Method ? 'Method' : member instanceof Field ? 'Field' : 'Type';
    pushStruct(walk, `System.Runtime${kind}Handle`);
  },
  castclass: cast,
  isinst: cast,
  box: (walk, { operand }) => {
    const type = heapTypeOperand(walk, operand);
    if (type.isByRefLike && !ENDS_BOX.has(walk.following?.name ?? ''))
      throw new Rejection('byref-like-box', { found: typeName(type) });
    walk.popAs(type);
    walk.push(objectOf(boxOf(type)));
  },
  unbox: (walk, { operand }) => {
    const type = popCastOperand(walk, operand);
    if (type.isReference) walk.doubt('type-mismatch', { expected: 'a value type', found: typeName(type) });
    walk.push({ kind: 'byRef', type });
  },
  'unbox.any': (walk, { operand }) => walk.push(stackTypeOf(popCastOperand(walk, operand))),
  mkrefany: (walk, { operand }) => {
    walk.popAddress(typeOperand(walk.method, operand), 'exact');
    pushStruct(walk, 'System.TypedReference');
  },
  refanyval: (walk, { operand }) => {
    const type = typeOperand(walk.method, operand);
    popTypedReference(walk);
    walk.push({ kind: 'byRef', type });
  },
  refanytype: (walk) => {
    popTypedReference(walk);
    pushStruct(walk, 'System.RuntimeTypeHandle');
  },
  arglist: () => {
    throw new Rejection('vararg');
  },
};
