// Replaces frame slots with variables.
//
// A slot is replaced if its address is only ever the address of a load or store, and any two of those either cover
// the same bytes or none in common. After inlining that is true of most spans, enumerators and tuples. A slot that
// is copied as a block, or read as a union of unequal parts, stays in memory.

import { irTypeOf, narrow, operate } from '../ir/expressions.ts';
import type { Expression, IrFunction, IrType, Statement, Variable } from '../ir/nodes.ts';
import { changeChildren, changeOperands, variableVisitor } from '../ir/traversal.ts';
import { STORAGE_SIZES, type Storage } from '../types/layout.ts';

/** For each slot, by id: the storage at each offset, or null if it stays in memory. */
type Pieces = (Map<number, Storage> | null)[];

const reinterpret = (value: Expression, type: IrType): Expression =>
  value.type === type || value.type === 'ref' || type === 'ref'
    ? value
    : operate(`${type}.reinterpret_${value.type}`, value);

/** The importer leaves an assignment behind wherever it has passed an address on directly. */
function dropUnreadAddresses(code: IrFunction): void {
  const isRead = new Uint8Array(code.variables.length);
  const mark = variableVisitor((variable) => {
    isRead[variable.id] = 1;
  });
  for (const block of code.blocks) {
    for (const statement of block.statements) changeOperands(statement, mark);
    block.terminator.operands.forEach(mark);
  }
  for (const block of code.blocks) {
    block.statements = block.statements.filter(
      (statement) => statement.kind !== 'assign' || isRead[statement.target.id],
    );
  }
}

function findPieces(code: IrFunction): Pieces {
  const pieces: Pieces = code.slots.map((slot) => (slot.isPinned ? null : new Map()));
  const record = (slot: number, offset: number, storage: Storage): void => {
    const known = pieces[slot];
    if (!known || known.get(offset) === storage) return;
    const size = STORAGE_SIZES[storage];
    for (const [start, other] of known) {
      const overlaps = start < offset + size && offset < start + STORAGE_SIZES[other];
      if (!overlaps) continue;
      if (start !== offset || STORAGE_SIZES[other] !== size || other === 'ref' || storage === 'ref')
        pieces[slot] = null;
      return;
    }
    known.set(offset, storage);
  };
  const scan = (expression: Expression): Expression => {
    if (expression.kind === 'slot') pieces[expression.slot.id] = null;
    else if (expression.kind === 'operation') expression.operands.forEach(scan);
    else if (expression.kind === 'load' && expression.address.kind === 'slot')
      record(expression.address.slot.id, expression.offset, expression.storage);
    else if (expression.kind === 'load') scan(expression.address);
    return expression;
  };
  for (const block of code.blocks) {
    for (const statement of block.statements) {
      if (statement.kind === 'store' && statement.address.kind === 'slot') {
        record(statement.address.slot.id, statement.address.offset + statement.offset, statement.storage);
        scan(statement.value);
      } else {
        changeOperands(statement, scan);
      }
    }
    block.terminator.operands.forEach(scan);
  }
  return pieces;
}

export function replaceScalars(code: IrFunction): void {
  if (code.slots.length === 0) return;
  dropUnreadAddresses(code);
  const variables = findPieces(code).map((pieces) => {
    if (!pieces) return undefined;
    const byOffset = new Map<number, Variable>();
    for (const [offset, storage] of pieces) byOffset.set(offset, code.addVariable(irTypeOf(storage), storage));
    return byOffset;
  });
  const variableAt = (address: Expression, offset: number): Variable | undefined =>
    address.kind === 'slot' ? variables[address.slot.id]?.get(address.offset + offset) : undefined;
  const replace = (expression: Expression): Expression => {
    const variable = expression.kind === 'load' && variableAt(expression.address, expression.offset);
    return variable
      ? narrow(reinterpret(variable, expression.type), expression.storage)
      : changeChildren(expression, replace);
  };
  for (const block of code.blocks) {
    block.statements = block.statements.map((statement): Statement => {
      changeOperands(statement, replace);
      const target = statement.kind === 'store' && variableAt(statement.address, statement.offset);
      return target
        ? {
            kind: 'assign',
            target,
            value: narrow(reinterpret(statement.value, target.type), target.narrow ?? target.type),
          }
        : statement;
    });
    block.terminator.operands = block.terminator.operands.map(replace);
  }
}
