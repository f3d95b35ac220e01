// Moves an object into the frame if nothing but its own fields' loads and stores uses its address.
//
// Scalar replacement then makes variables of the fields. The object's variable is assigned once and never copied, so
// in a loop the last trip's object is out of reach by the time that the next one takes its place.

import { typeHandle } from '../ir/address.ts';
import { zeroOf } from '../ir/expressions.ts';
import type { Expression, IrFunction, Load, SlotAddress, Statement } from '../ir/nodes.ts';
import { changeChildren, changeOperands, countAssignments } from '../ir/traversal.ts';
import { hasFinalizer, instanceSize } from '../types/instances.ts';
import { Header } from '../types/object-layout.ts';
import type { Type } from '../types/type.ts';

const MAX_SIZE = 128;

interface Candidate {
  readonly type: Type;
  /** One for each place that is read. */
  readonly loads: Load[];
  slot?: SlotAddress;
}

type Candidates = Map<Expression, Candidate>;

function findCandidates(code: IrFunction): Candidates {
  const assignments = countAssignments(code);
  const candidates: Candidates = new Map();
  for (const statement of code.blocks.flatMap((block) => block.statements)) {
    if (statement.kind !== 'allocate' || statement.length || assignments[statement.target.id] !== 1) continue;
    const { type, target } = statement;
    if (instanceSize(type) <= MAX_SIZE && !hasFinalizer(type)) candidates.set(target, { type, loads: [] });
  }
  return candidates;
}

function dropEscaping(code: IrFunction, candidates: Candidates): void {
  const scan = (expression: Expression): Expression => {
    const loads = expression.kind === 'load' ? candidates.get(expression.address)?.loads : undefined;
    if (expression.kind === 'variable') candidates.delete(expression);
    else if (expression.kind !== 'load' || !loads) changeChildren(expression, scan);
    else if (expression.offset < Header.size && !isMethodTable(expression)) scan(expression.address);
    else if (!loads.some(({ offset, storage }) => offset === expression.offset && storage === expression.storage))
      loads.push(expression);
    return expression;
  };
  for (const block of code.blocks) {
    for (const statement of block.statements) {
      if (statement.kind === 'store' && candidates.has(statement.address) && statement.offset >= Header.size)
        scan(statement.value);
      else if (statement.kind !== 'access' || !candidates.has(statement.base)) changeOperands(statement, scan);
    }
    block.terminator.operands.forEach(scan);
  }
}

const isMethodTable = ({ offset, region }: Load): boolean => offset === Header.methodTable && region === 'stable';

/** Returns whether it has moved any. */
export function moveObjectsToFrame(code: IrFunction): boolean {
  const candidates = findCandidates(code);
  if (candidates.size > 0) dropEscaping(code, candidates);
  if (candidates.size === 0) return false;
  for (const candidate of candidates.values()) candidate.slot = code.addSlot(instanceSize(candidate.type));
  const replace = (expression: Expression): Expression => {
    const owner = expression.kind === 'load' && isMethodTable(expression) && candidates.get(expression.address);
    return owner ? typeHandle(owner.type) : (candidates.get(expression)?.slot ?? changeChildren(expression, replace));
  };
  const rewrite = (statement: Statement): Statement[] => {
    if (statement.kind === 'access' && candidates.has(statement.base)) return [];
    const moved = statement.kind === 'allocate' ? candidates.get(statement.target) : undefined;
    changeOperands(statement, replace);
    if (!moved?.slot) return [statement];
    const address = moved.slot;
    return moved.loads
      .filter((load) => !isMethodTable(load))
      .map(({ storage, offset, type, region }) => ({
        kind: 'store',
        storage,
        address,
        offset,
        value: zeroOf(type),
        region,
      }));
  };
  for (const block of code.blocks) {
    block.statements = block.statements.flatMap(rewrite);
    block.terminator.operands = block.terminator.operands.map(replace);
  }
  return true;
}
