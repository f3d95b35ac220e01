// What is known of values during one trip round a fast loop: which never change, and which grow evenly.

import { mayOverwrite } from '../../ir/aliasing.ts';
import { constantValue, isAtom, rebuild } from '../../ir/expressions.ts';
import type { Expression, Operation, Variable } from '../../ir/nodes.ts';
import { changeChildren } from '../../ir/traversal.ts';
import { type FastPath, lowBitsOf, WIDTH_CHANGES } from './fast-path.ts';
import type { Prelude, Progression } from './prelude.ts';

const DIVISION = /^i\d\d\.(div|rem)_/;

/** The checks before it may be ones that the prelude does not make. */
const mayTrap = ({ operator, operands }: Operation): boolean =>
  (DIVISION.test(operator) && !((constantValue(operands[1]) ?? 0) > 0)) || /\.trunc_f/.test(operator);

function stepOf({ operator, operands }: Operation, [left, right]: readonly Progression[]): number | undefined {
  if (WIDTH_CHANGES.has(operator)) return left.step;
  const [leftConstant, rightConstant] = operands.map(lowBitsOf);
  switch (operator.replace('i64.', 'i32.')) {
    case 'i32.add':
      return (left.step + right.step) | 0;
    case 'i32.sub':
      return (left.step - right.step) | 0;
    case 'i32.mul':
      if (rightConstant !== undefined) return Math.imul(left.step, rightConstant);
      return leftConstant === undefined ? undefined : Math.imul(leftConstant, right.step);
    case 'i32.shl':
      return rightConstant !== undefined && rightConstant >>> 0 < 32 ? left.step << rightConstant : undefined;
    default:
      return undefined;
  }
}

export class TripValues {
  private readonly path: FastPath;
  private readonly prelude: Prelude;
  private readonly invariants = new Map<Variable, Expression>();
  private readonly progressions = new Map<Variable, Progression>();

  constructor(path: FastPath, prelude: Prelude) {
    this.path = path;
    this.prelude = prelude;
    for (const [variable, step] of path.steps) this.progressions.set(variable, { first: variable, step });
  }

  /** Moves all that is the same on every trip into the prelude, and returns what is left. */
  readonly simplify = (original: Expression): Expression => {
    if (original.kind === 'variable') return this.invariants.get(original) ?? original;
    const value = changeChildren(original, this.simplify);
    const canMove =
      value.kind === 'load'
        ? this.isInvariant(value.address) && !this.path.statements.some((statement) => mayOverwrite(statement, value))
        : value.kind === 'operation' && value.operands.every(this.isInvariant) && !mayTrap(value);
    return canMove ? this.prelude.hoist(value) : value;
  };

  /** For a simplified expression. */
  readonly isInvariant = (value: Expression): boolean =>
    isAtom(value) && !(value.kind === 'variable' && this.path.assigned.has(value));

  /** For a simplified expression. */
  progressionOf(value: Expression): Progression | undefined {
    if (this.isInvariant(value)) return { first: value, step: 0 };
    if (value.kind === 'variable') return this.progressions.get(value);
    if (value.kind !== 'operation') return undefined;
    const operands = value.operands.flatMap((operand) => this.progressionOf(operand) ?? []);
    const step = operands.length === value.operands.length ? stepOf(value, operands) : undefined;
    if (step === undefined) return undefined;
    const firsts = operands.map(({ first }) => first);
    return { first: this.prelude.hoist(rebuild(value.type, value.operator, firsts)), step };
  }

  /** Without a value, nothing is known of the variable from here on. */
  assign(variable: Variable, value?: Expression): void {
    const progression = value && this.progressionOf(value);
    if (progression) this.progressions.set(variable, progression);
    else this.progressions.delete(variable);
    if (value?.type === variable.type && this.isInvariant(value)) this.invariants.set(variable, value);
    else this.invariants.delete(variable);
  }
}
