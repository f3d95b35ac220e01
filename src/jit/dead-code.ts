// Removes assignments that nothing reads. Stores to memory are never removed.

import type { IrFunction, Statement } from '../ir/nodes.ts';
import { Liveness } from './liveness.ts';

export function removeDeadCode(code: IrFunction): Liveness {
  const liveness = new Liveness(code);
  for (const block of code.blocks) {
    const kept: Statement[] = [];
    liveness.walk(block, (statement) => kept.push(statement));
    block.statements = kept.reverse();
  }
  return liveness;
}
