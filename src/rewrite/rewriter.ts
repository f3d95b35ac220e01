// The rewriting stage: it turns the IR of a method into that of its local, proxy and stub forms.
//
// One body serves all three, because an object keeps its address and changes form in place. The importer has marked
// every use of memory with its intent. Here each mark either becomes a test of the form, or is erased because the
// memory cannot be shared. On one node all are erased, and the program pays nothing.

import { isHelperCall } from '../ir/helpers.ts';
import type { Access, IrFunction } from '../ir/nodes.ts';
import { sharingOf } from './class-policy.ts';

export interface RewriteOptions {
  /** Whether the run has, or may get, more than one node. */
  readonly isDistributed: boolean;
}

function mayBeShared({ place, subject }: Access): boolean {
  if (place === 'element' || !subject) return true;
  // Through a pointer, the subject is only what is stored there; a string may be stored anywhere.
  return place === 'pointer' ? !subject.isByRefLike : sharingOf(subject) === 'copy';
}

export function rewrite(code: IrFunction, { isDistributed }: RewriteOptions): void {
  for (const block of code.blocks) {
    block.statements = block.statements.filter((statement) => {
      if (statement.kind === 'fence') return isDistributed;
      if (statement.kind === 'call') return isDistributed || !isHelperCall(statement, 'nameCachedDelegate');
      if (statement.kind === 'atomic') statement.mayBeShared = isDistributed && statement.address.kind !== 'slot';
      if (statement.kind !== 'access') return true;
      if (!isDistributed || !mayBeShared(statement)) statement.intent = undefined;
      return statement.intent !== undefined || statement.mayBeNull || statement.place === 'element';
    });
  }
}
