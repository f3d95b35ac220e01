// The rules that need no data flow. As on .NET, they hold even in code that control never reaches.

import type { MethodCode } from '../ir/assembler.ts';
import { endsFlow } from '../ir/import/flow.ts';
import type { Instruction } from '../metadata/il-body.ts';
import { contains, outward, type Region } from './regions.ts';
import { Rejection } from './rules.ts';

type Innermost = readonly (Region | undefined)[];

/** ECMA-335 I.12.4.2.8. The method's entry is a transfer from -1. */
function checkTransfer(innermost: Innermost, from: number, to: number, isLeave: boolean): void {
  if (innermost[from] === innermost[to]) return;
  const left = outward(innermost[from]).filter((region) => !contains(region, to));
  if (left.some(({ kind }) => !isLeave || kind === 'finally' || kind === 'filter'))
    throw new Rejection('region-exit', {}, from);
  for (const region of outward(innermost[to])) {
    if (contains(region, from)) return;
    // A catch handler may go back anywhere in its own try, as Visual Basic's `Resume` does.
    const isOpen = region.kind === 'try' && (region.start === to || left.some(({ protects }) => protects === region));
    if (!isOpen) throw new Rejection('region-entry', {}, Math.max(from, 0));
  }
}

function checkPlacement({ name }: Instruction, index: number, region: Region | undefined): void {
  if (region && (name === 'ret' || name === 'jmp')) throw new Rejection('region-exit', {}, index);
  const endsFilter = region?.kind === 'filter' && index === region.end - 1;
  if (endsFilter !== (name === 'endfilter') || (name === 'endfinally' && region?.kind !== 'finally'))
    throw new Rejection('misplaced-instruction', { found: name }, index);
}

export function checkStructure({ il, locals }: MethodCode, argumentCount: number, innermost: Innermost): void {
  const { instructions } = il;
  if (instructions.length === 0) throw new Rejection('runs-off-end', {}, 0);
  checkTransfer(innermost, -1, 0, false);
  const follow = (from: number, to: number, isLeave: boolean): void => {
    if (to === instructions.length) throw new Rejection('runs-off-end', {}, from);
    checkTransfer(innermost, from, to, isLeave);
  };
  for (let index = 0; index < instructions.length; index++) {
    const instruction = instructions[index];
    const { name, operand, targets } = instruction;
    checkPlacement(instruction, index, innermost[index]);
    if (targets) for (const target of targets) follow(index, target, name === 'leave');
    if (!endsFlow(name)) follow(index, index + 1, false);
    const limit = name === 'ldloca' ? locals.length : name === 'ldarga' ? argumentCount : undefined;
    if (limit !== undefined && (operand as number) >= limit)
      throw new Rejection('bad-variable', { found: `${operand}` }, index);
  }
}
