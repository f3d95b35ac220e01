// The vector instructions.

import { SUFFIX_TYPES } from '../../ir/import/memory.ts';
import { Prefix } from '../../metadata/il-body.ts';
import { typeName } from '../../types/names.ts';
import type { Type } from '../../types/type.ts';
import { canHold, isSurelyReference } from '../assignability.ts';
import { typeOperand } from '../operands.ts';
import { Rejection } from '../rules.ts';
import { NATIVE_INT, objectOf, stackTypeOf } from '../stack-types.ts';
import { mismatch, type Step, type Walk } from '../walk.ts';
import { heapTypeOperand } from './objects.ts';

/** Pops a vector whose elements can be read as `type`, and gives the element types that it may have. */
function popVector(walk: Walk, type: Type | undefined): Type[] {
  const array = walk.popWord('an array');
  if (!walk.isThorough) return [];
  const fits = (each: Type): boolean => each.kind === 'vector' && (!type || canHold(type, each.element));
  if (array.kind === 'object' && array.types.every(fits)) return array.types.map(({ element }) => element);
  walk.doubt('type-mismatch', mismatch(type ? `${typeName(type)}[]` : 'an array', array));
  return type ? [type] : [];
}

function popElement(walk: Walk, type: Type): Type[] {
  walk.popInteger();
  return popVector(walk, type);
}

function load(walk: Walk, type: Type): void {
  popElement(walk, type);
  walk.push(stackTypeOf(type));
}

/** The store of a reference is checked as it runs, so any array of references will do. */
function store(walk: Walk, type: Type): void {
  walk.popAs(type);
  popElement(walk, walk.isThorough && isSurelyReference(type) ? walk.system.object : type);
}

export const ARRAY_STEPS: Record<string, Step> = {
  newarr: (walk, { operand }) => {
    const type = heapTypeOperand(walk, operand);
    if (type.isByRefLike) throw new Rejection('byref-like-array', { found: typeName(type) });
    walk.popInteger();
    walk.push(objectOf(walk.system.vector(type)));
  },
  ldlen: (walk) => {
    popVector(walk, undefined);
    walk.push(NATIVE_INT);
  },
  ldelem: (walk, { operand }) => load(walk, typeOperand(walk.method, operand)),
  stelem: (walk, { operand }) => store(walk, typeOperand(walk.method, operand)),
  ldelema: (walk, { operand, prefixes }) => {
    const type = typeOperand(walk.method, operand);
    popElement(walk, type);
    walk.push({ kind: 'byRef', type, isReadOnly: (prefixes & Prefix.readonly) !== 0 });
  },
  'ldelem.ref': (walk) => walk.push({ kind: 'object', types: popElement(walk, walk.system.object) }),
};

for (const [suffix, code] of Object.entries(SUFFIX_TYPES)) {
  ARRAY_STEPS[`ldelem.${suffix}`] ??= (walk) => load(walk, walk.system.primitive(code));
  ARRAY_STEPS[`stelem.${suffix}`] = (walk) => store(walk, walk.system.primitive(code));
}
