// The collector's inner loops, in wasm. They run several times faster there than on typed arrays.

import { addressing } from '../ir/addressing.ts';
import { LIVE_CELLS, MARK_STACK, MARK_STACK_END, MethodTable } from '../ir/memory-map.ts';
import { ArrayLayout, Header } from '../types/object-layout.ts';
import { AddressWriter, addressType, fromNumbers } from '../wasm/address-writer.ts';
import type { CodeWriter } from '../wasm/code-writer.ts';
import { ModuleEncoder } from '../wasm/module-encoder.ts';
import { BLOCK_SHIFT, BLOCK_SIZE } from './blocks.ts';
import type { Memory } from './memory.ts';

/** The words that `MethodTable.referenceMap` points to. An array repeats the offsets for each element. */
export const ReferenceMap = { firstElement: 0, stride: 4, count: 8, offsets: 12 } as const;

/** V8 never replaces a running function with its optimised version, so `trace` returns after this many objects. */
const OBJECTS_PER_CALL = 4096;

/** Those that take the top of the mark stack return the new one. */
export interface Tracer {
  /** Takes objects off the mark stack, counts them as live, and marks and pushes what they refer to. */
  trace(top: number, mark: number): number;
  /**
   * Marks and pushes what the marked ones of the cells from `first` to `last` refer to. Of an array, only the elements
   * between two addresses count.
   */
  scan(top: number, mark: number, first: number, last: number, cellSize: number, start: number, end: number): number;
  /** Frees the block's cells that lack the mark. */
  sweep(block: number, cellSize: number, mark: number): void;
  /** The address of the first 16 bytes from `start` on that are not all zero, or `end`. */
  skipZeros(start: number, end: number): number;
}

const [top, mark, object, start, end, map, element, remaining, offset, child, under, previous, isNearer, budget] =
  Array(14).keys();
const LOCAL_COUNT = budget + 1;

/** Writes the code that `trace` and `scan` share. */
class ScanWriter extends AddressWriter {
  constructor(parameterCount: number) {
    super(LOCAL_COUNT - parameterCount);
  }

  /** Leaves the sum on the stack too. */
  increase(local: number, amount: number): this {
    return this.get(local).i32(amount).op('i32.add').op('local.tee', local);
  }

  field(local: number, at: number): this {
    return this.get(local).memory('i32.load', at);
  }

  /** Sets `map`, `element` and `remaining`, or leaves the enclosing block if the object has no references. */
  describe(): this {
    this.field(object, Header.methodTable).memory('i32.load', MethodTable.referenceMap).op('local.tee', map);
    this.op('i32.eqz').op('br_if', 0);
    this.field(object, ArrayLayout.length).i32(1).field(map, ReferenceMap.stride).op('select');
    this.op('local.tee', remaining).op('i32.eqz').op('br_if', 0);
    return this.field(map, ReferenceMap.firstElement).get(object).op('i32.add').set(element);
  }

  /** Goes through `remaining` elements, of which there must be one. */
  markChildren(onFull: number): this {
    this.open('loop');
    this.field(map, ReferenceMap.count).i32(2).op('i32.shl').get(map).op('i32.add').set(offset);
    this.open('loop').open('block');
    this.field(offset, ReferenceMap.offsets - 4)
      .get(element)
      .op('i32.add')
      .memory('address.load', 0);
    this.op('local.tee', child).op('i32.eqz').op('br_if', 0);
    this.get(child).memory('i32.load8_u', Header.mark).get(mark).op('i32.eq').op('br_if', 0);
    this.get(child).get(mark).memory('i32.store8', Header.mark);
    this.pushChild();
    this.increase(top, addressing.bytes)
      .i32(MARK_STACK_END)
      .op('i32.eq')
      .hint(false)
      .open('if')
      .op('call', onFull)
      .set(top)
      .end();
    this.end().increase(offset, -4).get(map).op('i32.ne').op('br_if', 0).end();
    this.field(map, ReferenceMap.stride).get(element).op('i32.add').set(element);
    return this.increase(remaining, -1).op('br_if', 0).end();
  }

  /** Of the last two, the one nearer to its parent comes off first, so that a tree is read in the order of its memory. */
  private pushChild(): void {
    this.get(top)
      .i32(addressing.bytes)
      .op('i32.sub')
      .op('local.tee', under)
      .memory('address.load', 0)
      .op('local.tee', previous);
    this.get(object).op('i32.xor').get(child).get(object).op('i32.xor').op('i32.lt_u');
    this.get(top).i32(MARK_STACK).op('i32.ne').op('i32.and').set(isNearer);
    this.get(under).get(child).get(previous).get(isNearer).op('select').memory('address.store', 0);
    this.get(top).get(previous).get(child).get(isNearer).op('select').memory('address.store', 0);
  }
}

function traceCode(onFull: number): CodeWriter {
  const out = new ScanWriter(2);
  const counter = (): ScanWriter => out.get(object).i32(BLOCK_SHIFT).op('i32.shr_u').i32(1).op('i32.shl');
  out.i32(OBJECTS_PER_CALL).set(budget).open('block').open('loop');
  out.increase(budget, -1).op('i32.eqz').get(top).i32(MARK_STACK).op('i32.eq').op('i32.or').op('br_if', 1);
  out.increase(top, -addressing.bytes).memory('address.load', 0).set(object);
  counter();
  counter().memory('i32.load16_u', LIVE_CELLS).i32(1).op('i32.add').memory('i32.store16', LIVE_CELLS);
  return out.describe().markChildren(onFull).op('br', 0).end().end().get(top).end();
}

function scanCode(onFull: number): CodeWriter {
  const out = new ScanWriter(5);
  const stride = (): ScanWriter => out.field(map, ReferenceMap.stride);
  /** Turns an address into the index of the element that it is in, or 0 if it is before the first. */
  const toIndex = (local: number): ScanWriter => {
    out.get(local).get(element).op('i32.sub').i32(0).get(local).get(element).op('i32.gt_u').op('select');
    return stride().op('i32.div_u').op('local.tee', local);
  };
  out.open('block').describe();
  stride().open('if');
  toIndex(start).get(remaining).op('i32.ge_u').op('br_if', 1);
  out.increase(end, -1).op('drop');
  toIndex(end).i32(1).op('i32.add').get(remaining).get(end).get(remaining).op('i32.lt_u').op('select');
  out.get(start).op('i32.sub').set(remaining);
  stride().get(start).op('i32.mul').get(element).op('i32.add').set(element).end();
  return out.markChildren(onFull).end().get(top).end();
}

function scanCellsCode(scanObject: number): CodeWriter {
  const [cell, last, cellSize, from, to] = [2, 3, 4, 5, 6];
  const out = new AddressWriter().open('loop');
  out.get(cell).memory('i32.load8_u', Header.mark).get(mark).op('i32.eq').open('if');
  out.get(top).get(mark).get(cell).get(from).get(to).op('call', scanObject).set(top).end();
  out.get(cell).get(cellSize).op('i32.add').op('local.tee', cell).get(last).op('i32.le_u').op('br_if', 0);
  return out.end().get(top).end();
}

function sweepCode(): CodeWriter {
  const [cell, cellSize, wanted, last] = [0, 1, 2, 3];
  const out = new AddressWriter(1);
  out.get(cell).i32(BLOCK_SHIFT).op('i32.shl').op('local.tee', cell);
  out.i32(BLOCK_SIZE).op('i32.add').get(cellSize).op('i32.sub').set(last).open('loop');
  out.get(cell).get(cell).memory('i64.load', 0).op('i64.const').signed64(0n);
  out.get(cell).memory('i32.load8_u', Header.mark).get(wanted).op('i32.eq').op('select').memory('i64.store', 0);
  out.get(cell).get(cellSize).op('i32.add').op('local.tee', cell).get(last).op('i32.le_u').op('br_if', 0);
  return out.end().end();
}

function skipZerosCode(): CodeWriter {
  const [position, limit] = [0, 1];
  const out = new AddressWriter().open('block').open('loop');
  out.get(position).get(limit).op('i32.ge_u').op('br_if', 1);
  out.get(position).memory('v128.load', 0).op('v128.any_true').op('br_if', 1);
  out.get(position).i32(16).op('i32.add').set(position).op('br', 0);
  return out.end().end().get(position).end();
}

/** `onFull` must make room on the mark stack, and return its new top. */
export function createTracer(memory: Memory, onFull: () => number): Tracer {
  const module = new ModuleEncoder();
  const word = addressType();
  const onFullIndex = module.importFunction('onFull', [], [word]);
  const taking = (count: number, results: number[]): number => module.typeIndex(new Array(count).fill(word), results);
  module.define('collector trace', taking(2, [word]), traceCode(onFullIndex));
  module.define('collector scan', taking(5, [word]), scanCode(onFullIndex));
  module.define('collector sweep', taking(3, []), sweepCode());
  module.define('collector cards', taking(2, [word]), skipZerosCode());
  module.define('collector cells', taking(7, [word]), scanCellsCode(module.functionIndex(1)));
  const table = new WebAssembly.Table({ element: 'anyfunc', initial: 0 });
  const vm = { memory: memory.wasm, table, tag: new WebAssembly.Tag({ parameters: [] }) };
  const imports = {
    vm,
    host: { onFull: addressing.isWide ? () => BigInt(onFull()) : onFull },
  } as unknown as WebAssembly.Imports;
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(module.encode().bytes), imports);
  const [trace, , sweep, skipZeros, scan] = Object.values(exports).map(fromNumbers);
  return { trace, scan, sweep, skipZeros };
}
