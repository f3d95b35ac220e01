// The few wasm functions that are written by hand.
//
// A stack cannot be suspended while it has a JavaScript frame on it, so the host never calls managed code. It
// answers with an `Action` instead, which `run` carries out before it asks the host for the next.

import { addressing } from '../ir/addressing.ts';
import { ACCESS_MAP, AllocationRun, CARD_SHIFT, CARDS, Global, GRANULE_SHIFT, KernelSlot } from '../ir/memory-map.ts';
import type { FunctionTable } from '../jit/function-table.ts';
import { Header, OBJECT_ALIGNMENT } from '../types/object-layout.ts';
import { AddressWriter, addressType, fromNumbers } from '../wasm/address-writer.ts';
import { CodeWriter, ValueType } from '../wasm/code-writer.ts';
import { ModuleEncoder } from '../wasm/module-encoder.ts';

export const Action = { return: 0, wait: 1, call: 2, throw: 3 } as const;

/** The kernel leaves this much of the stack above a managed call, for the host's handler record. */
export const HOST_FRAME_SIZE = 16;

/** How the kernel's frames are named in a stack trace. */
export const KERNEL_FRAME = 'kernel run';

export interface KernelHost {
  /** Starts the host function that stands for a method. The arguments are in the cells. */
  call(stackPointer: number, methodId: number): number;
  /** Goes on with the innermost host function, after a wait or a managed call. */
  resume(stackPointer: number): number;
  /** An exception has come out of the managed call. */
  unwound(stackPointer: number): number;
  suspend(): Promise<void>;
}

export interface Kernel {
  /** Runs a new stack, starting with `resume`. */
  startThread(stackPointer: number): Promise<void>;
  /** Typed arrays copy shared memory a word at a time; these do not. */
  fill(address: number, value: number, size: number): void;
  copy(to: number, from: number, size: number): void;
  /** Moves a size's run on to the next free cells of its block, and zeroes them. Returns the first, or 0. */
  nextHole(cellSize: number): number;
}

const { i32 } = ValueType;

/** `forms(stackPointer, address, size)`: every `Form` bit that the access map has for the range. */
function rangeForms(): CodeWriter {
  const [granule, last, forms] = [1, 2, 3];
  const out = new AddressWriter(1);
  out.get(last).op('i32.eqz').open('if').i32(0).op('return').end();
  out.get(granule).get(last).op('i32.add').i32(1).op('i32.sub').i32(GRANULE_SHIFT).op('i32.shr_u').set(last);
  out.get(granule).i32(GRANULE_SHIFT).op('i32.shr_u').set(granule);
  out.open('loop');
  out.get(forms).get(granule).memory('i32.load8_u', ACCESS_MAP).op('i32.or').set(forms);
  out.get(granule).i32(1).op('i32.add').op('local.tee', granule).get(last).op('i32.le_u').op('br_if', 0);
  return out.end().get(forms).end();
}

/** `nextHole(stackPointer, cellSize)`. */
function nextHole(): CodeWriter {
  const [cellSize, run, cell, end, start] = [1, 2, 3, 4, 5];
  const out = new AddressWriter(4);
  const isAtEnd = (): CodeWriter => out.get(cell).get(end).op('i32.ge_u');
  const advance = (): CodeWriter => out.get(cell).get(cellSize).op('i32.add').set(cell);
  out
    .get(cellSize)
    .i32(-OBJECT_ALIGNMENT)
    .op('i32.and')
    .i32(AllocationRun.size / OBJECT_ALIGNMENT)
    .op('i32.mul');
  out.i32(Global.allocationRuns).op('i32.add').op('local.tee', run);
  out.memory('address.load', AllocationRun.limit).set(cell).get(run).memory('address.load', AllocationRun.end).set(end);
  out.open('loop');
  isAtEnd().open('if').i32(0).op('return').end();
  out.get(cell).memory('i32.load', Header.methodTable).open('if');
  advance().op('br', 1).end().end();
  out.get(cell).set(start).open('block').open('loop');
  advance();
  isAtEnd().op('br_if', 1).get(cell).memory('i32.load', Header.methodTable).op('i32.eqz').op('br_if', 0).end().end();
  out.get(run).get(start).memory('address.store', AllocationRun.cursor);
  out.get(run).get(cell).memory('address.store', AllocationRun.limit);
  out.open('loop').get(cell).i32(OBJECT_ALIGNMENT).op('i32.sub').op('local.tee', cell);
  out.i32(0).op('i32x4.splat').memory('v128.store', 0).get(cell).get(start).op('i32.ne').op('br_if', 0).end();
  return out.get(start).end();
}

/** `dirtyCards(stackPointer, address, size)`. */
function dirtyCards(): CodeWriter {
  const [address, size, first] = [1, 2, 3];
  const out = new AddressWriter(1);
  out.get(address).i32(CARD_SHIFT).op('i32.shr_u').op('local.tee', first).i32(CARDS).op('i32.add').i32(1).narrow();
  out
    .get(address)
    .get(size)
    .op('i32.add')
    .i32(CARD_SHIFT)
    .op('i32.shr_u')
    .get(first)
    .op('i32.sub')
    .i32(1)
    .op('i32.add');
  return out.op('memory.fill', 0).end();
}

export function createKernel(table: FunctionTable, host: KernelHost): Kernel {
  const module = new ModuleEncoder();
  const call = module.importFunction('call', [i32, i32], [i32]);
  const resume = module.importFunction('resume', [i32], [i32]);
  const unwound = module.importFunction('unwound', [i32], [i32]);
  const suspend = module.importFunction('suspend', [], []);
  const twoWords = module.typeIndex([i32, i32], []);
  const word = addressType();
  /** The type of a function that compiled code calls. */
  const calledWith = (count: number, results: number[]): number =>
    module.typeIndex([i32, ...new Array(count).fill(word)], results);
  const threeWords = module.typeIndex([word, word, word], []);
  const [stackPointer, action] = [0, 1];
  const run = module.functionIndex(0);

  const loop = new CodeWriter([]).open('loop');
  const is = (wanted: number): CodeWriter => loop.get(action).i32(wanted).op('i32.eq').open('if');
  const next = (ask: number, depth: number): CodeWriter =>
    loop.get(stackPointer).op('call', ask).set(action).op('br', depth);
  is(Action.wait).op('call', suspend);
  next(resume, 1).end();
  is(Action.call).open('block').openTry(0);
  loop.get(stackPointer).i32(HOST_FRAME_SIZE).op('i32.sub').address(0).memory('i32.load', Global.callee);
  loop.address(0).memory('i32.load', Global.invoker).callIndirect(twoWords).end();
  next(resume, 2).end();
  next(unwound, 1).end();
  is(Action.throw).op('throw', 0).end();
  module.define(KERNEL_FRAME, twoWords, loop.end().end());

  const callHost = new CodeWriter([i32]).get(stackPointer).get(1);
  if (addressing.isWide) callHost.op('i32.wrap_i64');
  callHost.op('call', call).op('local.tee', 2).open('if').get(stackPointer).get(2).op('return_call', run).end();
  module.define('kernel call', calledWith(1, []), callHost.end());
  module.define(
    'kernel start',
    module.typeIndex([i32], []),
    new CodeWriter([]).get(stackPointer).get(stackPointer).op('call', resume).op('call', run).end(),
  );
  module.define('kernel forms', calledWith(2, [word]), rangeForms());
  module.define(
    'kernel fill',
    threeWords,
    new AddressWriter().get(0).get(1).narrow().get(2).op('memory.fill', 0).end(),
  );
  module.define(
    'kernel copy',
    threeWords,
    new CodeWriter([]).get(0).get(1).get(2).op('memory.copy', 0).unsigned(0).end(),
  );
  module.define('kernel hole', calledWith(1, [word]), nextHole());
  module.define('kernel cards', calledWith(2, []), dirtyCards());

  const functions = table.instantiate(module.encode(), {
    call: (at: number, methodId: number) => host.call(at >>> 0, methodId),
    resume: (at: number) => host.resume(at >>> 0),
    unwound: (at: number) => host.unwound(at >>> 0),
    suspend: new WebAssembly.Suspending(() => host.suspend()) as WebAssembly.ImportValue,
  });
  table.imports.table.set(KernelSlot.callHost, functions[1]);
  table.imports.table.set(KernelSlot.rangeForms, functions[3]);
  table.imports.table.set(KernelSlot.nextHole, functions[6]);
  table.imports.table.set(KernelSlot.dirtyCards, functions[7]);
  return {
    startThread: WebAssembly.promising(functions[2]),
    fill: fromNumbers(functions[4]),
    copy: fromNumbers(functions[5]),
    nextHole: fromNumbers(functions[6].bind(undefined, 0)),
  };
}
