// Rewrites lowered code for wide memory, where a `ref` is an `i64`.
//
// An operator whose result is a `ref`, or that compares one, becomes its 64-bit twin. An `i32` that is used as an
// address gains zeros, and one that is used as a distance gains its sign. Any other operator gets a `ref`'s low bits.
// Functions take and return an `i64` in place of an `i32` too, so that as in narrow memory, a call through a pointer
// need not know which of the two its callee declares.

import { int64, isComparison } from '../ir/expressions.ts';
import type { Block, Call, Expression, IrFunction, IrType, Operation, Statement, Variable } from '../ir/nodes.ts';
import { changeOperands } from '../ir/traversal.ts';

const raw = (type: IrType, operator: string, ...operands: Expression[]): Operation => ({
  kind: 'operation',
  type,
  operator,
  operands,
  lanes: undefined,
});

const toWide = (value: Expression, sign: 's' | 'u' = 'u'): Expression =>
  value.type === 'i32' ? raw('ref', `i64.extend_i32_${sign}`, value) : value;
const toNarrow = (value: Expression): Expression => (value.type === 'ref' ? raw('i32', 'i32.wrap_i64', value) : value);
const toTruth = (value: Expression): Expression =>
  value.type === 'ref' ? raw('i32', 'i32.eqz', raw('i32', 'i64.eqz', value)) : value;
const toType = (value: Expression, type: IrType): Expression => (type === 'i32' ? toNarrow(value) : toWide(value));

function widenOperation(operation: Operation): Expression {
  const { type, operator } = operation;
  const operands = operation.operands.map(widen);
  const [first, second, third] = operands;
  const twin = operator.replace('i32.', 'i64.');
  if (operator === 'select') return raw(type, operator, toType(first, type), toType(second, type), toTruth(third));
  // Only the type changes, and V8 drops the operator.
  if (type === 'ref' && operator === 'i32.wrap_i64') return raw(type, 'i64.or', first, int64(0));
  if (type === 'ref') return raw(type, twin, toWide(first, operator === 'i32.add' ? 'u' : 's'), toWide(second, 's'));
  if (!operands.some((operand) => operand.type === 'ref'))
    return operands.length > 0 ? { ...operation, operands } : operation;
  if (operator === 'i64.extend_i32_u') return first;
  if (operator === 'i32.shr_u') return raw('ref', twin, toWide(first), toWide(second));
  if (operator === twin || operator === 'i32.wrap_i64') return { ...operation, operands };
  const isWhole = isComparison(operation);
  return raw(type, isWhole ? twin : operator, ...operands.map((operand) => toType(operand, isWhole ? 'ref' : 'i32')));
}

function widen(expression: Expression): Expression {
  if (expression.kind === 'load') return { ...expression, address: toWide(widen(expression.address)) };
  return expression.kind === 'operation' ? widenOperation(expression) : expression;
}

class Widening {
  private readonly code: IrFunction;
  private output: Statement[] = [];

  constructor(code: IrFunction) {
    this.code = code;
  }

  block(block: Block): void {
    this.output = [];
    for (const statement of block.statements) this.statement(statement);
    block.statements = this.output;
    const { terminator } = block;
    const convert = { return: toWide, switch: toNarrow }[terminator.kind as string] ?? toTruth;
    terminator.operands = terminator.operands.map((operand) => convert(widen(operand)));
  }

  /** Returns what must run before all else. */
  parameters(): Statement[] {
    const { parameters } = this.code;
    this.output = [];
    for (const [index, parameter] of parameters.entries()) parameters[index] = this.standIn(parameter, this.output);
    return this.output;
  }

  /** An `i64` to receive an `i32` variable's value, which `after` then moves there. */
  private standIn(variable: Variable, after: Statement[]): Variable {
    if (variable.type !== 'i32') return variable;
    const wide = this.code.addVariable('i64');
    after.push({ kind: 'assign', target: variable, value: raw('i32', 'i32.wrap_i64', wide) });
    return wide;
  }

  private call(call: Call, isConditional: boolean, after: Statement[]): Call {
    const { target } = call;
    if (target.kind === 'pointer') target.slot = toNarrow(target.slot);
    const results = call.results.map((result) => {
      const wide = this.standIn(result, after);
      if (isConditional && wide !== result) this.output.push({ kind: 'assign', target: wide, value: toWide(result) });
      return wide;
    });
    return { ...call, operands: call.operands.map((operand) => toWide(operand)), results };
  }

  private statement(original: Statement): void {
    const after: Statement[] = [];
    let statement = original;
    changeOperands(statement, widen);
    switch (statement.kind) {
      case 'assign':
        statement.value = toType(statement.value, statement.target.type);
        break;
      case 'store':
        statement.address = toWide(statement.address);
        statement.value = toType(
          statement.value,
          statement.storage === 'ref' || statement.storage === 'i64' ? 'ref' : 'i32',
        );
        break;
      case 'copy':
        changeOperands(statement, (operand) => toWide(operand));
        break;
      case 'fill':
        statement.destination = toWide(statement.destination);
        statement.size = toWide(statement.size);
        break;
      case 'call':
        statement = this.call(statement, false, after);
        break;
      case 'guard':
        statement = {
          kind: 'guard',
          conditions: statement.conditions.map(toTruth),
          call: this.call(statement.call, true, after),
        };
        break;
    }
    this.output.push(statement, ...after);
  }
}

export function widenAddresses(code: IrFunction): void {
  const widening = new Widening(code);
  for (const block of code.blocks) widening.block(block);
  code.blocks[0].statements.unshift(...widening.parameters());
  code.results = code.results.map((type) => (type === 'i32' ? 'i64' : type));
}
