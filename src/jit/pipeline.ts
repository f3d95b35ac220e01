// The way of one method from IL to lowered IR.

import { addressing } from '../ir/addressing.ts';
import { checkFunction } from '../ir/checker.ts';
import type { ImportEnvironment } from '../ir/import/environment.ts';
import { importMethod } from '../ir/import/importer.ts';
import type { IrFunction } from '../ir/nodes.ts';
import { type RewriteOptions, rewrite } from '../rewrite/rewriter.ts';
import type { Method } from '../types/members.ts';
import { removeDeadCode } from './dead-code.ts';
import { moveObjectsToFrame } from './escape-analysis.ts';
import { simplifyFlow } from './flow-graph.ts';
import { type FramePlan, planFrame } from './frame-plan.ts';
import { threadJumps } from './jump-threading.ts';
import { forwardLoads } from './load-forwarding.ts';
import { findLoops, type Item } from './loops.ts';
import { lower } from './lowering.ts';
import { insertPolls } from './polls.ts';
import { propagate } from './propagation.ts';
import { removeRedundantChecks } from './redundant-checks.ts';
import { replaceScalars } from './scalar-replacement.ts';
import { versionLoops } from './versioning/loop-versioning.ts';
import { widenAddresses } from './widening.ts';
import { insertWriteBarriers } from './write-barriers.ts';

export interface PipelineOptions extends RewriteOptions {
  readonly environment: ImportEnvironment;
  readonly checksIr: boolean;
}

export interface OptimizedFunction {
  readonly code: IrFunction;
  readonly items: readonly Item[];
  readonly isHot: boolean;
}

export interface LoweredFunction extends OptimizedFunction {
  readonly plan: FramePlan;
}

const PASSES = [simplifyFlow, replaceScalars, removeDeadCode, propagate, simplifyFlow];
const HOT_PASSES = [
  ...PASSES,
  removeDeadCode,
  threadJumps,
  simplifyFlow,
  forwardLoads,
  propagate,
  simplifyFlow,
  removeDeadCode,
];
const ESCAPE_ROUNDS = 2;

function runPass(pass: (code: IrFunction) => unknown, code: IrFunction, options: PipelineOptions): void {
  pass(code);
  if (options.checksIr) checkFunction(code, pass.name);
}

export function optimize(code: IrFunction, options: PipelineOptions, isHot = false): OptimizedFunction {
  rewrite(code, options);
  for (const pass of isHot ? HOT_PASSES : PASSES) runPass(pass, code, options);
  // An object that only another one held may be free to move once that has.
  for (let round = 0; isHot && round < ESCAPE_ROUNDS && moveObjectsToFrame(code); round++)
    for (const pass of [...PASSES, removeDeadCode]) runPass(pass, code, options);
  const items = findLoops(code);
  removeRedundantChecks(code, items);
  return { code, items, isHot };
}

export const optimizeMethod = (method: Method, isHot: boolean, options: PipelineOptions): OptimizedFunction =>
  optimize(importMethod(options.environment, method, isHot), options, isHot);

export function lowerFunction(optimized: OptimizedFunction, options: PipelineOptions): LoweredFunction {
  const { code, isHot } = optimized;
  let { items } = optimized;
  insertPolls(code, items);
  insertWriteBarriers(code);
  runPass(lower, code, options);
  if (isHot && versionLoops(code, items)) {
    runPass(simplifyFlow, code, options);
    items = findLoops(code);
  }
  if (addressing.isWide) widenAddresses(code);
  return { code, items, isHot, plan: planFrame(code, items, removeDeadCode(code)) };
}
