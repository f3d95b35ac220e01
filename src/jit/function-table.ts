import { type FunctionType, functionTypeOf } from '../ir/convention.ts';
import { CELL_SIZE, Global, KernelSlot } from '../ir/memory-map.ts';
import type { IrType } from '../ir/nodes.ts';
import type { Method } from '../types/members.ts';
import { CodeWriter, ValueType } from '../wasm/code-writer.ts';
import { type EncodedModule, ModuleEncoder } from '../wasm/module-encoder.ts';
import { valueTypeOf } from './frame-plan.ts';
import { loadOf, storeOf } from './statement-emitter.ts';

/** Growing the table costs time in proportion to the number of modules, so it starts large and doubles. */
const INITIAL_SLOTS = 1 << 15;

export type WasmFunction = (...operands: number[]) => number;

/** An `i32` is passed as an address is, whatever their widths. */
const passedAs = (type: IrType): IrType => (type === 'i32' ? 'ref' : type);

/** The two functions that all methods of one wasm type share. */
interface Adapters {
  /** Compiles the method in the `callee` global, then calls it. */
  readonly stub: WasmFunction;
  /** The slot of a function of the stack pointer and a slot, which calls that slot with the cells as arguments. */
  readonly invokerSlot: number;
}

/** The one wasm table through which modules call each other. A function pointer is a slot in it. */
export class FunctionTable {
  readonly imports: { memory: WebAssembly.Memory; table: WebAssembly.Table; tag: WebAssembly.Tag };
  private readonly compile: (method: Method) => void;
  private readonly slots = new Map<Method, number>();
  private readonly methods: Method[] = [];
  private readonly adapters = new Map<string, Adapters>();
  private nextSlot: number = KernelSlot.first;

  constructor(memory: WebAssembly.Memory, compile: (method: Method) => void) {
    this.imports = {
      memory,
      table: new WebAssembly.Table({ element: 'anyfunc', initial: INITIAL_SLOTS }),
      tag: new WebAssembly.Tag({ parameters: [] }),
    };
    this.compile = compile;
  }

  instantiate({ bytes }: Pick<EncodedModule, 'bytes'>, host: WebAssembly.ModuleImports): Record<number, WasmFunction> {
    const imports = { vm: this.imports, host } as unknown as WebAssembly.Imports;
    return new WebAssembly.Instance(new WebAssembly.Module(bytes), imports).exports as Record<number, WasmFunction>;
  }

  /** The method's slot, which holds a stub until the method is compiled. */
  slotOf(method: Method): number {
    return this.slots.get(method) ?? this.install(method, this.adaptersFor(functionTypeOf(method)).stub);
  }

  get slotCount(): number {
    return this.nextSlot;
  }

  methodAt(slot: number): Method | undefined {
    return this.methods[slot];
  }

  invokerOf(method: Method): number {
    return this.adaptersFor(functionTypeOf(method)).invokerSlot;
  }

  install(method: Method, code: WasmFunction): number {
    const slot = this.slots.getOrInsertComputed(method, () => this.allocateSlot());
    this.methods[slot] = method;
    this.imports.table.set(slot, code);
    return slot;
  }

  private allocateSlot(): number {
    const { table } = this.imports;
    if (this.nextSlot === table.length) table.grow(table.length);
    return this.nextSlot++;
  }

  private adaptersFor(declared: FunctionType): Adapters {
    const [parameters, results] = [declared.parameters, declared.results].map((types) => types.map(passedAs));
    const key = String.fromCharCode(...parameters.map(valueTypeOf), 0, ...results.map(valueTypeOf));
    return this.adapters.getOrInsertComputed(key, () => {
      const module = new ModuleEncoder();
      const compile = module.importFunction('compile', [ValueType.i32], [ValueType.i32]);
      const type = module.typeIndex([ValueType.i32, ...parameters.map(valueTypeOf)], results.map(valueTypeOf));

      const stub = new CodeWriter([]);
      for (let local = 0; local <= parameters.length; local++) stub.get(local);
      stub.address(0).memory('i32.load', Global.callee).op('call', compile).callIndirect(type, true).end();
      module.define('stub', type, stub);

      const invoker = new CodeWriter(results.map(valueTypeOf));
      invoker.address(0).get(1).memory('i32.store', Global.callee).get(0);
      for (const [index, parameter] of parameters.entries())
        invoker.address(0).memory(loadOf(parameter), Global.cells + index * CELL_SIZE);
      invoker.get(1).callIndirect(type);
      for (const [index, result] of [...results.entries()].reverse()) {
        invoker
          .set(2 + index)
          .address(0)
          .get(2 + index)
          .memory(storeOf(result), Global.cells + index * CELL_SIZE);
      }
      module.define('invoke', module.typeIndex([ValueType.i32, ValueType.i32], []), invoker.end());

      const functions = this.instantiate(module.encode(), { compile: (slot: number) => this.compileSlot(slot) });
      const invokerSlot = this.allocateSlot();
      this.imports.table.set(invokerSlot, functions[1]);
      return { stub: functions[0], invokerSlot };
    });
  }

  private compileSlot(slot: number): number {
    this.compile(this.methods[slot]);
    return slot;
  }
}
