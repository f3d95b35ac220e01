// Checks the IR's own invariants. It runs after every pass when `ILMESH_DEBUG` has `check`, as in the tests.

import { methodName } from '../types/names.ts';
import { functionTypeOf } from './convention.ts';
import { irTypeOf } from './expressions.ts';
import { type Expression, type IrFunction, type IrType, type Statement, successorsOf } from './nodes.ts';
import { printStatement } from './printer.ts';
import { callOf, changeOperands, variableVisitor } from './traversal.ts';

const TARGET_COUNTS = { jump: 1, branch: 2, return: 0, unwind: 0, unreachable: 0 };

const machineType = (type: IrType): IrType => (type === 'ref' ? 'i32' : type);

function agree(actual: readonly Expression[], expected: readonly IrType[]): boolean {
  return (
    actual.length === expected.length &&
    actual.every((value, index) => machineType(value.type) === machineType(expected[index]))
  );
}

function isWellTyped(statement: Statement): boolean {
  if (statement.kind === 'assign') return agree([statement.value], [statement.target.type]);
  if (statement.kind === 'store')
    return agree([statement.address, statement.value], ['ref', irTypeOf(statement.storage)]);
  if (statement.kind === 'guard' && statement.conditions.some((each) => machineType(each.type) !== 'i32')) return false;
  const call = callOf(statement);
  if (call?.target.kind !== 'method') return true;
  const { parameters, results } = functionTypeOf(call.target.method);
  return agree(call.operands, parameters) && (call.ending === 'tail' || agree(call.results, results));
}

export function checkFunction(code: IrFunction, afterPass: string): void {
  const fail = (problem: string): never => {
    throw new Error(`bad IR in ${methodName(code.method)} after ${afterPass}: ${problem}`);
  };
  const blocks = new Set(code.blocks);
  const checkVariables = variableVisitor((variable) => {
    if (code.variables[variable.id] !== variable) fail(`variable ${variable.id} belongs to another function`);
  });
  for (const block of code.blocks) {
    for (const statement of block.statements) {
      changeOperands(statement, checkVariables);
      if (!isWellTyped(statement)) fail(`types disagree in ${printStatement(statement)}`);
    }
    const { kind, operands, targets } = block.terminator;
    if (kind !== 'switch' && targets.length !== TARGET_COUNTS[kind]) fail(`b${block.id} has ${targets.length} targets`);
    if (kind === 'return' && !agree(operands, code.results)) fail(`b${block.id} returns the wrong types`);
    if (!successorsOf(block).every((successor) => blocks.has(successor))) fail(`b${block.id} leads to a removed block`);
  }
}
