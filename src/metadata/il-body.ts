import { BlobReader } from './blob-reader.ts';
import { BadImageError, InvalidProgramError } from './errors.ts';
import { OPCODES, type Opcode, SECOND_PAGE, TWO_BYTE_PREFIX } from './opcodes.ts';
import { type RawClause, readBody } from './raw-body.ts';

/** A decoded instruction, with its prefixes folded in. A synthesised body holds resolved objects in place of tokens. */
export interface Instruction {
  readonly name: string;
  readonly offset: number;
  operand: number | bigint | object | string;
  /** Where it may branch, as indices into the body's instructions. */
  targets: number[] | undefined;
  prefixes: number;
  constrained: number | object | undefined;
}

export const Prefix = { volatile: 1, tail: 2, readonly: 4, unaligned: 8, no: 16 } as const;

/** An exception handling clause. Positions are instruction indices, and ends are exclusive. */
export interface Clause {
  readonly kind: 'catch' | 'filter' | 'finally' | 'fault';
  readonly tryStart: number;
  readonly tryEnd: number;
  readonly handlerStart: number;
  readonly handlerEnd: number;
  readonly filterStart: number;
  readonly catchType: number | object;
}

export interface IlBody {
  readonly instructions: readonly Instruction[];
  /** Innermost first. */
  readonly clauses: readonly Clause[];
  readonly localsToken: number;
  readonly zeroesLocals: boolean;
  /** Absent from a synthesised body. */
  readonly maxStack?: number;
}

/** .NET accepts an undefined opcode where control never comes, and obfuscators put them there. */
const UNDEFINED: Opcode = { name: 'undefined', format: 'none', implied: 0 };

const CLAUSE_KINDS = ['catch', 'filter', 'finally', undefined, 'fault'] as const;
export const PREFIX_BITS: Readonly<Record<string, number>> = {
  'volatile.': Prefix.volatile,
  'tail.': Prefix.tail,
  'readonly.': Prefix.readonly,
  'unaligned.': Prefix.unaligned,
  'no.': Prefix.no,
};

export function decodeBody(reader: BlobReader): IlBody {
  const { code, clauses: rawClauses, localsToken, zeroesLocals, maxStack } = readBody(reader);
  const instructions: Instruction[] = [];
  try {
    decodeCode(new BlobReader(code), instructions);
  } catch (error) {
    if (!(error instanceof BadImageError)) throw error;
    throw new InvalidProgramError('the last instruction is cut short', instructions.at(-1)?.offset);
  }
  const indices = new Map<number, number>();
  for (let index = 0; index < instructions.length; index++) indices.set(instructions[index].offset, index);
  indices.set(code.length, instructions.length);
  const indexAt = (offset: number, from = offset): number => {
    const index = indices.get(offset);
    if (index === undefined)
      throw new InvalidProgramError(`IL offset ${offset} is not the start of an instruction`, from);
    return index;
  };
  for (const instruction of instructions)
    instruction.targets &&= instruction.targets.map((target) => indexAt(target, instruction.offset));
  const clauses = rawClauses.map((clause) => decodeClause(clause, indexAt));
  return { instructions, clauses, localsToken, zeroesLocals, maxStack };
}

function decodeCode(code: BlobReader, instructions: Instruction[]): void {
  const base = code.position;
  let offset = 0;
  let prefixes = 0;
  let constrained: number | undefined;
  while (code.remaining > 0) {
    const first = code.u8();
    const opcode = OPCODES[first === TWO_BYTE_PREFIX ? SECOND_PAGE + code.u8() : first] ?? UNDEFINED;
    const { name, format } = opcode;
    const operand = readOperand(code, opcode);
    if (first === TWO_BYTE_PREFIX && name.endsWith('.')) {
      prefixes |= PREFIX_BITS[name] ?? 0;
      if (name === 'constrained.') constrained = operand as number;
      continue;
    }
    let targets: number[] | undefined;
    if (format === 'branch8' || format === 'branch32') {
      targets = [code.position - base + (operand as number)];
    } else if (format === 'switch') {
      const jumps = new BlobReader(code.bytes, code.skip((operand as number) * 4), code.position);
      targets = Array.from({ length: operand as number }, () => code.position - base + jumps.i32());
    }
    instructions.push({ name, offset, operand, targets, prefixes, constrained });
    offset = code.position - base;
    prefixes = 0;
    constrained = undefined;
  }
}

function readOperand(code: BlobReader, { format, implied }: Opcode): number | bigint {
  switch (format) {
    case 'none':
      return implied;
    case 'branch8':
      return code.i8();
    case 'branch32':
    case 'switch':
      return code.i32();
    default:
      return code[format]();
  }
}

function decodeClause(raw: RawClause, indexAt: (offset: number) => number): Clause {
  const kind = CLAUSE_KINDS[raw.flags];
  if (!kind) throw new InvalidProgramError('an exception clause has an unknown kind');
  return {
    kind,
    tryStart: indexAt(raw.tryOffset),
    tryEnd: indexAt(raw.tryOffset + raw.tryLength),
    handlerStart: indexAt(raw.handlerOffset),
    handlerEnd: indexAt(raw.handlerOffset + raw.handlerLength),
    filterStart: kind === 'filter' ? indexAt(raw.classOrFilter) : -1,
    catchType: kind === 'catch' ? raw.classOrFilter : 0,
  };
}
