// Branches, returns, throws, and the instructions that only touch the stack. structure.ts has checked their targets.

import type { Instruction } from '../../metadata/il-body.ts';
import { canStore } from '../assignability.ts';
import { outward } from '../regions.ts';
import { Rejection } from '../rules.ts';
import { constantOf } from '../stack-types.ts';
import { mismatch, type Step, type Walk } from '../walk.ts';
import { popComparison } from './arithmetic.ts';

const targetsOf = (instruction: Instruction): number[] => instruction.targets as number[];

/** What lies behind a branch on a constant is not verified, since obfuscators hide junk there and .NET skips it. */
function branch(walk: Walk, instruction: Instruction, isTaken: boolean | undefined): void {
  if (isTaken !== true) walk.goTo(walk.index + 1);
  if (isTaken !== false) walk.goTo(targetsOf(instruction)[0]);
}

const test =
  (wanted: boolean): Step =>
  (walk, instruction) => {
    const value = walk.pop();
    const expected = 'an integer or a reference';
    if (value.kind === 'struct') throw new Rejection('operand-type', mismatch(expected, value));
    if (value.kind === 'float' || value.kind === 'parameter') walk.doubt('type-mismatch', mismatch(expected, value));
    const constant = constantOf(value);
    branch(walk, instruction, constant === undefined ? undefined : (constant !== 0) === wanted);
  };

function verifyReturn(walk: Walk): void {
  const { returnType } = walk.method.signature;
  if (!returnType.isVoid) {
    const value = walk.pop();
    walk.assign(value, returnType, canStore);
    if (value.kind === 'byRef' && value.isLocal) walk.doubt('escaping-address');
  }
  walk.requireEmptyStack();
  if (!walk.isThisReady) walk.doubt('uninitialized-this');
}

function verifyRethrow(walk: Walk): void {
  const handler = outward(walk.innermost[walk.index]).find(({ kind }) => kind === 'catch' || kind === 'filter');
  if (handler?.kind !== 'catch') throw new Rejection('misplaced-instruction', { found: 'rethrow' });
}

export const CONTROL_STEPS: Record<string, Step> = {
  nop: () => {},
  break: () => {},
  undefined: () => {
    throw new Rejection('undefined-opcode');
  },
  pop: (walk) => void walk.drop(),
  dup: (walk) => {
    const value = walk.drop();
    walk.push(value);
    walk.push(value);
  },
  br: (walk, instruction) => walk.goTo(targetsOf(instruction)[0]),
  brtrue: test(true),
  brfalse: test(false),
  switch: (walk, instruction) => {
    const selector = walk.popInteger();
    const constant = selector.kind === 'int32' ? selector.constant : undefined;
    const targets = targetsOf(instruction);
    if (constant !== undefined) walk.goTo(targets[constant] ?? walk.index + 1);
    else for (const target of new Set([walk.index + 1, ...targets])) walk.goTo(target);
  },
  ret: verifyReturn,
  leave: (walk, instruction) => walk.goTo(targetsOf(instruction)[0], []),
  endfinally: () => {},
  endfilter: (walk) => {
    walk.popAs(walk.system.int32);
    walk.requireEmptyStack();
  },
  throw: (walk) => walk.popAs(walk.system.object),
  rethrow: verifyRethrow,
};

for (const relation of ['eq', 'ge', 'gt', 'le', 'lt', 'ne.un', 'ge.un', 'gt.un', 'le.un', 'lt.un']) {
  CONTROL_STEPS[`b${relation}`] = (walk, instruction) => branch(walk, instruction, popComparison(walk, relation));
}
