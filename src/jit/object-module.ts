// A wasm module before it is linked. It holds no address, slot or number of any one node, only room for them, so the
// same bytes serve every run.

import type { Link, PureFunction } from '../ir/nodes.ts';
import { callOf } from '../ir/traversal.ts';
import type { Method } from '../types/members.ts';
import { methodName } from '../types/names.ts';
import { addressType } from '../wasm/address-writer.ts';
import { blank, CodeWriter, fillPlaceholder, ValueType } from '../wasm/code-writer.ts';
import { ModuleEncoder } from '../wasm/module-encoder.ts';
import { emitFunction } from './emitter.ts';
import { valueTypeOf } from './frame-plan.ts';
import type { LoweredFunction } from './pipeline.ts';
import { type Move, shortMoveCode } from './short-moves.ts';
import type { CallSite, Linker, Relocation, StubNotice } from './statement-emitter.ts';

/**
 * V8 has no supported way to choose a tier for one function. `--wasm-tier-mask-for-testing` chooses by position in
 * the module: the launcher sets it so that positions 2 to 31 go straight to the optimiser. Without the flag the code
 * is still right, and V8 tiers it up by itself.
 */
const FIRST_OPTIMIZED_POSITION = 2;

/** What a stack trace needs to know of a wasm function. */
export interface CodeMap {
  readonly method: Method;
  readonly bodyOffset: number;
  readonly callSites: readonly CallSite[];
}

export interface ObjectFunction {
  /** No other function of the node has it. */
  readonly name: string;
  readonly position: number;
  readonly map: CodeMap;
}

/** Its offsets count from the start of the module. */
export interface ObjectModule {
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly host: WebAssembly.ModuleImports;
  readonly functions: readonly ObjectFunction[];
  readonly relocations: readonly Relocation[];
  readonly notices: readonly StubNotice[];
}

function importPureFunctions(
  module: ModuleEncoder,
  functions: readonly LoweredFunction[],
): { indices: Map<Method | PureFunction, number>; host: WebAssembly.ModuleImports } {
  const indices = new Map<Method | PureFunction, number>();
  const host: WebAssembly.ModuleImports = {};
  for (const block of functions.flatMap(({ code }) => code.blocks)) {
    for (const statement of block.statements) {
      const call = callOf(statement);
      if (call?.target.kind !== 'pure') continue;
      const { pure } = call.target;
      host[pure.name] = pure.run;
      indices.set(
        pure,
        module.importFunction(
          pure.name,
          call.operands.map(() => ValueType.f64),
          [ValueType.f64],
        ),
      );
    }
  }
  return { indices, host };
}

/** `tag` goes into the names of its functions, and tells them from those of other modules. */
export function emitModule(functions: readonly LoweredFunction[], isHot: boolean, tag: string): ObjectModule {
  const module = new ModuleEncoder();
  const { indices, host } = importPureFunctions(module, functions);
  const firstPosition = isHot ? FIRST_OPTIMIZED_POSITION : 0;
  for (let position = 0; position < firstPosition; position++)
    module.define('', module.typeIndex([], []), new CodeWriter([]).end());
  for (const [index, { code }] of functions.entries())
    indices.set(code.method, module.functionIndex(firstPosition + index));
  const moves = new Map<Move, number>();
  const nextIndex = (): number => module.functionIndex(firstPosition + functions.length + moves.size);
  const linker: Linker = {
    module,
    indexOf: (callee) => indices.get(callee),
    indexOfMove: (move) => (isHot ? moves.getOrInsertComputed(move, nextIndex) : undefined),
  };

  const emitted = functions.map(({ code, items, plan }, index) => {
    const output = emitFunction(code, items, plan, linker, isHot);
    const name = `${methodName(code.method)} #${tag}.${index}`;
    const parameters = [ValueType.i32, ...code.parameters.map(({ type }) => valueTypeOf(type))];
    module.define(name, module.typeIndex(parameters, code.results.map(valueTypeOf)), output.body);
    return { output, name, method: code.method, position: firstPosition + index };
  });
  for (const move of moves.keys())
    module.define(move, module.typeIndex(new Array(3).fill(addressType()), []), shortMoveCode(move));
  const { bytes, bodyOffsets } = module.encode();
  const inModule = <Item extends { offset: number }>(items: readonly Item[], position: number): Item[] =>
    items.map((item) => ({ ...item, offset: bodyOffsets[position] + item.offset }));
  return {
    bytes,
    host,
    functions: emitted.map(({ output: { callSites }, name, method, position }) => ({
      name,
      position,
      map: { method, bodyOffset: bodyOffsets[position], callSites },
    })),
    relocations: emitted.flatMap(({ output, position }) => inModule(output.relocations, position)),
    notices: emitted.flatMap(({ output, position }) => inModule(output.notices, position)),
  };
}

/** Writes this node's values into the module's bytes. */
export function relocate(
  { bytes, relocations, notices }: ObjectModule,
  resolve: (link: Link) => number,
  isCompiled: (method: Method) => boolean,
): void {
  for (const { offset, link } of relocations) fillPlaceholder(bytes, offset, resolve(link));
  for (const { offset, length, callee } of notices) if (isCompiled(callee)) blank(bytes, offset, length);
}
