// Decides when and how hard to compile each method, and gathers functions into modules.
//
// A method is first compiled alone, with little inlining, by V8's baseline compiler. It is compiled as hot if it is
// the program's own and has a loop, since V8 never replaces a running frame, or once the ticker has caught it running.
// A hot method gets more inlining and V8's optimiser, and shares a module with its callees, so that it calls them
// directly.

import { writeFileSync } from 'node:fs';
import { flowOf } from '../ir/import/flow.ts';
import { importFailure } from '../ir/import/importer.ts';
import type { IrFunction, Link, PureFunction } from '../ir/nodes.ts';
import { printFunction } from '../ir/printer.ts';
import { MethodDef } from '../metadata/tables.ts';
import { ManagedError } from '../types/errors.ts';
import type { Method } from '../types/members.ts';
import { methodName } from '../types/names.ts';
import { CodeWriter, ValueType } from '../wasm/code-writer.ts';
import { type EncodedModule, ModuleEncoder } from '../wasm/module-encoder.ts';
import { emitFunction } from './emitter.ts';
import { valueTypeOf } from './frame-plan.ts';
import { FunctionTable } from './function-table.ts';
import { allLoops } from './loops.ts';
import {
  type LoweredFunction,
  lowerFunction,
  type OptimizedFunction,
  optimize,
  optimizeMethod,
  type PipelineOptions,
} from './pipeline.ts';
import type { CallSite, Linker } from './statement-emitter.ts';

/**
 * V8 has no supported way to choose a tier for one function. `--wasm-tier-mask-for-testing` chooses by position in
 * the module: the launcher sets it so that positions 2 to 31 go straight to the optimiser. Without the flag the code
 * is still right, and V8 tiers it up by itself.
 */
const FIRST_OPTIMIZED_POSITION = 2;
const MAX_GROUP_METHODS = 30;
const MAX_GROUP_STATEMENTS = 3000;
const SAMPLES_TO_BE_HOT = 3;
const MIN_LIBRARY_METHODS = 1000;

export interface CompilerOptions extends PipelineOptions {
  /** Prints the IR of the methods whose names contain this text, and saves their modules. */
  readonly dump: string | undefined;
  resolve(link: Link): number;
}

/** What a stack trace needs to know of a wasm function. */
export interface CodeMap {
  readonly method: Method;
  readonly bodyOffset: number;
  readonly callSites: readonly CallSite[];
}

/** An `eager` method is compiled as a hot one, but before anything is known of its run, so it may be compiled again. */
type Tier = 'first' | 'eager' | 'hot';

interface AssembledModule {
  readonly encoded: EncodedModule;
  readonly host: WebAssembly.ModuleImports;
  readonly emitted: readonly { name: string; method: Method; callSites: readonly CallSite[]; position: number }[];
}

const statementCount = (code: IrFunction): number =>
  code.blocks.reduce((count, block) => count + block.statements.length, 0);

/** The framework and large packages are libraries. Most of their loops run a few times, and never repay optimising. */
function isOwnCode({ assembly: { isFramework, metadata } }: Method): boolean {
  return !isFramework && (metadata.image.entryPointToken !== 0 || metadata.rowCount(MethodDef) < MIN_LIBRARY_METHODS);
}

function hasOwnLoop(method: Method): boolean {
  if (!isOwnCode(method) || !method.definition) return false;
  try {
    const { body } = method.definition;
    return body !== undefined && flowOf(body).hasLoop;
  } catch {
    // The importer will report what is wrong with it.
    return false;
  }
}

export class Compiler {
  readonly table: FunctionTable;
  private readonly options: CompilerOptions;
  private readonly tiers = new Map<Method, Tier>();
  private readonly samples = new Map<Method, number>();
  private hasBuiltSinceSample = false;
  private readonly maps = new Map<string, CodeMap>();

  constructor(memory: WebAssembly.Memory, options: CompilerOptions) {
    this.options = options;
    this.table = new FunctionTable(memory, (method) => this.compile(method));
  }

  get methodsCompiled(): number {
    return this.tiers.size;
  }

  /** Returns the method's slot. */
  compile(method: Method): number {
    if (!this.tiers.has(method)) this.build(method, hasOwnLoop(method) ? 'eager' : 'first');
    return this.table.slotOf(method);
  }

  /** The ticker has caught the method running. */
  sample(method: Method): void {
    // A tick that fell while compiling is seen by whatever runs next, and says nothing of it.
    if (this.hasBuiltSinceSample) {
      this.hasBuiltSinceSample = false;
      return;
    }
    const count = (this.samples.get(method) ?? 0) + 1;
    this.samples.set(method, count);
    if (count === SAMPLES_TO_BE_HOT && this.tiers.get(method) !== 'hot') this.build(method, 'hot');
  }

  codeMapOf(functionName: string): CodeMap | undefined {
    return this.maps.get(functionName);
  }

  private build(method: Method, tier: Tier): void {
    const isHot = tier !== 'first';
    this.hasBuiltSinceSample = true;
    const first = optimizeMethod(method, isHot, this.options);
    try {
      this.link(isHot ? this.withCallees(first) : [first], tier);
    } catch (error) {
      // A type that only the emitter needed has failed to load. The method alone may still be sound.
      if (!(error instanceof ManagedError)) throw error;
      if (isHot) this.build(method, 'first');
      else this.link([optimize(importFailure(this.options.environment, method, error), this.options)], 'first');
    }
  }

  private withCallees(first: OptimizedFunction): OptimizedFunction[] {
    const group = [first];
    let size = statementCount(first.code);
    for (const { code, items } of group) {
      const inLoops = new Set(allLoops(items).flatMap((loop) => loop.blocks));
      for (const block of code.blocks) {
        for (const statement of block.terminator.kind === 'unreachable' ? [] : block.statements) {
          if (statement.kind !== 'call' || statement.target.kind !== 'method') continue;
          const callee = statement.target.method;
          const isLikelyHot =
            this.samples.has(callee) || (isOwnCode(callee) && (inLoops.has(block) || code !== first.code));
          // One with a loop repays a call through the table, by which a running frame reaches its better version.
          if (!isLikelyHot || hasOwnLoop(callee) || group.some((member) => member.code.method === callee)) continue;
          if (group.length === MAX_GROUP_METHODS || size > MAX_GROUP_STATEMENTS) return group;
          const member = optimizeMethod(callee, true, this.options);
          group.push(member);
          size += statementCount(member.code);
        }
      }
    }
    return group;
  }

  /** Makes a module of the functions, and installs nothing. */
  assemble(group: readonly OptimizedFunction[], isHot: boolean): AssembledModule {
    const functions = group.map((each) => lowerFunction(each, this.options));
    const module = new ModuleEncoder();
    const { indices, host } = importPureFunctions(module, functions);
    const firstPosition = isHot ? FIRST_OPTIMIZED_POSITION : 0;
    for (let position = 0; position < firstPosition; position++)
      module.define('', module.typeIndex([], []), new CodeWriter([]).end());
    for (const [index, { code }] of functions.entries())
      indices.set(code.method, module.functionIndex(firstPosition + index));
    const linker: Linker = {
      module,
      resolve: (link) => (link.to === 'entry' ? this.table.slotOf(link.subject) : this.options.resolve(link)),
      indexOf: (callee) => indices.get(callee),
      isCompiled: (callee) => this.tiers.has(callee),
    };

    const emitted = functions.map(({ code, items, plan }, index) => {
      const { body, callSites } = emitFunction(code, items, plan, linker, isHot);
      const name = `${methodName(code.method)} #${this.maps.size + index}`;
      module.define(
        name,
        module.typeIndex(
          [ValueType.i32, ...code.parameters.map(({ type }) => valueTypeOf(type))],
          code.results.map(valueTypeOf),
        ),
        body,
      );
      return { name, method: code.method, callSites, position: firstPosition + index };
    });
    const encoded = module.encode();
    this.dump(functions, encoded.bytes);
    return { encoded, host, emitted };
  }

  private link(group: readonly OptimizedFunction[], tier: Tier): void {
    const { encoded, host, emitted } = this.assemble(group, tier !== 'first');
    const exports = this.table.instantiate(encoded, host);
    for (const { name, method, callSites, position } of emitted) {
      this.maps.set(name, { method, bodyOffset: encoded.bodyOffsets[position], callSites });
      this.tiers.set(method, tier);
      this.table.install(method, exports[position]);
    }
  }

  private dump(functions: readonly LoweredFunction[], bytes: Uint8Array): void {
    const { dump } = this.options;
    const chosen = dump === undefined ? [] : functions.filter(({ code }) => methodName(code.method).includes(dump));
    if (chosen.length === 0) return;
    const file = `ilmesh-${process.pid}-${this.maps.size}.wasm`;
    writeFileSync(file, bytes);
    for (const { code } of chosen) writeFileSync(2, `${printFunction(code)}\n; its module is in ${file}\n\n`);
  }
}

function importPureFunctions(
  module: ModuleEncoder,
  functions: readonly LoweredFunction[],
): { indices: Map<Method | PureFunction, number>; host: WebAssembly.ModuleImports } {
  const indices = new Map<Method | PureFunction, number>();
  const host: WebAssembly.ModuleImports = {};
  for (const block of functions.flatMap(({ code }) => code.blocks)) {
    for (const statement of block.statements) {
      if (statement.kind !== 'call' || statement.target.kind !== 'pure') continue;
      const { pure } = statement.target;
      host[pure.name] = pure.run;
      indices.set(
        pure,
        module.importFunction(
          pure.name,
          statement.operands.map(() => ValueType.f64),
          [ValueType.f64],
        ),
      );
    }
  }
  return { indices, host };
}
