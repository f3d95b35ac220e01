// Decides when and how hard to compile each method, and gathers functions into modules.
//
// A method is first compiled alone, with little inlining, by V8's baseline compiler. It is compiled as hot if it is
// the program's own and has a loop, since V8 never replaces a running frame, or once the ticker has caught it running.
// A hot method gets more inlining and V8's optimiser, and shares a module with its callees, so that it calls them
// directly. Each tier may come from the code cache, and hot code from there is used as soon as what it assumes is true.

import { writeFileSync } from 'node:fs';
import { flowOf } from '../ir/import/flow.ts';
import { importFailure } from '../ir/import/importer.ts';
import type { IrFunction, Link } from '../ir/nodes.ts';
import { printFunction } from '../ir/printer.ts';
import { MethodDef } from '../metadata/tables.ts';
import { ManagedError } from '../types/errors.ts';
import type { Method } from '../types/members.ts';
import { methodName } from '../types/names.ts';
import type { Assumptions } from './cache/assumptions.ts';
import type { CodeCache, Compile, OptimizedTier } from './cache/code-cache.ts';
import { FunctionTable } from './function-table.ts';
import { allLoops } from './loops.ts';
import { type CodeMap, emitModule, type ObjectModule, relocate } from './object-module.ts';
import {
  type LoweredFunction,
  lowerFunction,
  type OptimizedFunction,
  optimize,
  optimizeMethod,
  type PipelineOptions,
} from './pipeline.ts';

/** With its two short moves, a group fills the positions that V8 optimises. */
const MAX_GROUP_METHODS = 28;
const MAX_GROUP_STATEMENTS = 3000;
const SAMPLES_TO_BE_HOT = 3;
/** Optimising takes time in proportion to size, and most of a library's larger methods never earn it back. */
const LIBRARY_IL_BYTES_PER_SAMPLE = 64;
const MIN_LIBRARY_METHODS = 1000;

export interface CompilerOptions extends PipelineOptions {
  /** Prints the IR of the methods whose names contain this text, and saves their modules. */
  readonly dump: string | undefined;
  readonly cache?: CodeCache;
  resolve(link: Link): number;
  onFirstCompiled?(method: Method): void;
  /** Runs each compilation, so that it can be timed. */
  around?(build: () => void): void;
}

type Tier = 'first' | OptimizedTier;

const statementCount = (code: IrFunction): number =>
  code.blocks.reduce((count, block) => count + block.statements.length, 0);

/** The framework and large packages are libraries. Most of their loops run a few times, and never repay optimising. */
export function isOwnCode({ assembly: { isFramework, metadata } }: Method): boolean {
  return !isFramework && (metadata.image.entryPointToken !== 0 || metadata.rowCount(MethodDef) < MIN_LIBRARY_METHODS);
}

const samplesToBeHot = (method: Method): number =>
  SAMPLES_TO_BE_HOT +
  (isOwnCode(method) ? 0 : Math.floor((method.definition?.codeSize ?? 0) / LIBRARY_IL_BYTES_PER_SAMPLE));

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
  /** How many of `methodsCompiled` first came from the code cache. */
  methodsFromCache = 0;
  private readonly options: CompilerOptions;
  private readonly tiers = new Map<Method, Tier>();
  private readonly samples = new Map<Method, number>();
  /** Hot code from the cache, whose profile is compared with this run's once the method is hot here too. */
  private readonly inherited = new Map<Method, Assumptions>();
  private isNextSampleVoid = false;
  private readonly maps = new Map<string, CodeMap>();

  constructor(memory: WebAssembly.Memory, options: CompilerOptions) {
    this.options = options;
    this.table = new FunctionTable(memory, (method) => this.compile(method));
  }

  get methodsCompiled(): number {
    return this.tiers.size;
  }

  /** In the order of their first calls. */
  get compiledMethods(): Method[] {
    return [...this.tiers.keys()];
  }

  isHot(method: Method): boolean {
    return this.tiers.get(method) === 'hot';
  }

  /** Returns the method's slot. */
  compile(method: Method): number {
    if (!this.tiers.has(method)) this.timed(() => this.buildFirst(method));
    return this.table.slotOf(method);
  }

  /** As `compile`, for a method that is expected to be hot. */
  compileAhead(method: Method): void {
    if (!this.isHot(method)) this.timed(() => this.reuse(method, 'hot'));
    this.compile(method);
  }

  /** The ticker has caught the method running. Returns whether more samples are wanted. */
  sample(method: Method): boolean {
    if (this.isNextSampleVoid) {
      this.isNextSampleVoid = false;
      return true;
    }
    const count = (this.samples.get(method) ?? 0) + 1;
    const needed = samplesToBeHot(method);
    this.samples.set(method, count);
    if (count > needed) return false;
    if (!this.isHot(method)) this.timed(() => this.reuse(method, 'hot'));
    const isHot = this.isHot(method);
    const inherited = this.inherited.get(method);
    if (count === needed && (!isHot || (inherited && this.options.cache?.isOutgrown(inherited))))
      this.timed(() => this.build(method, 'hot'));
    return !isHot;
  }

  /** A tick that fell in the compiler or a host function is seen by whatever runs next, and says nothing of it. */
  voidNextSample(): void {
    this.isNextSampleVoid = true;
  }

  codeMapOf(functionName: string): CodeMap | undefined {
    return this.maps.get(functionName);
  }

  private timed(work: () => void): void {
    if (this.options.around) this.options.around(work);
    else work();
  }

  private buildFirst(method: Method): void {
    if (isOwnCode(method) && this.reuse(method, 'hot')) return;
    if (!hasOwnLoop(method)) this.build(method, 'first');
    else if (!this.reuse(method, 'eager')) this.build(method, 'eager');
  }

  /** Says whether the cache had the code. */
  private reuse(method: Method, tier: OptimizedTier): boolean {
    try {
      const entry = this.options.cache?.findOptimized(method, tier);
      if (!entry) return false;
      this.link(entry.module, tier, true);
      if (tier === 'hot') this.inherited.set(method, entry.assumptions);
      return true;
    } catch (error) {
      if (error instanceof ManagedError) return false;
      throw error;
    }
  }

  private build(method: Method, tier: Tier): void {
    try {
      if (tier === 'first') this.buildFirstTier(method);
      else this.buildOptimized(method, tier);
    } catch (error) {
      // A type that only the emitter needed has failed to load. The method alone may still be sound.
      if (!(error instanceof ManagedError)) throw error;
      if (tier !== 'first') this.build(method, 'first');
      else
        this.link(
          this.emit([optimize(importFailure(this.options.environment, method, error), this.options)], false),
          'first',
        );
    }
  }

  private buildFirstTier(method: Method): void {
    const { options } = this;
    const compile: Compile = (environment, tag) =>
      this.emit([optimizeMethod(method, false, { ...options, environment })], false, tag);
    const cached = options.cache?.findFirstTier(method, compile);
    const module = cached ?? options.cache?.compileFirstTier(method, compile) ?? compile(options.environment);
    this.link(module, 'first', cached !== undefined);
  }

  private buildOptimized(method: Method, tier: OptimizedTier): void {
    const { options } = this;
    const compile: Compile = (environment, tag) =>
      this.emit(this.withCallees(method, { ...options, environment }), true, tag);
    this.link(options.cache?.compileOptimized(method, tier, compile) ?? compile(options.environment), tier);
  }

  private withCallees(method: Method, options: PipelineOptions): OptimizedFunction[] {
    const first = optimizeMethod(method, true, options);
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
          const member = optimizeMethod(callee, true, options);
          group.push(member);
          size += statementCount(member.code);
        }
      }
    }
    return group;
  }

  /** Makes a module of the functions, and installs nothing. */
  assemble(group: readonly OptimizedFunction[], isHot: boolean): { encoded: ObjectModule } {
    const encoded = this.emit(group, isHot);
    this.relocate(encoded);
    return { encoded };
  }

  private emit(group: readonly OptimizedFunction[], isHot: boolean, tag = `${this.maps.size}`): ObjectModule {
    const functions = group.map((each) => lowerFunction(each, this.options));
    const module = emitModule(functions, isHot, tag);
    this.dump(functions, module);
    return module;
  }

  private relocate(module: ObjectModule): void {
    relocate(
      module,
      (link) => (link.to === 'entry' ? this.table.slotOf(link.subject) : this.options.resolve(link)),
      (callee) => this.tiers.has(callee),
    );
  }

  private link(module: ObjectModule, tier: Tier, isCached = false): void {
    this.voidNextSample();
    this.relocate(module);
    const exports = this.table.instantiate(module, module.host);
    for (const { name, position, map } of module.functions) {
      this.maps.set(name, map);
      if (!this.tiers.has(map.method)) {
        this.methodsFromCache += Number(isCached);
        this.options.onFirstCompiled?.(map.method);
      }
      if (tier === 'eager' && this.isHot(map.method)) continue;
      this.tiers.set(map.method, tier);
      this.table.install(map.method, exports[position]);
    }
  }

  private dump(functions: readonly LoweredFunction[], module: ObjectModule): void {
    const { dump } = this.options;
    const chosen = dump === undefined ? [] : functions.filter(({ code }) => methodName(code.method).includes(dump));
    if (chosen.length === 0) return;
    const file = `ilmesh-${process.pid}-${this.maps.size}.wasm`;
    const linked = { ...module, bytes: module.bytes.slice() };
    this.relocate(linked);
    writeFileSync(file, linked.bytes);
    for (const { code } of chosen) writeFileSync(2, `${printFunction(code)}\n; its module is in ${file}\n\n`);
  }
}
