// Turns IL into IR by abstract interpretation, inlining as it goes.
//
// Blocks are imported in reverse postorder, and only once a live edge reaches them. So a branch on `typeof(T)` or
// `IsSupported` folds, and the types and methods behind it are never loaded. A block with one live edge continues
// its predecessor with all that is known there.

import { InvalidProgramError } from '../../metadata/errors.ts';
import { TypeFlags } from '../../metadata/flags.ts';
import { ManagedError } from '../../types/errors.ts';
import { sizeOf } from '../../types/layout.ts';
import type { Method } from '../../types/members.ts';
import { alignUp } from '../../types/object-layout.ts';
import { leavesOf } from '../../types/shape.ts';
import type { Type } from '../../types/type.ts';
import { advance } from '../address.ts';
import { il, loadArguments, type MethodCode } from '../assembler.ts';
import { functionTypeOf, returnsInMemory } from '../convention.ts';
import { irTypeOf } from '../expressions.ts';
import { HandlerRecord } from '../memory-map.ts';
import { type Expression, IrFunction, jumpTo } from '../nodes.ts';
import { filterClauseOf } from '../thunks.ts';
import { ARITHMETIC_HANDLERS } from './arithmetic.ts';
import { ARRAY_HANDLERS } from './arrays.ts';
import { codeOf, missingBody } from './bodies.ts';
import { Builder } from './builder.ts';
import { CALL_HANDLERS } from './calls.ts';
import { CONSTRUCTION_HANDLERS } from './construction.ts';
import { CONTROL_HANDLERS, returnValue } from './control.ts';
import { CONVERSION_HANDLERS } from './conversions.ts';
import { DECLINED, type ImportEnvironment } from './environment.ts';
import { InvalidMethod, reasonOf } from './faults.ts';
import { FIELD_HANDLERS } from './fields.ts';
import type { IlBlock } from './flow.ts';
import { type Compilation, type Edge, Frame, type Handler } from './frame.ts';
import { INLINING_BUDGET } from './inlining.ts';
import { createJoin, enterJoin, type Join, JoinTooNarrow, widthsAt } from './joins.ts';
import { withLooseOperands } from './loose-operands.ts';
import { MEMORY_HANDLERS } from './memory.ts';
import { literal, OBJECT_HANDLERS } from './objects.ts';
import { catches, Regions } from './regions.ts';
import { fromParts, type Value } from './values.ts';
import { createHomes, type FilterArea, VARIABLE_HANDLERS } from './variables.ts';

const HANDLERS = new Map<string, Handler>(
  [
    ARITHMETIC_HANDLERS,
    ARRAY_HANDLERS,
    CALL_HANDLERS,
    CONSTRUCTION_HANDLERS,
    CONTROL_HANDLERS,
    CONVERSION_HANDLERS,
    FIELD_HANDLERS,
    MEMORY_HANDLERS,
    OBJECT_HANDLERS,
    VARIABLE_HANDLERS,
  ]
    .flatMap((handlers) => Object.entries(handlers))
    .map(([name, handler]) => [name, withLooseOperands(name, handler)]),
).set('invalid', (_, { operand }) => {
  throw new InvalidMethod(operand as ManagedError);
});

/** A method that cannot be imported becomes one that throws the reason. */
export function importMethod(environment: ImportEnvironment, method: Method, isHot: boolean): IrFunction {
  const { compilation, args } = begin(environment, method, isHot);
  try {
    importRoot(compilation, method, args);
    return compilation.builder.code;
  } catch (error) {
    if (error instanceof JoinTooNarrow) return importMethod(environment, method, isHot);
    return importFailure(environment, method, error);
  }
}

export function importFailure(environment: ImportEnvironment, method: Method, error: unknown): IrFunction {
  const { builder } = begin(environment, method, false).compilation;
  raise(builder, reasonOf(error));
  return builder.code;
}

function raise(builder: Builder, { exceptionType, programMessage }: ManagedError): void {
  builder.callHelper('raise', literal(builder, exceptionType).expression, literal(builder, programMessage).expression);
}

/** Starts a function, and gathers its parameters into arguments. */
function begin(
  environment: ImportEnvironment,
  method: Method,
  isHot: boolean,
): { compilation: Compilation; args: Value[] } {
  const code = new IrFunction(method);
  code.results = functionTypeOf(method).results;
  const parameter = (storage: Parameters<typeof irTypeOf>[0]): Expression => {
    const variable = code.addVariable(irTypeOf(storage), storage);
    code.parameters.push(variable);
    return variable;
  };
  const resultAddress = returnsInMemory(method.signature.returnType) ? parameter('ref') : undefined;
  const args = method.argumentTypes.map((type): Value => {
    const leaves = leavesOf(type);
    return leaves
      ? fromParts(
          type,
          leaves.map((leaf) => parameter(leaf.storage)),
        )
      : { kind: 'memory', type, address: parameter('ref'), isCopy: true };
  });
  const budget = isHot ? INLINING_BUDGET.hot : INLINING_BUDGET.ordinary;
  return { compilation: { builder: new Builder(code, environment), isHot, budget, resultAddress, inline }, args };
}

function importRoot(compilation: Compilation, method: Method, args: Value[]): void {
  const { builder } = compilation;
  const { environment } = builder;
  const replacement = environment.replacementOf(method);
  const expanded = replacement?.kind === 'expansion' ? replacement.expand(builder, args, method) : DECLINED;
  if (expanded !== DECLINED) {
    returnValue(new Frame(compilation, method, il`ret`), expanded);
    return;
  }
  // The importer knows these at every call, so calling one is a body for it.
  const isBuiltIn = !method.wrapped && (method.owner.isArray || (method.owner.isDelegate && method.name === 'Invoke'));
  const code = isBuiltIn ? il`${loadArguments(0, args.length)}  call ${method}  ret` : codeOf(environment, method);
  if (!code) throw missingBody(method);
  const frame = new Frame(compilation, method, code);
  builder.position = frame;
  const filter = filterClauseOf(method);
  if (filter !== undefined && method.wrapped) {
    createHomes(frame, method.wrapped.argumentTypes, undefined, filterArea(builder.expressionOf(args[0])));
    frame.push(args[1]);
    importBlocks(frame, code.il.clauses[filter].filterStart);
    return;
  }
  const record = code.il.clauses.some(catches) ? builder.code.addSlot(recordSize(frame), true) : undefined;
  createHomes(frame, method.argumentTypes, args, record && filterArea(record));
  initializeOwner(builder, method);
  if (code.il.clauses.length > 0) frame.regions = new Regions(frame, record);
  importBlocks(frame, 0);
}

const filterSizeOf = (type: Type): number => alignUp(sizeOf(type), 8);

function filterArea(record: Expression): FilterArea {
  let end: number = HandlerRecord.variables;
  return (type) => {
    end += filterSizeOf(type);
    return advance(record, end - filterSizeOf(type));
  };
}

function recordSize({ method, code, flow }: Frame): number {
  const seen = [
    ...method.argumentTypes.filter((_, index) => flow.argumentUses[index]?.isSeenByFilter),
    ...code.locals.filter((_, index) => flow.localUses[index]?.isSeenByFilter).map((local) => local.type),
  ];
  return seen.reduce((size, type) => size + filterSizeOf(type), HandlerRecord.variables as number);
}

/** Without `beforefieldinit`, the first call of a method runs the class constructor (ECMA-335 II.10.5.3.1). */
function initializeOwner(builder: Builder, { owner, name, definition, isStatic }: Method): void {
  if (!definition) return;
  const { assembly } = definition;
  if (!assembly.isFramework && owner.definition !== assembly.moduleType)
    builder.initialize(assembly.system.typeOf(assembly.moduleType));
  if (owner.hasFlag(TypeFlags.beforeFieldInit) || name === '.cctor') return;
  const isTrigger = isStatic || name === '.ctor' || owner.isValueType || owner.isInterface;
  if (isTrigger && owner.classConstructor) builder.initialize(owner);
}

function inline(caller: Frame, callee: Method, code: MethodCode, args: Value[]): Value | undefined {
  const { compilation, builder } = caller;
  if (!builder.isReachable) return undefined;
  const { handler } = builder.block;
  const frame = new Frame(compilation, callee, code, caller);
  builder.position = frame;
  try {
    createHomes(frame, callee.argumentTypes, args);
    initializeOwner(builder, callee);
    importBlocks(frame, 0);
  } finally {
    builder.position = caller;
  }
  const { returns } = frame;
  if (returns.length === 0) return undefined;
  let [exit] = returns;
  if (returns.length > 1) {
    const join = createJoin(builder, returns, handler);
    for (const edge of returns) enterJoin(builder, join, edge);
    exit = join;
  }
  builder.resume(exit.block);
  return exit.stack[0];
}

function importBlocks(frame: Frame, start: number): void {
  const { builder, arrivals } = frame;
  const outerHandler = builder.block.handler;
  const joins = new Map<IlBlock, Join>();
  frame.goTo(start);
  while (arrivals.size > 0) {
    let next: IlBlock | undefined;
    for (const candidate of arrivals.keys()) if (!next || candidate.order < next.order) next = candidate;
    const ilBlock = next as IlBlock;
    const edges = arrivals.get(ilBlock) as Edge[];
    arrivals.delete(ilBlock);
    const handler = frame.regions ? frame.regions.landingAt(ilBlock.start) : outerHandler;
    const existing = joins.get(ilBlock);
    let [entry] = edges;
    if (existing || ilBlock.isLoopHeader || edges.length > 1) {
      const widths = ilBlock.isLoopHeader ? widthsAt(frame.method, ilBlock) : undefined;
      const join = existing ?? createJoin(builder, edges, handler, widths);
      if (ilBlock.isLoopHeader) joins.set(ilBlock, join);
      for (const edge of edges) enterJoin(builder, join, edge);
      if (existing) continue;
      entry = join;
    } else if (entry.block.handler !== handler) {
      const block = builder.code.addBlock(handler);
      entry.block.terminator = jumpTo(block);
      entry = { ...entry, block };
    }
    builder.resume(entry.block);
    frame.stack = [...entry.stack];
    frame.known = entry.known;
    importBlock(frame, ilBlock);
  }
}

function importBlock(frame: Frame, ilBlock: IlBlock): void {
  const { builder } = frame;
  const { instructions } = frame.code.il;
  frame.ilBlock = ilBlock;
  frame.regions?.enterBlock(ilBlock.start);
  if (frame.caller) frame.compilation.budget -= ilBlock.end - ilBlock.start;
  try {
    for (let index = ilBlock.start; index < ilBlock.end && builder.isReachable; index++) {
      frame.index = index;
      const instruction = instructions[index];
      const handler = HANDLERS.get(instruction.name);
      if (!handler) throw new InvalidProgramError('an opcode is undefined');
      handler(frame, instruction);
    }
  } catch (error) {
    // What cannot be loaded fails when it is reached, so the rest of the method still works.
    if (!(error instanceof ManagedError)) throw error;
    raise(builder, error);
  }
  frame.goTo(ilBlock.end);
}
