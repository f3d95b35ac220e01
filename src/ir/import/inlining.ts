// Decides which calls to inline. Sizes are bytes of IL.

import { ImplementationFlags } from '../../metadata/flags.ts';
import type { Method } from '../../types/members.ts';
import type { MethodCode } from '../assembler.ts';
import { alwaysThrows, codeOf } from './bodies.ts';
import { flowOf } from './flow.ts';
import type { Frame } from './frame.ts';
import type { Value } from './values.ts';

/** No larger than the call that it replaces. */
const TRIVIAL_SIZE = 16;
const ORDINARY_SIZE = 40;
const HOT_SIZE = 140;
const MAX_DEPTH = 14;

export const INLINING_BUDGET = { ordinary: 1500, hot: 5000 };

/** A struct in the frame whose address is passed stays in memory, unless the callee is inlined. */
const pointsIntoFrame = (value: Value): boolean => value.kind === 'scalar' && value.expression.kind === 'slot';

function sizeLimit(frame: Frame, callee: Method, args: readonly Value[]): number {
  if (frame.isCold || frame.compilation.budget <= 0) return TRIVIAL_SIZE;
  if (callee.hasImplementationFlag(ImplementationFlags.aggressiveInlining)) return Number.POSITIVE_INFINITY;
  if (!frame.compilation.isHot) return ORDINARY_SIZE;
  if (frame.isInLoop) return args.some(pointsIntoFrame) ? 2 * HOT_SIZE : HOT_SIZE;
  return frame.depth < 2 || args.some(pointsIntoFrame) ? HOT_SIZE : ORDINARY_SIZE;
}

/** The callee's code, if it should be inlined here. */
export function codeToInline(frame: Frame, callee: Method, args: readonly Value[]): MethodCode | undefined {
  if (frame.depth >= MAX_DEPTH || callee.hasImplementationFlag(ImplementationFlags.noInlining)) return undefined;
  if (callee.isDynamic || (callee.definition?.codeSize ?? 0) > sizeLimit(frame, callee, args)) return undefined;
  for (let outer: Frame | undefined = frame; outer; outer = outer.caller) {
    if (outer.method === callee) return undefined;
  }
  const code = codeOf(frame.builder.environment, callee);
  if (!code) return undefined;
  const flow = flowOf(code.il);
  const isWorthALoop = frame.compilation.isHot || callee.hasImplementationFlag(ImplementationFlags.aggressiveInlining);
  return flow.returns && !flow.needsOwnFrame && (!flow.hasLoop || isWorthALoop) ? code : undefined;
}

const MAX_THROW_HELPER_SIZE = 64;

/** Whether the callee is a helper that always throws. */
export function neverReturns(frame: Frame, callee: Method): boolean {
  const { definition } = callee;
  if (!definition || definition.codeSize > MAX_THROW_HELPER_SIZE || frame.builder.environment.replacementOf(callee))
    return false;
  return alwaysThrows(definition);
}
