// Allocation that is not inline: when a run of free cells is used up, for larger vectors, and for a class that is known
// only at run time. It stays in wasm until a block is full.

import { advance, toInt32 } from '../ir/address.ts';
import { int32, int64, loadIn, not, operate, select } from '../ir/expressions.ts';
import { helperCall, kernelCall } from '../ir/helpers.ts';
import type { Builder } from '../ir/import/builder.ts';
import { NON_NULL, scalar } from '../ir/import/values.ts';
import { AllocationRun, Global, KernelSlot, MAX_INLINE_ALLOCATION, MethodTable } from '../ir/memory-map.ts';
import type { Call, Expression, Variable } from '../ir/nodes.ts';
import { hasFinalizer, instanceSize, vectorShape } from '../types/instances.ts';
import { Header, OBJECT_ALIGNMENT } from '../types/object-layout.ts';
import { BLOCK_SIZE } from './blocks.ts';
import { MAX_CELL_SIZE } from './heap.ts';
import { expand } from './implementations.ts';
import { TypeFact } from './type-facts.ts';

/** A cell size whose run is always empty, for what only the host can allocate. */
const NO_CELL = 1;

const OBJECT_CELL_SIZE = new TypeFact('object cell size', (type) =>
  hasFinalizer(type) || instanceSize(type) > MAX_INLINE_ALLOCATION ? NO_CELL : instanceSize(type),
);

/** What a vector takes besides its elements. It is too much for any cell if the element's size is too large for the flags. */
const VECTOR_BASE_SIZE = new TypeFact('vector base size', (type) => {
  const { baseSize, elementSize } = vectorShape(type);
  return elementSize > 0xffff ? BLOCK_SIZE : baseSize;
});

const nextHole = ({ site }: Builder, cellSize: Expression, cell: Variable): Call =>
  kernelCall(site, KernelSlot.nextHole, [cellSize], cell);

/** The next cell of the size's run or block, or null. */
function takeCell(builder: Builder, cellSize: Expression): Variable {
  const index = operate('i32.div_u', cellSize, int32(OBJECT_ALIGNMENT));
  const run = builder.capture(
    operate('i32.add', operate('i32.mul', index, int32(AllocationRun.size)), int32(Global.allocationRuns)),
  );
  const cell = builder.capture(loadIn('runtime', 'ref', run, AllocationRun.cursor));
  const limit = loadIn('runtime', 'ref', run, AllocationRun.limit);
  builder.guard([operate('i32.gt_u', advance(cell, cellSize), limit)], nextHole(builder, cellSize, cell));
  builder.store('ref', run, AllocationRun.cursor, select(not(cell), limit, advance(cell, cellSize)), 'runtime');
  return cell;
}

export const refill = expand((builder, [size]) => {
  const cellSize = builder.expressionOf(size);
  const cell = builder.code.addVariable('ref');
  builder.emit(nextHole(builder, cellSize, cell));
  builder.guard([not(cell)], helperCall(builder.site, 'newCell', [cellSize], cell));
  return scalar(cell);
});

/** As `Heap` chooses it, for a vector that is too large to be allocated inline. */
function cellSizeOf(builder: Builder, table: Expression, length: Expression): Expression {
  const elementBytes = operate('i32.mul', toInt32(length), loadIn('stable', 'u16', table, MethodTable.flags));
  const unaligned = operate('i32.add', VECTOR_BASE_SIZE.ask(builder, table), elementBytes);
  const align = (size: Expression): Expression => operate('i32.and', size, int32(-OBJECT_ALIGNMENT));
  const size = builder.capture(align(operate('i32.add', unaligned, int32(OBJECT_ALIGNMENT - 1))));
  const isShort = operate('i64.lt_u', length, int64(MAX_CELL_SIZE));
  const fits = builder.capture(operate('i32.and', isShort, operate('i32.le_u', size, int32(MAX_CELL_SIZE))));
  const cellCount = operate('i32.div_u', int32(BLOCK_SIZE), select(fits, size, int32(BLOCK_SIZE)));
  return select(fits, align(operate('i32.div_u', int32(BLOCK_SIZE), cellCount)), int32(NO_CELL));
}

export const refillVector = expand((builder, args) => {
  const [table, length, smallSize] = args.map((value) => builder.expressionOf(value));
  const isSmall = operate('i32.ne', smallSize, int32(NO_CELL));
  const cell = takeCell(builder, builder.capture(select(isSmall, smallSize, cellSizeOf(builder, table, length))));
  builder.guard([not(cell)], helperCall(builder.site, 'newVector', [table, length], cell));
  return scalar(cell);
});

/** Takes the handle of a class, or of a struct to make a box of. */
export const allocateByHandle = expand((builder, [handle]) => {
  const table = builder.atom(toInt32(builder.expressionOf(handle)));
  const cell = takeCell(builder, OBJECT_CELL_SIZE.ask(builder, table));
  builder.guard([not(cell)], helperCall(builder.site, 'newObject', [table], cell));
  builder.store('i32', cell, Header.methodTable, table, 'stable');
  return scalar(cell, NON_NULL);
});
