// What the importer needs to know of a method's IL before it reads it: blocks, their order, and how variables are
// used. It does not depend on generic arguments, so all instantiations share it.

import { InvalidProgramError } from '../../metadata/errors.ts';
import { type IlBody, Prefix } from '../../metadata/il-body.ts';

export interface IlBlock {
  readonly start: number;
  end: number;
  /** Its place in reverse postorder. */
  order: number;
  isLoopHeader: boolean;
  isInLoop: boolean;
  /** Every path from it ends in a throw. */
  isCold: boolean;
}

export interface VariableUse {
  stores: number;
  isAddressTaken: boolean;
  isSeenByFilter: boolean;
}

export interface Flow {
  /** By the index of the first instruction. */
  readonly blocks: readonly IlBlock[];
  readonly argumentUses: readonly VariableUse[];
  readonly localUses: readonly VariableUse[];
  readonly returns: boolean;
  readonly hasLoop: boolean;
  /** It has clauses, tail calls, stack allocation or invalid IL, which tie it to a frame of its own. */
  readonly needsOwnFrame: boolean;
}

const ENDS_FLOW = new Set(['br', 'leave', 'ret', 'throw', 'rethrow', 'endfinally', 'endfilter', 'jmp', 'invalid']);
const VARIABLE_INSTRUCTIONS = new Set(['ldarg', 'ldarga', 'starg', 'ldloc', 'ldloca', 'stloc']);

/** Whether control never goes on to the next instruction. */
export const endsFlow = (name: string): boolean => ENDS_FLOW.has(name);

const flows = new WeakMap<IlBody, Flow>();

export const flowOf = (body: IlBody): Flow => flows.getOrInsertComputed(body, analyze);

function analyze(body: IlBody): Flow {
  const { instructions, clauses } = body;
  const argumentUses: VariableUse[] = [];
  const localUses: VariableUse[] = [];
  const blocks: IlBlock[] = [];
  const startBlock = (start: number): void => {
    if (start >= 0 && start < instructions.length)
      blocks[start] ??= { start, end: 0, order: -1, isLoopHeader: false, isInLoop: false, isCold: false };
  };
  if (instructions.length === 0) throw new InvalidProgramError('the method has no instructions');
  let returns = false;
  let needsOwnFrame = clauses.length > 0;
  startBlock(0);
  for (const clause of clauses) {
    for (const index of [clause.tryStart, clause.tryEnd, clause.handlerStart, clause.handlerEnd, clause.filterStart])
      startBlock(index);
  }
  for (let index = 0; index < instructions.length; index++) {
    const { name, operand, targets, prefixes } = instructions[index];
    targets?.forEach(startBlock);
    if (targets || ENDS_FLOW.has(name)) startBlock(index + 1);
    if (name === 'ret' || name === 'jmp') returns = true;
    if (name === 'localloc' || name === 'jmp' || name === 'invalid' || prefixes & Prefix.tail) needsOwnFrame = true;
    if (!VARIABLE_INSTRUCTIONS.has(name)) continue;
    const uses = name.includes('arg') ? argumentUses : localUses;
    uses[operand as number] ??= { stores: 0, isAddressTaken: false, isSeenByFilter: false };
    const use = uses[operand as number];
    if (name.startsWith('st')) use.stores++;
    if (name.endsWith('a')) use.isAddressTaken = true;
    if (
      clauses.some((clause) => clause.kind === 'filter' && index >= clause.filterStart && index < clause.handlerStart)
    )
      use.isSeenByFilter = true;
  }
  let end = instructions.length;
  for (let index = end - 1; index >= 0; index--) {
    if (!blocks[index]) continue;
    blocks[index].end = end;
    end = index;
  }
  const hasLoop = orderBlocks(body, blocks);
  return { blocks, argumentUses, localUses, returns, hasLoop, needsOwnFrame };
}

/** A try's handlers count as successors of its first block. */
export function successorsOf({ instructions, clauses }: IlBody, blocks: readonly IlBlock[], block: IlBlock): IlBlock[] {
  const last = instructions[block.end - 1];
  const starts = [...(last.targets ?? [])];
  if (!ENDS_FLOW.has(last.name)) starts.push(block.end);
  for (const clause of clauses) {
    if (clause.tryStart === block.start)
      starts.unshift(clause.handlerStart, ...(clause.kind === 'filter' ? [clause.filterStart] : []));
  }
  return starts.flatMap((start) => blocks[start] ?? []);
}

/** Numbers the blocks and marks loops and cold blocks. Returns whether there is a loop. */
function orderBlocks(body: IlBody, blocks: IlBlock[]): boolean {
  let hasLoop = false;
  let nextOrder = body.instructions.length;
  const visited = new Set([blocks[0]]);
  const path = [{ block: blocks[0], successors: successorsOf(body, blocks, blocks[0]), next: 0 }];
  while (path.length > 0) {
    const top = path[path.length - 1];
    const successor = top.successors[top.next++];
    if (!successor) {
      const { name } = body.instructions[top.block.end - 1];
      top.block.isCold = name === 'throw' || (top.successors.length > 0 && top.successors.every((each) => each.isCold));
      top.block.order = nextOrder--;
      path.pop();
    } else if (!visited.has(successor)) {
      visited.add(successor);
      path.push({ block: successor, successors: successorsOf(body, blocks, successor), next: 0 });
    } else if (successor.order < 0) {
      successor.isLoopHeader = true;
      hasLoop = true;
    }
  }
  if (hasLoop) markLoopBodies(body, blocks);
  return hasLoop;
}

/** Compilers keep a loop's code together, so what a backward branch spans is a good guess at its body. */
function markLoopBodies({ instructions }: IlBody, blocks: IlBlock[]): void {
  let lowestTarget = instructions.length;
  for (let index = instructions.length - 1; index >= 0; index--) {
    for (const target of instructions[index].targets ?? []) lowestTarget = Math.min(lowestTarget, target);
    if (blocks[index] && lowestTarget <= index) blocks[index].isInLoop = true;
  }
}
