// Replaces a load with the value that was last loaded from that place, or stored there.
//
// V8 does not do this for linear memory. It also lets the removal of checks see that two uses of a field are of one
// array. A value is kept until a store that may overwrite it, or anything that may be an acquire. A field keeps its
// value over a mere yield, since a thread that changed it meanwhile would be racing. Nothing is kept into a loop, so
// a loop that spins on a plain field still ends. The blocks must be in reverse postorder.

import { mayOverwrite } from '../ir/aliasing.ts';
import { isAtom, loadIn } from '../ir/expressions.ts';
import type { Block, Expression, IrFunction, Load, Region, Statement, Store, Variable } from '../ir/nodes.ts';
import {
  callOf,
  changeChildren,
  changeOperands,
  countAssignments,
  effectOf,
  isSame,
  mentions,
  resultsOf,
} from '../ir/traversal.ts';
import { predecessorsOf } from './flow-graph.ts';

const MAX_KNOWN = 24;
const PROGRAM_REGIONS: readonly Region[] = ['stable', 'field', 'element'];

interface Known {
  readonly load: Load;
  readonly value: Expression;
}

class Forwarding {
  known: readonly Known[] = [];
  private readonly code: IrFunction;
  private readonly assignments: Int32Array;
  /** Variables that are assigned once, a value that never changes. */
  private readonly copies = new Map<Variable, Expression>();
  private output: Statement[] = [];

  constructor(code: IrFunction) {
    this.code = code;
    this.assignments = countAssignments(code);
  }

  run(block: Block): void {
    this.output = [];
    for (const statement of block.statements) {
      // A guard does not always evaluate its operands.
      changeOperands(statement, statement.kind === 'guard' ? this.reuse : this.reuseOrRemember);
      if (statement.kind === 'store') this.store(statement);
      else this.forget(statement);
      this.output.push(statement);
      if (statement.kind === 'assign' && this.isFixed(statement.target) && this.isFixed(statement.value))
        if (statement.value.type === statement.target.type) this.copies.set(statement.target, statement.value);
    }
    block.terminator.operands = block.terminator.operands.map(this.reuseOrRemember);
    block.statements = this.output;
  }

  private readonly reuse = (expression: Expression): Expression => this.lookUp(changeChildren(expression, this.reuse));

  private readonly reuseOrRemember = (expression: Expression): Expression => {
    const result = this.lookUp(changeChildren(expression, this.reuseOrRemember));
    return result.kind === 'load' ? this.remember(result, result) : result;
  };

  private isFixed(value: Expression): boolean {
    return value.kind === 'variable' ? (this.assignments[value.id] ?? 1) === 1 : isAtom(value);
  }

  private lookUp(expression: Expression): Expression {
    if (expression.kind === 'variable') return this.copies.get(expression) ?? expression;
    if (expression.kind !== 'load') return expression;
    return this.known.find(({ load }) => isSame(load, expression))?.value ?? expression;
  }

  private remember(load: Load, source: Expression): Expression {
    let value = source;
    if (!this.isFixed(source)) {
      value = this.code.addVariable(load.type, load.storage);
      this.output.push({ kind: 'assign', target: value, value: source });
    }
    this.known = [...this.known.slice(-MAX_KNOWN), { load, value }];
    return value;
  }

  private store(store: Store): void {
    const { region, storage, address, offset, value } = store;
    this.forget(store);
    // A small integer is cut short as it is stored.
    if (storage === value.type) store.value = this.remember(loadIn(region, storage, address, offset), value);
  }

  private forget(statement: Statement): void {
    const effect = effectOf(statement);
    const results = resultsOf(statement).filter((result) => !this.isFixed(result));
    // The runtime's own code changes more than its own words: it writes through pointers too.
    const entersRuntime = effect !== 'none' || callOf(statement)?.ending === 'returns';
    const survives = ({ load }: Known): boolean =>
      (!entersRuntime || PROGRAM_REGIONS.includes(load.region)) &&
      !mayOverwrite(statement, load) &&
      !results.some((result) => mentions(load, result));
    // After a call, a load is no dearer than a value that was spilt.
    const isCall = effect === 'any' || statement.kind === 'call' || (statement.kind === 'guard' && effect !== 'none');
    if (isCall) this.known = [];
    else if (!this.known.every(survives)) this.known = this.known.filter(survives);
  }
}

export function forwardLoads(code: IrFunction): void {
  const predecessors = predecessorsOf(code);
  const forwarding = new Forwarding(code);
  const exits: (readonly Known[])[] = [];
  for (const block of code.blocks) {
    const [first = [], ...others] = predecessors[block.id].map((source) =>
      source.handler === block ? [] : (exits[source.id] ?? []),
    );
    forwarding.known = first.filter((each) => others.every((other) => other.includes(each)));
    forwarding.run(block);
    exits[block.id] = forwarding.known;
  }
}
