// Writes a function's control flow as wasm's nested blocks.
//
// At each level of the loop nest, a `block` is opened at the start for every item that is branched to, and closed
// just before that item. An edge back to a loop's header branches to its `loop`. A block with a handler is wrapped
// in a `try_table` that branches there like any other edge.

import type { Block, IrFunction } from '../ir/nodes.ts';
import type { CodeWriter } from '../wasm/code-writer.ts';
import type { FramePlan } from './frame-plan.ts';
import { entryOf, type Item, isLoop } from './loops.ts';
import { type CallSite, type Linker, type Relocation, StatementEmitter, type StubNotice } from './statement-emitter.ts';

export interface EmittedFunction {
  readonly body: CodeWriter;
  readonly callSites: readonly CallSite[];
  readonly relocations: readonly Relocation[];
  readonly notices: readonly StubNotice[];
}

const isCold = ({ terminator, statements }: Block): boolean => {
  const last = statements.at(-1);
  return terminator.kind === 'unreachable' && !(last?.kind === 'call' && last.ending === 'tail');
};

class Emitter {
  readonly statements: StatementEmitter;
  private readonly out: CodeWriter;
  /** The block that a branch to each open label reaches, innermost last. */
  private readonly labels: Block[] = [];
  private readonly needsLabel = new Set<Block>();
  private readonly following = new Map<Block, Block | undefined>();

  constructor(code: IrFunction, plan: FramePlan, linker: Linker) {
    this.statements = new StatementEmitter(code, plan, linker);
    this.out = this.statements.out;
    const earlier = new Set<Block>();
    for (const [position, block] of code.blocks.entries()) {
      const next = code.blocks[position + 1];
      const { kind, targets } = block.terminator;
      earlier.add(block);
      this.following.set(block, next);
      for (const target of targets)
        if (!earlier.has(target) && (target !== next || kind === 'switch')) this.needsLabel.add(target);
      if (block.handler) this.needsLabel.add(block.handler);
    }
  }

  sequence(items: readonly Item[]): void {
    const { out, labels } = this;
    for (let index = items.length - 1; index > 0; index--) {
      const entry = entryOf(items[index]);
      if (!this.needsLabel.has(entry)) continue;
      out.open('block');
      labels.push(entry);
    }
    for (const [index, item] of items.entries()) {
      if (index > 0 && this.needsLabel.has(entryOf(item))) {
        out.end();
        labels.pop();
      }
      if (!isLoop(item)) {
        this.block(item);
        continue;
      }
      out.open('loop');
      labels.push(item.header);
      this.sequence(item.items);
      out.end();
      labels.pop();
    }
  }

  private depthOf(target: Block): number {
    return this.labels.length - 1 - this.labels.lastIndexOf(target);
  }

  private block(block: Block): void {
    const { out, statements } = this;
    if (block.handler) out.openTry(this.depthOf(block.handler));
    statements.isInTry = block.handler !== undefined;
    statements.statements(block.statements);
    if (block.handler) out.end();

    const { kind, operands, targets } = block.terminator;
    const next = this.following.get(block);
    for (const operand of operands) statements.expression(operand);
    switch (kind) {
      case 'jump':
        if (targets[0] !== next) out.op('br', this.depthOf(targets[0]));
        break;
      case 'branch': {
        const isInverted = targets[0] === next;
        const [taken, other] = isInverted ? targets.toReversed() : targets;
        if (isInverted) out.op('i32.eqz');
        const { isExpected } = block.terminator;
        if (isExpected !== undefined) out.hint(isExpected !== isInverted);
        else if (isCold(taken) !== isCold(other)) out.hint(isCold(other));
        if (taken === other) out.op('drop');
        else out.op('br_if', this.depthOf(taken));
        if (other !== next) out.op('br', this.depthOf(other));
        break;
      }
      case 'switch':
        out.op('br_table', targets.length - 1);
        for (const target of targets) out.unsigned(this.depthOf(target));
        break;
      case 'unwind':
        out.op('throw', 0);
        break;
      default:
        out.op(kind);
    }
  }
}

export function emitFunction(
  code: IrFunction,
  items: readonly Item[],
  plan: FramePlan,
  linker: Linker,
  isHot: boolean,
): EmittedFunction {
  const emitter = new Emitter(code, plan, linker);
  const { statements } = emitter;
  // A hot function without a loop is called often and soon returns, so what its frame holds matters least.
  statements.prologue(!isHot || items.some(isLoop));
  emitter.sequence(items);
  const { out, callSites, relocations, notices } = statements;
  return { body: out.op('unreachable').end(), callSites, relocations, notices };
}
