// The way of one method from IL to lowered IR.

import { checkFunction } from '../ir/checker.ts';
import type { ImportEnvironment } from '../ir/import/environment.ts';
import { importMethod } from '../ir/import/importer.ts';
import type { IrFunction } from '../ir/nodes.ts';
import { type RewriteOptions, rewrite } from '../rewrite/rewriter.ts';
import type { Method } from '../types/members.ts';
import { removeDeadCode } from './dead-code.ts';
import { simplifyFlow } from './flow-graph.ts';
import { type FramePlan, planFrame } from './frame-plan.ts';
import { findLoops, type Item } from './loops.ts';
import { lower } from './lowering.ts';
import { insertPolls } from './polls.ts';
import { propagate } from './propagation.ts';
import { removeRedundantChecks } from './redundant-checks.ts';
import { replaceScalars } from './scalar-replacement.ts';

export interface PipelineOptions extends RewriteOptions {
  readonly environment: ImportEnvironment;
  readonly checksIr: boolean;
}

export interface OptimizedFunction {
  readonly code: IrFunction;
  readonly items: readonly Item[];
}

export interface LoweredFunction extends OptimizedFunction {
  readonly plan: FramePlan;
}

const PASSES = [simplifyFlow, replaceScalars, removeDeadCode, propagate, simplifyFlow];

export function optimize(code: IrFunction, options: PipelineOptions): OptimizedFunction {
  rewrite(code, options);
  for (const pass of PASSES) {
    pass(code);
    if (options.checksIr) checkFunction(code, pass.name);
  }
  const items = findLoops(code);
  removeRedundantChecks(code, items);
  return { code, items };
}

export const optimizeMethod = (method: Method, isHot: boolean, options: PipelineOptions): OptimizedFunction =>
  optimize(importMethod(options.environment, method, isHot), options);

export function lowerFunction({ code, items }: OptimizedFunction, options: PipelineOptions): LoweredFunction {
  insertPolls(code, items);
  lower(code);
  if (options.checksIr) checkFunction(code, lower.name);
  return { code, items, plan: planFrame(code, items, removeDeadCode(code)) };
}
