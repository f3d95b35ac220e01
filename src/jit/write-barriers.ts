// Dirties the card of each place that a reference is stored in, so that the collector finds the young objects that
// old ones refer to.
//
// None is needed for a store into the frame, into an object that no collection has seen, or of a constant, which is
// a root anyway.

import { advance } from '../ir/address.ts';
import { isWritable } from '../ir/aliasing.ts';
import { constantValue, int32, isAtom, operate } from '../ir/expressions.ts';
import { guard, kernelCall } from '../ir/helpers.ts';
import { CARD_SHIFT, CARD_SIZE, CARDS, DYNAMIC, KernelSlot } from '../ir/memory-map.ts';
import type { Expression, IrFunction, Statement, Store } from '../ir/nodes.ts';
import { effectOf, resultsOf } from '../ir/traversal.ts';

export function dirtyCard(base: Expression, offset: Expression | number): Store {
  const address = operate('i32.shr_u', advance(base, offset), int32(CARD_SHIFT));
  return { kind: 'store', storage: 'u8', address, offset: CARDS, value: int32(1), region: 'runtime' };
}

function originOf(address: Expression): Expression {
  const isSum = address.kind === 'operation' && address.operator === 'i32.add';
  return isSum ? originOf(address.operands[0]) : address;
}

export function insertWriteBarriers(code: IrFunction): void {
  const site = { method: code.method, offset: 0, caller: undefined };
  for (const block of code.blocks) {
    const output: Statement[] = [];
    let newest: Expression | undefined;
    const mayBeOld = (address: Expression): boolean => {
      const origin = originOf(address);
      const isGlobal = (constantValue(address) ?? DYNAMIC) >>> 0 < DYNAMIC;
      return origin.kind !== 'slot' && origin !== newest && !isGlobal;
    };
    const atom = (value: Expression): Expression => {
      if (isAtom(value)) return value;
      const target = code.addVariable(value.type);
      output.push({ kind: 'assign', target, value });
      return target;
    };
    for (const statement of block.statements) {
      if (
        statement.kind === 'store' &&
        statement.storage === 'ref' &&
        isWritable(statement.region) &&
        mayBeOld(statement.address)
      ) {
        const isConstant = isAtom(statement.value) && statement.value.kind !== 'variable';
        if (!isConstant) output.push(dirtyCard(statement.address, statement.offset));
      } else if (statement.kind === 'copy' && statement.holdsReferences && mayBeOld(statement.destination)) {
        const [start, size] = [statement.destination, statement.size].map(atom);
        output.push(dirtyCard(start, 0), dirtyCard(start, size));
        if ((constantValue(size) ?? Number.POSITIVE_INFINITY) > CARD_SIZE) {
          const isLong = operate('i32.gt_u', size, int32(CARD_SIZE));
          output.push(guard([isLong], kernelCall(site, KernelSlot.dirtyCards, [start, size])));
        }
      }
      output.push(statement);
      if (statement.kind === 'allocate') newest = statement.target;
      else if (effectOf(statement) !== 'none' || resultsOf(statement).some((result) => result === newest))
        newest = undefined;
    }
    block.statements = output;
  }
}
