// Loads, stores and copies through pointers.

import { SUFFIX_TYPES } from '../../ir/import/memory.ts';
import type { Type } from '../../types/type.ts';
import { isSurelyReference } from '../assignability.ts';
import { typeOperand } from '../operands.ts';
import { outward } from '../regions.ts';
import { Rejection } from '../rules.ts';
import { INT32, NATIVE_INT, objectOf, type StackType, stackTypeOf } from '../stack-types.ts';
import { mismatch, type Step, type Walk } from '../walk.ts';

function load(walk: Walk, type: Type): void {
  walk.popAddress(type, 'read');
  walk.push(stackTypeOf(type));
}

function store(walk: Walk, type: Type): void {
  walk.popAs(type);
  walk.popAddress(type, 'write');
}

/** The class of the reference that `ldind.ref` or `stind.ref` finds at the address. */
function referenceAt(walk: Walk, address: StackType): Type {
  if (address.kind !== 'byRef' || !address.type || !walk.isThorough) return walk.system.object;
  if (isSurelyReference(address.type)) return address.type;
  walk.doubt('type-mismatch', mismatch('the address of a reference', address));
  return walk.system.object;
}

const blockOperation: Step = (walk, { name }) => {
  walk.popWord('a size');
  walk.popWord(name === 'cpblk' ? 'an address' : 'a byte');
  walk.popWord('an address');
  walk.doubt('unsafe-instruction', { found: name });
};

export const MEMORY_STEPS: Record<string, Step> = {
  ldobj: (walk, { operand }) => load(walk, typeOperand(walk.method, operand)),
  stobj: (walk, { operand }) => store(walk, typeOperand(walk.method, operand)),
  cpobj: (walk, { operand }) => {
    const type = typeOperand(walk.method, operand);
    walk.popAddress(type, 'read');
    walk.popAddress(type, 'write');
  },
  initobj: (walk, { operand }) => void walk.popAddress(typeOperand(walk.method, operand), 'write'),
  cpblk: blockOperation,
  initblk: blockOperation,
  localloc: (walk) => {
    if (outward(walk.innermost[walk.index]).some(({ kind }) => kind !== 'try'))
      throw new Rejection('misplaced-instruction', { found: 'localloc' });
    walk.popInteger();
    walk.requireEmptyStack();
    walk.doubt('unsafe-instruction', { found: 'localloc' });
    walk.push(NATIVE_INT);
  },
  sizeof: (walk, { operand }) => {
    typeOperand(walk.method, operand);
    walk.push(INT32);
  },
  'ldind.ref': (walk) => walk.push(objectOf(referenceAt(walk, walk.popAddress(undefined, 'read')))),
  'stind.ref': (walk) => {
    const value = walk.popWord('an object');
    walk.assign(value, referenceAt(walk, walk.popAddress(undefined, 'write')));
  },
};

for (const [suffix, code] of Object.entries(SUFFIX_TYPES)) {
  MEMORY_STEPS[`ldind.${suffix}`] ??= (walk) => load(walk, walk.system.primitive(code));
  MEMORY_STEPS[`stind.${suffix}`] ??= (walk) => store(walk, walk.system.primitive(code));
}
