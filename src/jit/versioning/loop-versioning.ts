// Gives each innermost loop of a hot function a second version, which calls nothing.
//
//   header:  poll
//   prelude: load what does not change; check it; count the trips whose bounds and forms are sure to pass
//   fast:    that many trips, without those checks or a poll
//   slow:    one trip of the original body, or the rest of one, and back to the header
//
// No other thread runs during the fast version, so forms stay as they are, and so does memory that the loop does not
// write. Wherever the original would call, the fast version goes on at the same place in the slow one. Both use the
// same variables, and the prelude changes none, so an exception is thrown just where it would have been.
// If form checks are left in the fast version, a third version without them comes first: see `open-objects.ts`.
// It runs on lowered code, where every check is a guard.

import type { IrFunction } from '../../ir/nodes.ts';
import { countAssignments } from '../../ir/traversal.ts';
import { splitBlock } from '../flow-graph.ts';
import { allLoops, type Item, isLoop, type Loop } from '../loops.ts';
import { FastLoop } from './fast-loop.ts';
import { findFastPath } from './fast-path.ts';

const MAX_STATEMENTS = 400;
/** A loop that is not counted often makes one or two trips, and must save this much on each to repay its prelude. */
const MIN_GAIN = 3;

function versionLoop(code: IrFunction, { header, blocks }: Loop, assignments: Int32Array): void {
  const path = findFastPath(header, [splitBlock(code, header, 1), ...blocks.slice(1)]);
  if (!path || path.statements.length > MAX_STATEMENTS) return;
  const general = new FastLoop(code, header, path, assignments);
  const open = general.exitCount > 0 ? new FastLoop(code, header, path, assignments, general) : general;
  const fast = open.exitCount < general.exitCount ? open : general;
  const isWhole = path.blocks.length === blocks.length;
  if ((fast.isCounted && isWhole) || fast.gain >= MIN_GAIN) fast.install();
}

/** Each header must start with its poll. Returns whether the graph has changed, and needs tidying and nesting again. */
export function versionLoops(code: IrFunction, items: readonly Item[]): boolean {
  const innermost = allLoops(items).filter((loop) => !loop.items.some(isLoop));
  if (innermost.length === 0) return false;
  const assignments = countAssignments(code);
  for (const loop of innermost) versionLoop(code, loop, assignments);
  return true;
}
