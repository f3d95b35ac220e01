// Merges the edges that meet at an IL block, or at the end of an inlined method.

import { InvalidProgramError } from '../../metadata/errors.ts';
import { sizeOf } from '../../types/layout.ts';
import type { Method } from '../../types/members.ts';
import { type Block, type Expression, type IrType, jumpTo, type Variable } from '../nodes.ts';
import { isFloat } from './arithmetic.ts';
import type { Builder } from './builder.ts';
import type { IlBlock } from './flow.ts';
import type { Edge, Knowledge } from './frame.ts';
import {
  commonType,
  convert,
  type Facts,
  isNonNull,
  isPrivate,
  NO_FACTS,
  type Scalar,
  scalar,
  type Value,
} from './values.ts';

/** A block that several edges enter, each putting its stack into the same variables. */
export interface Join extends Edge {
  /** The stack positions that every edge has the same value in, so that nothing is moved. */
  readonly shared: readonly boolean[];
  /** Only a loop header has them. */
  readonly widths: Widths | undefined;
}

/** By stack position: a type that a backward branch has been seen to bring to a loop header. */
type Widths = (IrType | undefined)[];

/** A backward branch brings a wider value than the loop was imported for. The method must be imported again. */
export class JoinTooNarrow extends Error {}

const knownWidths = new WeakMap<Method, Map<IlBlock, Widths>>();

export const widthsAt = (method: Method, header: IlBlock): Widths =>
  knownWidths.getOrInsertComputed(method, () => new Map()).getOrInsertComputed(header, () => []);

const typeOfScalar = (value: Value): IrType => (value.kind === 'scalar' ? value.expression.type : 'ref');
const widest = (types: readonly IrType[]): IrType => (types.includes('ref') ? 'ref' : types.reduce(commonType));

/** Values of different classes may meet only to be dropped, which the verifier has seen to. */
function classOf(value: Value): 'word' | 'float' | number {
  if (value.kind === 'leaves' || value.kind === 'memory') return sizeOf(value.type);
  return value.kind === 'scalar' && isFloat(value.expression.type) ? 'float' : 'word';
}

/** At a loop header more edges will come, so nothing may be assumed from those that are here. */
export function createJoin(
  builder: Builder,
  edges: readonly Edge[],
  handler: Block | undefined,
  widths?: Widths,
): Join {
  const [first] = edges;
  const isLoopHeader = widths !== undefined;
  const shared = first.stack.map((value, index) => !isLoopHeader && edges.every((edge) => edge.stack[index] === value));
  const stack = first.stack.map((value, index) =>
    shared[index]
      ? value
      : meetingPlace(
          builder,
          edges.map((edge) => edge.stack[index] ?? value),
          isLoopHeader,
          widths?.[index],
        ),
  );
  return { block: builder.code.addBlock(handler), stack, known: commonKnowledge(edges, isLoopHeader), shared, widths };
}

export function enterJoin(builder: Builder, join: Join, edge: Edge): void {
  if (edge.stack.length !== join.stack.length)
    throw new InvalidProgramError('the stack has different depths where paths meet');
  builder.resume(edge.block);
  // Sources may read the variables being assigned, as when a loop swaps two stack entries.
  const isParallel = edge.stack.length > 1;
  const moves: [Variable, Expression][] = [];
  for (const [index, place] of join.stack.entries()) {
    const value = edge.stack[index];
    if (join.shared[index] || classOf(value) !== classOf(place)) continue;
    if (join.widths && place.kind === 'scalar') {
      const needed = widest([place.expression.type, typeOfScalar(value)]);
      if (needed !== place.expression.type) {
        join.widths[index] = needed;
        throw new JoinTooNarrow();
      }
    }
    if (place.kind === 'memory') {
      builder.write(place.type, place.address, 0, value);
      continue;
    }
    const targets = place.kind === 'leaves' ? place.parts : [builder.expressionOf(place)];
    const sources = place.kind === 'leaves' ? builder.partsOf(value, place.type) : [builder.expressionOf(value)];
    for (const [part, target] of targets.entries()) {
      const source = convert(sources[part], target.type);
      moves.push([target as Variable, isParallel ? builder.capture(source) : source]);
    }
  }
  for (const [target, source] of moves) builder.assign(target, source);
  builder.end(jumpTo(join.block));
}

function meetingPlace(builder: Builder, values: readonly Value[], isLoopHeader: boolean, width?: IrType): Value {
  const { code } = builder;
  const [first] = values;
  if (first.kind === 'memory') return { ...first, address: code.addSlot(sizeOf(first.type)), isCopy: true };
  if (first.kind === 'leaves') return { ...first, parts: first.parts.map((part) => code.addVariable(part.type)) };
  const types = values.filter((value) => classOf(value) === classOf(first)).map(typeOfScalar);
  const type = widest(width && isFloat(width) === isFloat(types[0]) ? [...types, width] : types);
  const isUniform = !isLoopHeader && values.every((value) => value.kind === 'scalar');
  return scalar(code.addVariable(type), isUniform ? commonFacts(values as Scalar[]) : NO_FACTS);
}

function commonFacts(values: readonly Scalar[]): Facts {
  const { type } = values[0].facts;
  const hasOneType = values.every(({ facts }) => facts.type === type);
  return {
    type: hasOneType ? type : undefined,
    isExact: hasOneType && values.every(({ facts }) => facts.isExact),
    isNonNull: values.every(isNonNull),
    isPrivate: values.every(isPrivate),
  };
}

function commonKnowledge(edges: readonly Edge[], isLoopHeader: boolean): Knowledge {
  const { known } = edges[0];
  if (!isLoopHeader && edges.every((edge) => edge.known === known)) return known;
  const common = new Map(known);
  for (const [home, value] of known) {
    const mayChange = isLoopHeader && home.kind === 'variable' && !home.isAssignedOnce;
    if (mayChange || edges.some((edge) => edge.known.get(home) !== value)) common.delete(home);
  }
  return common;
}
