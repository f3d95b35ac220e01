// Writes the fast version of a loop.

import { toInt32 } from '../../ir/address.ts';
import { isWritable } from '../../ir/aliasing.ts';
import { int32, operate } from '../../ir/expressions.ts';
import { type Block, type Call, type Expression, type Guard, type IrFunction, jumpTo } from '../../ir/nodes.ts';
import { changeOperands, isSame, mentions, someNode } from '../../ir/traversal.ts';
import { splitBlock } from '../flow-graph.ts';
import { STACK_EXHAUSTED } from '../polls.ts';
import { assignedBy, type FastPath } from './fast-path.ts';
import { OpenObjects } from './open-objects.ts';
import { predict } from './predictions.ts';
import { Prelude } from './prelude.ts';
import { TripValues } from './trip-values.ts';

const isVolatile = (node: Expression): boolean =>
  node.kind === 'load' && (isWritable(node.region) || node.region === 'runtime');

const copyOfCall = (call: Call): Call => ({ ...call, target: { ...call.target }, operands: [...call.operands] });

export class FastLoop {
  readonly entry: Block;
  /** The checks and loads that a trip is spared. */
  private savings = 0;
  private readonly code: IrFunction;
  private readonly header: Block;
  private readonly path: FastPath;
  private readonly assignments: Int32Array;
  private readonly prelude: Prelude;
  private readonly values: TripValues;
  private readonly general: FastLoop | undefined;
  private readonly open: OpenObjects | undefined;
  private readonly copies: Map<Block, Block>;
  /** Where the fast version leaves for the slow one. */
  private readonly sideExits: { exit: Block; guard: Guard }[] = [];
  /** The loop's own test, if the prelude has taken it over. */
  private ownTest: Block | undefined;
  /** The conditions of the guards that this trip has passed. */
  private passed: (readonly Expression[])[] = [];
  private output: Block;

  /**
   * `assignments` counts those of the whole function. With a `general` version to fall back on, this one assumes that the
   * objects which it uses are wholly open.
   */
  constructor(code: IrFunction, header: Block, path: FastPath, assignments: Int32Array, general?: FastLoop) {
    this.code = code;
    this.header = header;
    this.path = path;
    this.assignments = assignments;
    this.entry = code.addBlock(undefined);
    this.output = this.entry;
    this.prelude = new Prelude(code, this.entry, path.blocks[0]);
    this.values = new TripValues(path, this.prelude);
    this.general = general;
    this.open = general && new OpenObjects(this.values);
    this.copies = new Map([...path.blocks, header].map((block) => [block, code.addBlock(block.handler)]));
    for (const block of path.blocks) this.copyBlock(block);
    this.close();
  }

  get isCounted(): boolean {
    return this.prelude.isCounted;
  }

  get gain(): number {
    return this.savings + this.prelude.loadCount;
  }

  /** How many tests each trip still makes that may lead to the slow version. */
  get exitCount(): number {
    return this.sideExits.length;
  }

  /** Puts it in front of the original body, which becomes the slow version. */
  install(): void {
    const { ownTest } = this;
    if (ownTest) {
      const staysFirst = this.copies.has(ownTest.terminator.targets[0]);
      ownTest.terminator = { ...ownTest.terminator, isExpected: !staysFirst };
    }
    const exits = Map.groupBy([...this.sideExits, ...(this.general?.sideExits ?? [])], ({ guard }) => guard);
    for (const block of this.path.blocks) {
      for (const [index, statement] of [...block.statements.entries()].reverse()) {
        const leaving = exits.get(statement as Guard);
        const rest = leaving && splitBlock(this.code, block, index);
        for (const { exit } of leaving ?? []) exit.terminator = jumpTo(rest as Block);
      }
    }
    this.header.terminator = jumpTo(this.entry);
  }

  private copyBlock(block: Block): void {
    const isCertain = this.path.certain.has(block);
    const passedBefore = this.passed;
    this.output = this.copies.get(block) as Block;
    for (const original of block.statements) {
      if (original.kind === 'guard') {
        const guard = this.open ? this.open.reduce(original) : original;
        if (guard) this.copyGuard(block, guard, isCertain);
        if (guard !== original) this.savings++;
        continue;
      }
      const statement = original.kind === 'call' ? copyOfCall(original) : { ...original };
      changeOperands(statement, this.values.simplify);
      this.output.statements.push(statement);
      for (const variable of assignedBy(statement)) {
        this.open?.assign(variable, original.kind === 'assign' ? original.value : undefined);
        this.values.assign(variable, statement.kind === 'assign' ? statement.value : undefined);
        this.passed = this.passed.filter((conditions) => !conditions.some((each) => mentions(each, variable)));
      }
    }
    this.copyTerminator(block, isCertain);
    if (isCertain) return;
    // A variable's only assignment comes before each of its uses, so what is known of that one still holds.
    for (const variable of block.statements.flatMap(assignedBy)) {
      if (this.assignments[variable.id] <= 1) continue;
      this.values.assign(variable);
      this.open?.assign(variable);
    }
    this.passed = passedBefore.filter((conditions) => this.passed.includes(conditions));
  }

  private copyGuard(block: Block, guard: Guard, isCertain: boolean): void {
    const conditions = guard.conditions.map(this.values.simplify);
    const isRepeat = this.passed.some((earlier) =>
      earlier.every((condition) => conditions.some((each) => isSame(each, condition))),
    );
    // One false condition is enough. A later one is the more exact, as for an array of which only a part is here.
    const prediction = isCertain
      ? conditions.map((each) => predict(this.values, each, false)).findLast(Boolean)
      : undefined;
    if (isRepeat || prediction) {
      prediction?.(this.prelude, true);
      this.savings++;
      return;
    }
    if (!conditions.some((condition) => someNode(condition, isVolatile))) this.passed = [...this.passed, conditions];
    if (guard.call.ending === 'never') {
      this.output.statements.push({ kind: 'guard', conditions, call: copyOfCall(guard.call) });
      return;
    }
    const next = this.code.addBlock(block.handler);
    for (const condition of conditions) {
      const taken = this.code.addBlock(undefined);
      this.output.terminator = { kind: 'branch', operands: [condition], targets: [taken, next], isExpected: false };
      this.output = taken;
    }
    this.sideExits.push({ exit: this.output, guard });
    this.output = next;
  }

  private copyTerminator(block: Block, isCertain: boolean): void {
    const { terminator } = block;
    const operands = terminator.operands.map(this.values.simplify);
    const targets = terminator.targets.map((target) => this.copies.get(target) ?? target);
    this.output.terminator = { ...terminator, operands, targets };
    const inside = terminator.targets.filter((target) => this.copies.has(target));
    if (!isCertain || terminator.kind !== 'branch' || inside.length !== 1) return;

    const staysFirst = inside[0] === terminator.targets[0];
    const throws = terminator.targets[staysFirst ? 1 : 0].terminator.kind === 'unreachable';
    // The trip that leaves is the slow version's, so a test at the end of the body is better left where it is.
    const isOwnTest = !throws && !this.ownTest && inside[0] !== this.header && !this.values.isInvariant(operands[0]);
    const prediction = throws || isOwnTest ? predict(this.values, operands[0], staysFirst) : undefined;
    if (!prediction) return;
    prediction(this.prelude, throws);
    if (isOwnTest) this.ownTest = block;
    else this.savings++;
    this.output.terminator = jumpTo(targets[staysFirst ? 0 : 1]);
  }

  /** A counted loop ends in the slow version, which makes the loop's own test. Any other polls on each trip. */
  private close(): void {
    const { path, prelude, header } = this;
    const latch = this.copies.get(header) as Block;
    const start = this.copies.get(path.blocks[0]) as Block;
    if (prelude.isCounted) {
      const [[variable, step]] = path.steps;
      const counter = toInt32(variable);
      const end = prelude.hoist(operate('i32.add', counter, operate('i32.mul', prelude.countTrips(), int32(step))));
      const operands = [operate('i32.ne', counter, end)];
      latch.terminator = { kind: 'branch', operands, targets: [start, this.ownTest ? path.blocks[0] : header] };
    } else {
      latch.terminator = { kind: 'branch', operands: [STACK_EXHAUSTED], targets: [header, start], isExpected: false };
    }
    prelude.finish(start, this.general?.entry, this.open?.tests);
  }
}
