// Adds the polls by which a running thread notices a full stack, or that it is time to yield.
//
// One comparison does both: the ticker asks for a yield by raising the stack limit above every address. A poll
// stands at the head of each loop, and at the entry of each function that calls another or has a large frame.

import { linked } from '../ir/expressions.ts';
import { guard, helperCall } from '../ir/helpers.ts';
import type { Expression, Guard, IrFunction, Site, Statement } from '../ir/nodes.ts';
import { allLoops, type Item } from './loops.ts';

/** The emitter knows this operator, since only it knows the stack pointer. */
export const STACK_EXHAUSTED: Expression = {
  kind: 'operation',
  type: 'i32',
  operator: 'stack.exhausted',
  operands: [],
  lanes: undefined,
};

const LARGE_SLOT_SIZE = 1024;

export const pollAt = (code: IrFunction, site: Site): Guard =>
  guard([STACK_EXHAUSTED], helperCall(site, 'poll', [linked('i32', { to: 'methodId', subject: code.method })]));

const mayRecur = (statement: Statement): boolean =>
  statement.kind === 'call' && statement.effect === 'any' && statement.ending !== 'never';

export function insertPolls(code: IrFunction, items: readonly Item[]): void {
  const { method } = code;
  const site = { method, offset: 0, caller: undefined };
  for (const { header } of allLoops(items)) header.statements.unshift(pollAt(code, site));
  // A helper's caller counts on the effect that the helper declares.
  const isHelper = method.owner === method.owner.system.object && !method.definition && !method.wrapped;
  const needsPoll =
    code.blocks.some((block) => block.statements.some(mayRecur)) ||
    code.slots.some((slot) => slot.size > LARGE_SLOT_SIZE);
  if (needsPoll && !isHelper) code.blocks[0].statements.unshift(pollAt(code, site));
}
