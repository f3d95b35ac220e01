// Propagates copies and constants, and folds what that decides.
//
// A variable that is assigned once, a constant or another such variable, is replaced everywhere. Any other copy is
// followed to the end of its block. V8 would do as much, but the passes after this one tell checks apart by their
// variables, and every reference that lives across a call costs a store.

import { constantValue, isAtom } from '../ir/expressions.ts';
import type { Block, Expression, IrFunction, Statement, Variable } from '../ir/nodes.ts';
import { changeChildren, changeOperands, countAssignments, resultsOf } from '../ir/traversal.ts';

/** A copy holds while neither side has been assigned again. */
interface Copy {
  readonly value: Expression;
  /** Absent if it holds in every block. */
  readonly block: Block | undefined;
  readonly sourceVersion: number;
}

/** What is left of a statement now that its operands are simpler. */
function fold(statement: Statement): Statement | undefined {
  if (statement.kind === 'guard') {
    if (statement.conditions.some((condition) => constantValue(condition) === 0)) return undefined;
    statement.conditions = statement.conditions.filter((condition) => condition.kind !== 'constant');
    return statement.conditions.length > 0 ? statement : statement.call;
  }
  const isFrameAccess = statement.kind === 'access' && statement.place === 'pointer' && statement.base.kind === 'slot';
  return isFrameAccess ? undefined : statement;
}

export function propagate(code: IrFunction): void {
  const assignments = countAssignments(code);
  const versions = new Int32Array(code.variables.length);
  const copies: (Copy | undefined)[] = new Array(code.variables.length);
  let current: Block;
  const substitute = (expression: Expression): Expression => {
    if (expression.kind !== 'variable') return changeChildren(expression, substitute);
    const copy = copies[expression.id];
    if (!copy || (copy.block && copy.block !== current)) return expression;
    return copy.value.kind === 'variable' && versions[copy.value.id] !== copy.sourceVersion ? expression : copy.value;
  };
  const remember = (target: Variable, value: Expression): void => {
    if (!isAtom(value) || value === target || (value.kind === 'variable' && value.type !== target.type)) return;
    const isLasting = assignments[target.id] === 1 && (value.kind !== 'variable' || assignments[value.id] === 1);
    copies[target.id] = {
      value,
      block: isLasting ? undefined : current,
      sourceVersion: value.kind === 'variable' ? versions[value.id] : 0,
    };
  };

  for (current of code.blocks) {
    const kept: Statement[] = [];
    for (const original of current.statements) {
      changeOperands(original, substitute);
      const statement = fold(original);
      if (!statement) continue;
      kept.push(statement);
      for (const { id } of resultsOf(statement)) {
        versions[id]++;
        copies[id] = undefined;
      }
      if (statement.kind === 'assign') remember(statement.target, statement.value);
      if (statement.kind !== 'call' || statement.ending === 'returns') continue;
      current.terminator = { kind: 'unreachable', operands: [], targets: [] };
      break;
    }
    current.statements = kept;
    current.terminator.operands = current.terminator.operands.map(substitute);
  }
}
