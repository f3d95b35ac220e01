// Walks over the operands and results of statements.

import { loadIn, rebuild } from './expressions.ts';
import type { Call, Effect, Expression, IrFunction, Statement, Variable } from './nodes.ts';

const NO_VARIABLES: readonly Variable[] = [];

function replaceAll(expressions: Expression[], change: (operand: Expression) => Expression): void {
  for (let index = 0; index < expressions.length; index++) expressions[index] = change(expressions[index]);
}

/** Replaces each operand of a statement with what `change` makes of it. */
export function changeOperands(statement: Statement, change: (operand: Expression) => Expression): void {
  switch (statement.kind) {
    case 'assign':
    case 'keepAlive':
      statement.value = change(statement.value);
      break;
    case 'store':
      statement.address = change(statement.address);
      statement.value = change(statement.value);
      break;
    case 'copy':
      statement.destination = change(statement.destination);
      statement.source = change(statement.source);
      statement.size = change(statement.size);
      break;
    case 'fill':
      statement.destination = change(statement.destination);
      statement.value = change(statement.value);
      statement.size = change(statement.size);
      break;
    case 'stackAllocate':
      statement.size = change(statement.size);
      break;
    case 'call':
      replaceAll(statement.operands, change);
      if (statement.target.kind === 'pointer') statement.target.slot = change(statement.target.slot);
      break;
    case 'guard':
      replaceAll(statement.conditions, change);
      changeOperands(statement.call, change);
      break;
    case 'access':
      statement.base = change(statement.base);
      statement.extent = change(statement.extent);
      break;
    case 'atomic':
      statement.address = change(statement.address);
      statement.value = change(statement.value);
      statement.comparand = change(statement.comparand);
      break;
    case 'allocate':
      statement.length &&= change(statement.length);
      break;
  }
}

/** Makes a function for `changeOperands` that changes nothing, and shows `visit` every variable that is read. */
export function variableVisitor(visit: (variable: Variable) => void): (expression: Expression) => Expression {
  const walk = (expression: Expression): Expression => {
    if (expression.kind === 'variable') visit(expression);
    else if (expression.kind === 'load') walk(expression.address);
    else if (expression.kind === 'operation')
      for (let index = 0; index < expression.operands.length; index++) walk(expression.operands[index]);
    return expression;
  };
  return walk;
}

/** Applies `change` to an expression's children, and simplifies it again if any changed. */
export function changeChildren(expression: Expression, change: (child: Expression) => Expression): Expression {
  if (expression.kind === 'load') {
    const address = change(expression.address);
    return address === expression.address
      ? expression
      : loadIn(expression.region, expression.storage, address, expression.offset);
  }
  if (expression.kind !== 'operation') return expression;
  let operands: Expression[] | undefined;
  for (let index = 0; index < expression.operands.length; index++) {
    const operand = change(expression.operands[index]);
    if (operand === expression.operands[index]) continue;
    operands ??= [...expression.operands];
    operands[index] = operand;
  }
  return operands ? rebuild(expression.type, expression.operator, operands, expression.lanes) : expression;
}

export function someNode(expression: Expression, test: (node: Expression) => boolean): boolean {
  if (test(expression)) return true;
  if (expression.kind === 'load') return someNode(expression.address, test);
  return expression.kind === 'operation' && expression.operands.some((operand) => someNode(operand, test));
}

/** Whether two expressions compute the same thing, if their variables and memory are the same. */
export function isSame(left: Expression, right: Expression): boolean {
  if (left === right) return true;
  switch (left.kind) {
    case 'constant':
      return right.kind === 'constant' && Object.is(left.value, right.value);
    case 'link':
      return right.kind === 'link' && left.link.to === right.link.to && left.link.subject === right.link.subject;
    case 'slot':
      return right.kind === 'slot' && left.slot === right.slot && left.offset === right.offset;
    case 'load':
      return (
        right.kind === 'load' &&
        left.offset === right.offset &&
        left.storage === right.storage &&
        isSame(left.address, right.address)
      );
    case 'operation':
      return (
        right.kind === 'operation' &&
        left.operator === right.operator &&
        left.type === right.type &&
        left.lanes === right.lanes &&
        left.operands.every((operand, index) => isSame(operand, right.operands[index]))
      );
    case 'variable':
      return false;
  }
}

export const mentions = (expression: Expression, variable: Variable): boolean =>
  someNode(expression, (node) => node === variable);

/** How many statements assign each variable, by its id. A parameter's arrival counts as one. */
export function countAssignments(code: IrFunction): Int32Array {
  const counts = new Int32Array(code.variables.length);
  for (const { id } of code.parameters) counts[id]++;
  for (const block of code.blocks) {
    for (const statement of block.statements) for (const { id } of resultsOf(statement)) counts[id]++;
  }
  return counts;
}

/** The variables that a statement assigns. A guard assigns its own only sometimes. */
export function resultsOf(statement: Statement): readonly Variable[] {
  switch (statement.kind) {
    case 'assign':
    case 'stackAllocate':
    case 'atomic':
    case 'allocate':
      return [statement.target];
    case 'call':
      return statement.results;
    case 'guard':
      return statement.call.results;
    default:
      return NO_VARIABLES;
  }
}

export const callOf = (statement: Statement): Call | undefined =>
  statement.kind === 'call' ? statement : statement.kind === 'guard' ? statement.call : undefined;

/** What may have happened by the time that the next statement runs. */
export function effectOf(statement: Statement): Effect {
  switch (statement.kind) {
    case 'call':
      return statement.effect;
    case 'guard':
      return statement.call.ending === 'never' ? 'none' : statement.call.effect;
    case 'access':
      return statement.intent ? 'yields' : 'none';
    case 'allocate':
      return 'collects';
    case 'stackAllocate':
      return 'yields';
    case 'initialize':
    case 'fence':
    case 'atomic':
      return 'any';
    default:
      return 'none';
  }
}
