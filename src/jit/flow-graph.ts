// Tidies the flow graph: folds decided branches, skips empty blocks, joins straight lines and drops what cannot be
// reached. It leaves the blocks in reverse postorder.

import { constantValue } from '../ir/expressions.ts';
import { type Block, type IrFunction, jumpTo, type Statement, successorsOf } from '../ir/nodes.ts';

/** A chain of empty blocks may be an endless loop. */
const MAX_HOPS = 16;

const mayThrow = ({ kind }: Statement): boolean =>
  kind !== 'assign' && kind !== 'store' && kind !== 'copy' && kind !== 'fill';

function destinationOf(target: Block): Block {
  let block = target;
  for (let hops = 0; hops < MAX_HOPS && block.statements.length === 0 && block.terminator.kind === 'jump'; hops++) {
    block = block.terminator.targets[0];
  }
  return block;
}

function tidyEdges(block: Block): void {
  const { kind, operands, targets } = block.terminator;
  for (let index = 0; index < targets.length; index++) targets[index] = destinationOf(targets[index]);
  if (block.handler && !block.statements.some(mayThrow)) block.handler = undefined;
  if (kind !== 'branch' && kind !== 'switch') return;
  const decided = targets.every((target) => target === targets[0]) ? 0 : constantValue(operands[0]);
  if (decided === undefined) return;
  block.terminator = jumpTo(
    kind === 'branch' ? targets[decided ? 0 : 1] : (targets[decided] ?? targets[targets.length - 1]),
  );
}

export function simplifyFlow(code: IrFunction): void {
  const entries = new Int32Array(code.blockLimit);
  const postorder: Block[] = [];
  const visit = (block: Block): void => {
    if (entries[block.id]++ > 0) return;
    tidyEdges(block);
    for (const successor of successorsOf(block)) visit(successor);
    postorder.push(block);
  };
  visit(code.blocks[0]);

  code.blocks = [];
  for (const block of postorder.reverse()) {
    if (entries[block.id] === 0) continue;
    code.blocks.push(block);
    while (block.terminator.kind === 'jump') {
      const [next] = block.terminator.targets;
      if (entries[next.id] !== 1 || next === block || next.handler !== block.handler) break;
      for (const statement of next.statements) block.statements.push(statement);
      block.terminator = next.terminator;
      entries[next.id] = 0;
    }
  }
}

/** The predecessors of each block, by its id. */
export function predecessorsOf(code: IrFunction): Block[][] {
  const predecessors: Block[][] = [];
  for (const block of code.blocks) predecessors[block.id] = [];
  for (const block of code.blocks) for (const successor of successorsOf(block)) predecessors[successor.id].push(block);
  return predecessors;
}

/** The blocks that an edge goes back to, in the order that the function has them. */
export function loopHeadersOf(code: IrFunction): Set<Block> {
  const seen = new Set<Block>();
  const headers = new Set<Block>();
  for (const block of code.blocks) {
    seen.add(block);
    for (const successor of successorsOf(block)) if (seen.has(successor)) headers.add(successor);
  }
  return headers;
}

/** Moves the statements from `index` on, and the terminator, to a new block that the old one jumps to. */
export function splitBlock(code: IrFunction, block: Block, index: number): Block {
  const rest = code.addBlock(block.handler);
  rest.statements = block.statements.splice(index);
  rest.terminator = block.terminator;
  block.terminator = jumpTo(rest);
  return rest;
}
