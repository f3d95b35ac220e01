// Assembles the IL of synthesised methods. Text between instructions is free; labels end with a colon.
//
//   il`.local ${type}  ldarg 0  brfalse done  call ${method}  done: ret`
//
// An interpolated string or number is more text; an array is its items in turn; any other value is an
// operand. `.finally A B C` protects the
// instructions from label A to label B with those from B to C.

import { type Clause, type IlBody, type Instruction, PREFIX_BITS } from '../metadata/il-body.ts';
import { OPCODES } from '../metadata/opcodes.ts';
import type { Local } from '../types/signatures.ts';
import type { Type } from '../types/type.ts';

export interface MethodCode {
  readonly il: IlBody;
  readonly locals: readonly Local[];
}

const FORMATS = new Map<string, string>();
for (const opcode of OPCODES) {
  if (opcode && (opcode.format !== 'none' || !FORMATS.has(opcode.name))) FORMATS.set(opcode.name, opcode.format);
}

/** Text that loads the arguments from `first` up to, but not including, `end`. */
export const loadArguments = (first: number, end: number): string =>
  Array.from({ length: end - first }, (_, index) => `ldarg ${first + index}`).join(' ');

export function il(texts: TemplateStringsArray, ...values: (string | number | object)[]): MethodCode {
  const words = (text: string | number): string[] => `${text}`.split(/\s+/).filter(Boolean);
  const tokens = texts.flatMap((text, index) => {
    const value = values[index] ?? '';
    const items: (string | number | object)[] = Array.isArray(value) ? value : [value];
    return [
      ...words(text),
      ...items.flatMap<string | object>((item) => (typeof item === 'object' ? [item] : words(item))),
    ];
  });
  const next = <Token>(): Token => tokens.shift() as Token;

  const instructions: Instruction[] = [];
  const locals: Local[] = [];
  const labels = new Map<string, number>();
  const protections: string[][] = [];
  let prefixes = 0;
  let constrained: object | undefined;
  while (tokens.length > 0) {
    const name = next<string>();
    const format = FORMATS.get(name);
    if (name === '.local') locals.push({ type: next<Type>(), isPinned: false });
    else if (name === '.finally') protections.push([next(), next(), next()]);
    else if (name.endsWith(':')) labels.set(name.slice(0, -1), instructions.length);
    else if (name === 'constrained.') constrained = next<object>();
    else if (name in PREFIX_BITS) prefixes |= PREFIX_BITS[name];
    else if (!format) throw new Error(`synthesised IL has the unknown instruction ${name}`);
    else {
      const isBranch = format.startsWith('branch');
      const token = format === 'none' ? '0' : next<string | object>();
      const operand = isBranch || name === 'ldstr' || typeof token === 'object' ? token : Number(token);
      instructions.push({
        name,
        offset: instructions.length,
        operand,
        targets: isBranch ? [] : undefined,
        prefixes,
        constrained,
      });
      prefixes = 0;
      constrained = undefined;
    }
  }

  const indexOf = (label: unknown): number => {
    const index = labels.get(label as string);
    if (index === undefined) throw new Error(`synthesised IL lacks the label ${label}`);
    return index;
  };
  for (const instruction of instructions) instruction.targets?.push(indexOf(instruction.operand));
  const clauses = protections.map((names): Clause => {
    const [tryStart, tryEnd, handlerEnd] = names.map(indexOf);
    return { kind: 'finally', tryStart, tryEnd, handlerStart: tryEnd, handlerEnd, filterStart: -1, catchType: 0 };
  });
  return { il: { instructions, clauses, localsToken: 0, zeroesLocals: true }, locals };
}
