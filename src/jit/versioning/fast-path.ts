// The ways round an innermost loop that call nothing, and what happens on them.

import { constantValue } from '../../ir/expressions.ts';
import type { Block, Expression, Statement, Variable } from '../../ir/nodes.ts';
import { resultsOf } from '../../ir/traversal.ts';

/** Larger steps could carry a counter all the way round within one strip. */
const MAX_STEP = 1 << 20;

/** These keep the low 32 bits of their operand, which is all that an index or address needs. */
export const WIDTH_CHANGES: ReadonlySet<string> = new Set(['i32.wrap_i64', 'i64.extend_i32_s', 'i64.extend_i32_u']);

export interface FastPath {
  /** In forward order. The first is where a trip starts. */
  readonly blocks: readonly Block[];
  /** Those that every complete trip goes through. */
  readonly certain: ReadonlySet<Block>;
  readonly statements: readonly Statement[];
  readonly assigned: ReadonlySet<Variable>;
  /** The variables whose low 32 bits change by the same amount on every trip. */
  readonly steps: ReadonlyMap<Variable, number>;
}

const isQuiet = (statement: Statement): boolean =>
  statement.kind === 'call'
    ? statement.effect === 'none' && statement.target.kind !== 'method'
    : statement.kind !== 'stackAllocate';

/** A guard's call is never made on the fast path, so it assigns nothing there. */
export const assignedBy = (statement: Statement): readonly Variable[] =>
  statement.kind === 'guard' ? [] : resultsOf(statement);

/** The low 32 bits of an integer constant. */
export function lowBitsOf(expression: Expression): number | undefined {
  const isWide = expression.kind === 'constant' && typeof expression.value === 'bigint';
  return isWide ? Number(BigInt.asIntN(32, expression.value as bigint)) : constantValue(expression);
}

/** A value as that of a variable at the start of the trip, plus a constant. */
interface Shift {
  readonly origin: Variable;
  readonly distance: number;
}

function findSteps(blocks: readonly Block[], certain: ReadonlySet<Block>): Map<Variable, number> {
  const shifts = new Map<Variable, Shift | undefined>();
  const shiftOf = (value: Expression): Shift | undefined => {
    if (value.kind === 'variable') return shifts.has(value) ? shifts.get(value) : { origin: value, distance: 0 };
    if (value.kind !== 'operation') return undefined;
    const [left, right] = value.operands;
    if (WIDTH_CHANGES.has(value.operator)) return shiftOf(left);
    const sign = { 'i32.add': 1, 'i64.add': 1, 'i32.sub': -1, 'i64.sub': -1 }[value.operator];
    const amount = sign && lowBitsOf(right);
    const shift = amount === undefined ? undefined : shiftOf(left);
    return shift && { origin: shift.origin, distance: shift.distance + Number(sign) * Number(amount) };
  };
  for (const block of blocks) {
    for (const statement of block.statements) {
      const shift = statement.kind === 'assign' && certain.has(block) ? shiftOf(statement.value) : undefined;
      for (const variable of assignedBy(statement)) shifts.set(variable, shift);
    }
  }
  const steps = new Map<Variable, number>();
  for (const [variable, shift] of shifts) {
    if (shift?.origin === variable && shift.distance !== 0 && Math.abs(shift.distance) <= MAX_STEP)
      steps.set(variable, shift.distance);
  }
  return steps;
}

/** `body` is the loop without its `header`, in forward order. Returns undefined if every trip makes a call. */
export function findFastPath(header: Block, body: readonly Block[]): FastPath | undefined {
  const reached = new Set([body[0]]);
  const quiet = body.filter((block) => {
    if (!reached.has(block) || !block.statements.every(isQuiet)) return false;
    for (const target of block.terminator.targets) reached.add(target);
    return true;
  });
  const returning = new Set([header]);
  for (const block of quiet.toReversed())
    if (block.terminator.targets.some((target) => returning.has(target))) returning.add(block);
  if (!returning.has(body[0])) return undefined;

  const blocks = quiet.filter((block) => returning.has(block));
  const certain = new Set<Block>();
  let furthest = 0;
  for (const [position, block] of blocks.entries()) {
    if (furthest <= position) certain.add(block);
    for (const target of block.terminator.targets)
      furthest = Math.max(furthest, target === header ? blocks.length : blocks.indexOf(target));
  }
  const statements = blocks.flatMap((block) => block.statements);
  const assigned = new Set(statements.flatMap(assignedBy));
  return { blocks, certain, statements, assigned, steps: findSteps(blocks, certain) };
}
