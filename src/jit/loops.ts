// Nests the blocks into loops, in an order where every other edge goes forward, as wasm's control flow needs.
//
// A loop is a strongly connected component; its inner loops are the components that remain without its header.
// A component with several entries, as an async method's has, is given one: a block that dispatches on a variable.

import { int32 } from '../ir/expressions.ts';
import { type Block, type IrFunction, jumpTo, successorsOf } from '../ir/nodes.ts';
import { loopHeadersOf, predecessorsOf } from './flow-graph.ts';

export interface Loop {
  readonly header: Block;
  /** The header is first. */
  readonly items: readonly Item[];
  readonly blocks: readonly Block[];
}

export type Item = Block | Loop;

export const isLoop = (item: Item): item is Loop => 'header' in item;
export const entryOf = (item: Item): Block => (isLoop(item) ? item.header : item);

export const allLoops = (items: readonly Item[]): Loop[] =>
  items.filter(isLoop).flatMap((loop) => [loop, ...allLoops(loop.items)]);

const flatten = (items: readonly Item[]): Block[] => items.flatMap((item) => (isLoop(item) ? item.blocks : item));

/** Tarjan's algorithm from `start`, within `members`, ignoring edges back to `start`. The result is in forward order. */
function componentsOf(start: Block, members: ReadonlySet<Block>): Block[][] {
  const components: Block[][] = [];
  const stack: Block[] = [];
  const numbers = new Map<Block, number>();
  const visit = (block: Block): number => {
    const own = stack.push(block) - 1;
    let lowest = own;
    numbers.set(block, own);
    for (const successor of successorsOf(block)) {
      if (successor !== start && members.has(successor))
        lowest = Math.min(lowest, numbers.get(successor) ?? visit(successor));
    }
    if (lowest < own) return lowest;
    const component = stack.splice(own);
    for (const member of component) numbers.set(member, Number.POSITIVE_INFINITY);
    components.push(component);
    return Number.POSITIVE_INFINITY;
  };
  visit(start);
  return components.reverse();
}

function addDispatcher(
  code: IrFunction,
  entries: readonly Block[],
  predecessors: Block[][],
  component: ReadonlySet<Block>,
): void {
  const choice = code.addVariable('i32');
  const dispatcher = code.addBlock(undefined);
  dispatcher.terminator = { kind: 'switch', operands: [choice], targets: [...entries] };
  for (const [index, entry] of entries.entries()) {
    // Edges from inside and outside get separate blocks, or those would be entries in turn.
    for (const sources of Map.groupBy(predecessors[entry.id], (source) => component.has(source)).values()) {
      const chooser = code.addBlock(undefined);
      chooser.statements.push({ kind: 'assign', target: choice, value: int32(index) });
      chooser.terminator = jumpTo(dispatcher);
      for (const source of sources) {
        const { targets } = source.terminator;
        for (let position = 0; position < targets.length; position++)
          if (targets[position] === entry) targets[position] = chooser;
        if (source.handler === entry) source.handler = chooser;
      }
    }
  }
}

/** Returns undefined if it had to change the graph. */
function nest(
  code: IrFunction,
  start: Block,
  members: ReadonlySet<Block>,
  predecessors: Block[][],
): Item[] | undefined {
  const items: Item[] = [];
  for (const component of componentsOf(start, members)) {
    const [first] = component;
    if (component.length === 1 && (first === start || !successorsOf(first).includes(first))) {
      items.push(first);
      continue;
    }
    const inside = new Set(component);
    const entries = component.filter((block) => predecessors[block.id].some((source) => !inside.has(source)));
    if (entries.length > 1) {
      addDispatcher(code, entries, predecessors, inside);
      return undefined;
    }
    const body = nest(code, first, inside, predecessors);
    if (!body) return undefined;
    items.push({ header: first, items: body, blocks: flatten(body) });
  }
  return items;
}

/** Reorders the function's blocks to match the nest that it returns. No edge may lead to the entry block. */
export function findLoops(code: IrFunction): Item[] {
  if (loopHeadersOf(code).size === 0) return code.blocks;
  for (;;) {
    const items = nest(code, code.blocks[0], new Set(code.blocks), predecessorsOf(code));
    if (!items) continue;
    code.blocks = flatten(items);
    return items;
  }
}
