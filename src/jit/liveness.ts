// Which variables may still be read. A read by a dead assignment does not count, so whole dead chains show at once.

import type { Block, IrFunction, Statement } from '../ir/nodes.ts';
import { changeOperands, variableVisitor } from '../ir/traversal.ts';

/** One bit for each variable. */
export type VariableSet = Int32Array;

export const contains = (set: VariableSet, id: number): boolean => (set[id >> 5] & (1 << id)) !== 0;

export function forEachIn(set: VariableSet, visit: (id: number) => void): void {
  for (let word = 0; word < set.length; word++) {
    for (let bits = set[word]; bits !== 0; bits &= bits - 1) visit(word * 32 + 31 - Math.clz32(bits & -bits));
  }
}

/** Sees the variables whose values must survive a statement. */
type Observer = (statement: Statement, surviving: VariableSet) => void;

export class Liveness {
  private readonly atEntry: VariableSet[] = [];
  private readonly live: VariableSet;
  private readonly markRead = variableVisitor(({ id }) => {
    this.live[id >> 5] |= 1 << id;
  });

  /** The blocks must be in an order in which only loops have edges that go back. */
  constructor(code: IrFunction) {
    const words = (code.variables.length + 31) >> 5;
    const storage = new Int32Array(words * code.blocks.length);
    this.live = new Int32Array(words);
    let hasLoop = false;
    for (const [position, block] of code.blocks.entries()) {
      this.atEntry[block.id] = storage.subarray(position * words, (position + 1) * words);
      hasLoop ||=
        block.terminator.targets.some((target) => this.atEntry[target.id]) ||
        Boolean(block.handler && this.atEntry[block.handler.id]);
    }
    let isChanging: boolean;
    do {
      isChanging = false;
      for (let position = code.blocks.length - 1; position >= 0; position--) {
        const block = code.blocks[position];
        const known = this.atEntry[block.id];
        this.walk(block);
        for (let word = 0; word < words; word++) {
          isChanging ||= known[word] !== this.live[word];
          known[word] = this.live[word];
        }
      }
    } while (isChanging && hasLoop);
  }

  liveAtEntry(block: Block): VariableSet {
    return this.atEntry[block.id];
  }

  /** Goes backwards through a block. `observe` is shown every statement but the dead assignments. */
  walk(block: Block, observe?: Observer): void {
    const { live } = this;
    const { statements, terminator, handler } = block;
    live.fill(0);
    for (const target of terminator.targets) this.include(target);
    for (const operand of terminator.operands) this.markRead(operand);
    for (let index = statements.length - 1; index >= 0; index--) {
      const statement = statements[index];
      if (statement.kind === 'assign' && !contains(live, statement.target.id)) continue;
      if (statement.kind === 'call') for (const { id } of statement.results) live[id >> 5] &= ~(1 << id);
      else if ('target' in statement) live[statement.target.id >> 5] &= ~(1 << statement.target.id);
      if (handler && statement.kind !== 'assign') this.include(handler);
      observe?.(statement, live);
      changeOperands(statement, this.markRead);
    }
  }

  private include(block: Block): void {
    const set = this.atEntry[block.id];
    for (let word = 0; word < set.length; word++) this.live[word] |= set[word];
  }
}
