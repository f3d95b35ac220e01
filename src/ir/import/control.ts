// Branches, returns, throws, and the instructions that only touch the stack.

import { InvalidProgramError } from '../../metadata/errors.ts';
import type { Instruction } from '../../metadata/il-body.ts';
import { storageOf } from '../../types/layout.ts';
import { constantValue, not } from '../expressions.ts';
import type { Expression } from '../nodes.ts';
import { popComparison, truthOf } from './arithmetic.ts';
import { type Frame, type Handler, NOTHING_KNOWN } from './frame.ts';
import type { Regions } from './regions.ts';
import { coerce, convert, scalar, type Value } from './values.ts';
import { withDeclaredType } from './variables.ts';

const targetsOf = (instruction: Instruction): number[] => instruction.targets as number[];

function fork(frame: Frame, kind: 'branch' | 'switch', operand: Expression, indices: readonly number[]): void {
  const { builder } = frame;
  if (!builder.isReachable) return;
  const blocks = new Map(indices.map((index) => [index, builder.sibling()]));
  builder.end({ kind, operands: [operand], targets: indices.flatMap((index) => blocks.get(index) ?? []) });
  for (const [index, block] of blocks) frame.connect(block, index);
}

function branch(frame: Frame, instruction: Instruction, condition: Expression): void {
  const [target] = targetsOf(instruction);
  const decided = constantValue(condition);
  if (decided === undefined) fork(frame, 'branch', condition, [target, frame.index + 1]);
  else frame.goTo(decided ? target : frame.index + 1);
}

function regionsOf(frame: Frame): Regions {
  if (!frame.regions) throw new InvalidProgramError('an instruction that belongs in a handler is outside of any');
  return frame.regions;
}

/** Returns from the frame: to the caller's IR if it is inlined, and otherwise from the function. */
export function returnValue(frame: Frame, result: Value | undefined): void {
  const { builder, compilation } = frame;
  const { returnType } = frame.method.signature;
  if (frame.caller) {
    const storage = storageOf(returnType);
    const value =
      result?.kind === 'scalar' && storage
        ? scalar(coerce(result.expression, storage), withDeclaredType(result.facts, returnType))
        : result;
    if (builder.isReachable)
      frame.returns.push({ block: builder.block, stack: value ? [value] : [], known: NOTHING_KNOWN });
    builder.isReachable = false;
    return;
  }
  let operands: Expression[] = [];
  if (result && compilation.resultAddress) builder.write(returnType, compilation.resultAddress, 0, result);
  else if (result) operands = [...builder.partsOf(result, returnType)];
  frame.regions?.exitFrame();
  builder.end({ kind: 'return', operands, targets: [] });
}

export const CONTROL_HANDLERS: Record<string, Handler> = {
  nop: () => {},
  break: () => {},
  pop: (frame) => void frame.pop(),
  dup: (frame) => {
    const top = frame.pop();
    const value = frame.builder.settle(top.kind === 'box' ? frame.builder.scalarOf(top) : top);
    frame.push(value);
    frame.push(value.kind === 'memory' ? frame.builder.settle({ ...value, isCopy: false }) : value);
  },
  br: (frame, instruction) => frame.goTo(targetsOf(instruction)[0]),
  brtrue: (frame, instruction) => branch(frame, instruction, truthOf(frame.builder, frame.pop())),
  brfalse: (frame, instruction) => branch(frame, instruction, not(truthOf(frame.builder, frame.pop()))),
  switch: (frame, instruction) => {
    const selector = convert(frame.popExpression(), 'i32');
    const decided = constantValue(selector);
    if (decided === undefined) fork(frame, 'switch', selector, [...targetsOf(instruction), frame.index + 1]);
    else frame.goTo(targetsOf(instruction)[decided] ?? frame.index + 1);
  },
  ret: (frame) => returnValue(frame, frame.method.signature.returnType.isVoid ? undefined : frame.pop()),
  endfilter: (frame) => returnValue(frame, frame.pop()),
  leave: (frame, instruction) => {
    const [target] = targetsOf(instruction);
    frame.stack = [];
    frame.regions?.leave(target);
    frame.goTo(target);
  },
  endfinally: (frame) => regionsOf(frame).endFinally(),
  throw: (frame) => frame.builder.callHelper('throw', frame.popExpression()),
  rethrow: (frame) => frame.builder.callHelper('rethrow', regionsOf(frame).caughtException()),
};

for (const relation of ['eq', 'ge', 'gt', 'le', 'lt', 'ne.un', 'ge.un', 'gt.un', 'le.un', 'lt.un']) {
  CONTROL_HANDLERS[`b${relation}`] = (frame, instruction) => branch(frame, instruction, popComparison(frame, relation));
}
