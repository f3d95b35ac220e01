// Sends a block that has just set a variable to a constant straight past the branch that tests it.
//
// An inlined `MoveNext` or `TryGetValue` leaves this shape, which hides from later passes where a loop ends. The head
// of a loop is never skipped, since that could give the loop a second entry. The blocks must be in reverse postorder.

import { constantValue } from '../ir/expressions.ts';
import { type Block, type Expression, type IrFunction, jumpTo } from '../ir/nodes.ts';
import { changeChildren, resultsOf } from '../ir/traversal.ts';
import { loopHeadersOf } from './flow-graph.ts';

function valueAfter(block: Block, expression: Expression): Expression {
  if (expression.kind !== 'variable') return changeChildren(expression, (child) => valueAfter(block, child));
  const last = block.statements.findLast((statement) => resultsOf(statement).includes(expression));
  return last?.kind === 'assign' && last.value.kind === 'constant' ? last.value : expression;
}

export function threadJumps(code: IrFunction): void {
  const headers = loopHeadersOf(code);
  for (const block of code.blocks) {
    while (block.terminator.kind === 'jump') {
      const [next] = block.terminator.targets;
      const { kind, operands, targets } = next.terminator;
      if (kind !== 'branch' || next.statements.length > 0 || headers.has(next)) break;
      const decided = constantValue(valueAfter(block, operands[0]));
      if (decided === undefined) break;
      block.terminator = jumpTo(targets[decided ? 0 : 1]);
    }
  }
}
