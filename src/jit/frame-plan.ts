// Gives each variable a wasm local, and lays out the function's frame on the shadow stack.
//
//   caller's frame
//   | roots: a word for each local that holds a reference across a call
//   | slots
//   | stack allocations
//   stack pointer
//
// The collector cannot see wasm locals, so a reference that is live across a call that may collect is stored in the
// frame. Objects never move, so it is never loaded back. It is stored either where it is assigned or before each such
// call, whichever is likely to run less often. The collector scans frames conservatively and needs no map of them.

import { addressing } from '../ir/addressing.ts';
import type { Block, Call, Expression, IrFunction, IrType, Statement, Variable } from '../ir/nodes.ts';
import { callOf, changeOperands, resultsOf, variableVisitor } from '../ir/traversal.ts';
import { alignUp } from '../types/object-layout.ts';
import { addressType } from '../wasm/address-writer.ts';
import { ValueType } from '../wasm/code-writer.ts';
import { forEachIn, type Liveness } from './liveness.ts';
import { allLoops, type Item } from './loops.ts';

export const FRAME_ALIGNMENT = 16;
const LOOP_WEIGHT = 8;
/** A guard's call hardly ever runs, but the stores before it still take space. */
const GUARD_WEIGHT = 0.05;

export const valueTypeOf = (type: IrType): number => (type === 'ref' ? addressType() : ValueType[type]);

export interface FramePlan {
  /** By variable id. Local 0 is the stack pointer. */
  readonly locals: Int32Array;
  /** The value types of the locals after the parameters. */
  readonly localTypes: number[];
  /** By variable id: whether it is stored wherever it is assigned. */
  readonly isStoredAtAssignment: Uint8Array;
  /** The references that are live across each call. */
  readonly liveAcross: Map<Call, Variable[]>;
}

export function planFrame(code: IrFunction, items: readonly Item[], liveness: Liveness): FramePlan {
  const { variables } = code;
  const weights = new Map<Block, number>();
  for (const loop of allLoops(items))
    for (const block of loop.blocks) weights.set(block, (weights.get(block) ?? 1) * LOOP_WEIGHT);

  const assignmentCosts = new Float64Array(variables.length);
  const callCosts = new Float64Array(variables.length);
  const liveAcross = new Map<Call, Variable[]>();
  for (const { id } of code.parameters) assignmentCosts[id] = 1;
  for (const block of code.blocks) {
    const weight = block.terminator.kind === 'unreachable' ? GUARD_WEIGHT : (weights.get(block) ?? 1);
    const forHandler = block.handler && liveness.liveAtEntry(block.handler);
    liveness.walk(block, (statement, surviving) => {
      for (const { id } of resultsOf(statement)) assignmentCosts[id] += weight;
      const call = callOf(statement);
      const live = call?.ending === 'returns' ? surviving : forHandler;
      if (!call || call.effect === 'none' || !live) return;
      const references: Variable[] = [];
      forEachIn(live, (id) => {
        if (variables[id].type !== 'ref' || call.results.includes(variables[id])) return;
        references.push(variables[id]);
        callCosts[id] += statement === call ? weight : weight * GUARD_WEIGHT;
      });
      liveAcross.set(call, references);
    });
  }
  const isStoredAtAssignment = Uint8Array.from(callCosts, (cost, id) => Number(cost > assignmentCosts[id]));
  return { ...assignLocals(code, liveness), isStoredAtAssignment, liveAcross };
}

/** Variables whose live ranges do not overlap share a local. V8's compile time grows with the number of locals. */
function assignLocals(code: IrFunction, liveness: Liveness): Pick<FramePlan, 'locals' | 'localTypes'> {
  const { variables, parameters } = code;
  const ends = new Int32Array(variables.length).fill(-1);
  const starts = new Int32Array(variables.length);
  const order: number[] = [];
  let position = 0;
  const touch = (id: number): void => {
    if (ends[id] < 0) {
      order.push(id);
      starts[id] = position;
    }
    ends[id] = position;
  };
  const touchRead = variableVisitor(({ id }) => touch(id));
  for (const { id } of parameters) touch(id);
  for (const block of code.blocks) {
    forEachIn(liveness.liveAtEntry(block), touch);
    for (const statement of block.statements) {
      position++;
      changeOperands(statement, touchRead);
      for (const { id } of resultsOf(statement)) touch(id);
    }
    position++;
    block.terminator.operands.forEach(touchRead);
    for (const target of block.terminator.targets) forEachIn(liveness.liveAtEntry(target), touch);
    if (block.handler) forEachIn(liveness.liveAtEntry(block.handler), touch);
    position++;
  }

  const locals = new Int32Array(variables.length);
  const localTypes: number[] = [];
  const pools = new Map<IrType, { local: number; end: number }[]>();
  for (const [index, id] of order.entries()) {
    if (index < parameters.length) {
      locals[id] = 1 + index;
      continue;
    }
    const pool = pools.getOrInsertComputed(variables[id].type, () => []);
    let entry = pool.find(({ end }) => end < starts[id]);
    if (!entry) {
      entry = { local: parameters.length + localTypes.push(valueTypeOf(variables[id].type)), end: 0 };
      pool.push(entry);
    }
    entry.end = ends[id];
    locals[id] = entry.local;
  }
  return { locals, localTypes };
}

export interface FrameLayout {
  readonly size: number;
  /** By slot id. */
  readonly slotOffsets: number[];
  /** By local. */
  readonly rootOffsets: number[];
}

export function layOutFrame(code: IrFunction, plan: FramePlan): FrameLayout {
  const slotOffsets: number[] = [];
  let size = 0;
  const findSlots = (expression: Expression): Expression => {
    if (expression.kind === 'load') findSlots(expression.address);
    else if (expression.kind === 'operation') expression.operands.forEach(findSlots);
    else if (expression.kind === 'slot' && slotOffsets[expression.slot.id] === undefined) {
      slotOffsets[expression.slot.id] = alignUp(size, expression.slot.size > 8 ? FRAME_ALIGNMENT : 8);
      size = slotOffsets[expression.slot.id] + alignUp(expression.slot.size, 8);
    }
    return expression;
  };
  if (code.slots.length > 0) {
    for (const block of code.blocks) {
      for (const statement of block.statements) changeOperands(statement, findSlots);
      block.terminator.operands.forEach(findSlots);
    }
  }
  const rootOffsets: number[] = [];
  for (const references of plan.liveAcross.values()) {
    for (const { id } of references) {
      if (rootOffsets[plan.locals[id]] !== undefined) continue;
      rootOffsets[plan.locals[id]] = size;
      size += addressing.bytes;
    }
  }
  // Every level of recursion uses some of the shadow stack, so its limit is reached before V8's own.
  const calls = (statement: Statement): boolean =>
    statement.kind === 'call' && statement.ending === 'returns' && statement.effect === 'any';
  if (size === 0 && code.blocks.some((block) => block.statements.some(calls))) size = FRAME_ALIGNMENT;
  return { size: alignUp(size, FRAME_ALIGNMENT), slotOffsets, rootOffsets };
}
