// The collector's inner loops, in wasm. They run several times faster there than on typed arrays.

import { LIVE_CELLS, MARK_STACK, MARK_STACK_END, MethodTable } from '../ir/memory-map.ts';
import { ArrayLayout, Header } from '../types/object-layout.ts';
import { CodeWriter, ValueType } from '../wasm/code-writer.ts';
import { ModuleEncoder } from '../wasm/module-encoder.ts';
import { BLOCK_SHIFT, BLOCK_SIZE } from './blocks.ts';
import type { Memory } from './memory.ts';

/** The words that `MethodTable.referenceMap` points to. An array repeats the offsets for each element. */
export const ReferenceMap = { firstElement: 0, stride: 4, count: 8, offsets: 12 } as const;

/** V8 never replaces a running function with its optimised version, so `trace` returns after this many objects. */
const OBJECTS_PER_CALL = 4096;

export interface Tracer {
  /** Takes objects off the mark stack, counts them as live, and marks and pushes what they refer to. Returns the top. */
  trace(top: number, mark: number): number;
  /** Frees the block's cells that lack the mark. */
  sweep(block: number, cellSize: number, mark: number): void;
}

const { i32 } = ValueType;

function traceCode(onFull: number): CodeWriter {
  const [top, mark, budget, object, map, element, remaining, offset, child] = [0, 1, 2, 3, 4, 5, 6, 7, 8];
  const [under, previous, isNearer] = [9, 10, 11];
  const out = new CodeWriter(new Array(10).fill(i32));
  const distanceTo = (local: number): CodeWriter => out.get(local).get(object).op('i32.xor');
  const add = (local: number, amount: number): CodeWriter =>
    out.get(local).i32(amount).op('i32.add').op('local.tee', local);
  const field = (local: number, at: number): CodeWriter => out.get(local).memory('i32.load', at);
  const counter = (): CodeWriter => out.get(object).i32(BLOCK_SHIFT).op('i32.shr_u').i32(1).op('i32.shl');

  out.i32(OBJECTS_PER_CALL).set(budget).open('block').open('loop');
  add(budget, -1).op('i32.eqz').get(top).i32(MARK_STACK).op('i32.eq').op('i32.or').op('br_if', 1);
  add(top, -4).memory('i32.load', 0).set(object);
  counter();
  counter().memory('i32.load16_u', LIVE_CELLS).i32(1).op('i32.add').memory('i32.store16', LIVE_CELLS);
  field(object, Header.methodTable).memory('i32.load', MethodTable.referenceMap).op('local.tee', map);
  out.op('i32.eqz').op('br_if', 0);
  field(object, ArrayLayout.length).i32(1);
  field(map, ReferenceMap.stride).op('select').op('local.tee', remaining).op('i32.eqz').op('br_if', 0);
  field(map, ReferenceMap.firstElement).get(object).op('i32.add').set(element);

  out.open('loop');
  field(map, ReferenceMap.count).i32(2).op('i32.shl').get(map).op('i32.add').set(offset);
  out.open('loop').open('block');
  field(offset, ReferenceMap.offsets - 4)
    .get(element)
    .op('i32.add')
    .memory('i32.load', 0);
  out.op('local.tee', child).op('i32.eqz').op('br_if', 0);
  out.get(child).memory('i32.load8_u', Header.mark).get(mark).op('i32.eq').op('br_if', 0);
  out.get(child).get(mark).memory('i32.store8', Header.mark);
  // Of the last two, the one nearer to its parent comes off first, so that a tree is read in the order of its memory.
  out.get(top).i32(-4).op('i32.add').op('local.tee', under).memory('i32.load', 0).set(previous);
  distanceTo(previous);
  distanceTo(child).op('i32.lt_u').get(top).i32(MARK_STACK).op('i32.ne').op('i32.and').set(isNearer);
  out.get(under).get(child).get(previous).get(isNearer).op('select').memory('i32.store', 0);
  out.get(top).get(previous).get(child).get(isNearer).op('select').memory('i32.store', 0);
  add(top, 4).i32(MARK_STACK_END).op('i32.eq').hint(false).open('if').op('call', onFull).set(top).end();
  out.end();
  add(offset, -4).get(map).op('i32.ne').op('br_if', 0).end();
  field(map, ReferenceMap.stride).get(element).op('i32.add').set(element);
  add(remaining, -1).op('br_if', 0).end();

  return out.op('br', 0).end().end().get(top).end();
}

function sweepCode(): CodeWriter {
  const [cell, cellSize, mark, last] = [0, 1, 2, 3];
  const out = new CodeWriter([i32]);
  out.get(cell).i32(BLOCK_SHIFT).op('i32.shl').op('local.tee', cell);
  out.i32(BLOCK_SIZE).op('i32.add').get(cellSize).op('i32.sub').set(last).open('loop');
  out.get(cell).get(cell).memory('i64.load', 0).op('i64.const').signed64(0n);
  out.get(cell).memory('i32.load8_u', Header.mark).get(mark).op('i32.eq').op('select').memory('i64.store', 0);
  out.get(cell).get(cellSize).op('i32.add').op('local.tee', cell).get(last).op('i32.le_u').op('br_if', 0);
  return out.end().end();
}

/** `onFull` must make room on the mark stack, and return its new top. */
export function createTracer(memory: Memory, onFull: () => number): Tracer {
  const module = new ModuleEncoder();
  const onFullIndex = module.importFunction('onFull', [], [i32]);
  module.define('collector trace', module.typeIndex([i32, i32], [i32]), traceCode(onFullIndex));
  module.define('collector sweep', module.typeIndex([i32, i32, i32], []), sweepCode());
  const table = new WebAssembly.Table({ element: 'anyfunc', initial: 0 });
  const vm = { memory: memory.wasm, table, tag: new WebAssembly.Tag({ parameters: [] }) };
  const imports = { vm, host: { onFull } } as unknown as WebAssembly.Imports;
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(module.encode().bytes), imports);
  return { trace: exports[0], sweep: exports[1] } as Tracer;
}
