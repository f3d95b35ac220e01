// Seeded changes to the bytes of a method's body. Most keep instructions whole, so that many cases get past the
// decoder and the verifier, and into the compiler.

import { OPCODES, SECOND_PAGE, TOKEN_KINDS } from '../../src/metadata/opcodes.ts';
import { readBody } from '../../src/metadata/raw-body.ts';
import { MethodDef } from '../../src/metadata/tables.ts';

const NOP = 0;
const TWO_BYTE_PREFIX = 0xfe;
const OPERAND_SIZES = { none: 0, u8: 1, i8: 1, branch8: 1, u16: 2, i32: 4, branch32: 4, i64: 8 };

/** Instructions that take and give as many values as each other. */
const FAMILIES = [
  /^(ldarg|ldloc|ldarga|ldloca|ldnull|ldc\..*|dup)$/,
  /^(starg|stloc|pop|throw)$/,
  /^(conv\..*|neg|not|ckfinite|ldind\..*|ldlen|localloc|refanytype)$/,
  /^(add|sub|mul|div|rem|and|or|xor|sh[lr]|ldelem\.|ceq|c[gl]t)/,
  /^stind\./,
  /^stelem\./,
  /^(br|leave|b(eq|ne|ge|gt|le|lt))/,
  /^(ret|throw|rethrow|endfinally|endfilter)$/,
  /^(box|unbox|unbox\.any|castclass|isinst|newarr|ldobj|mkrefany|refanyval)$/,
  /^(call|callvirt|newobj|jmp)$/,
  /^(ld|st)s?flda?$/,
];

const ENCODINGS = OPCODES.flatMap(({ name, format }, code) => {
  const opcode = code < SECOND_PAGE ? [code] : [TWO_BYTE_PREFIX, code - SECOND_PAGE];
  return format === 'switch' ? [] : [{ name, opcode, size: opcode.length + OPERAND_SIZES[format] }];
});

/** Views of the image's own bytes: the whole body with its header and clauses, and each instruction. */
export function bodyOf(definition) {
  const { metadata, row, body } = definition;
  const reader = metadata.image.at(metadata.read(MethodDef.address, row));
  const start = reader.position;
  const { code } = readBody(reader);
  const instructions = body.instructions.map(({ name, offset }, index) => ({
    name,
    bytes: code.subarray(offset, body.instructions[index + 1]?.offset),
  }));
  return { definition, whole: reader.bytes.subarray(start, reader.position), instructions };
}

/** `donors` are the instructions of all of the assembly's methods. */
export function mutate({ whole, instructions }, donors, random) {
  const pick = (items) => items[random(items.length)];
  const position = random(instructions.length);
  const { name, bytes } = instructions[position];
  const recode = (fits) => {
    const encoding = pick(ENCODINGS.filter((each) => each.size <= bytes.length && fits(each)));
    if (!encoding) return;
    // The operand's last bytes stay where they are, so a token or a branch keeps its meaning.
    const start = bytes.length - encoding.size;
    bytes.fill(NOP, 0, start).set(encoding.opcode, start);
  };
  const withinFamily = () => {
    const family = FAMILIES.find((each) => each.test(name));
    recode((each) => family?.test(each.name));
  };
  const borrowToken = () => {
    const takers = instructions.filter((each) => TOKEN_KINDS.has(each.name));
    const taker = pick(takers);
    const donor = pick(donors.filter((each) => TOKEN_KINDS.get(each.name) === TOKEN_KINDS.get(taker?.name)));
    if (taker && donor) taker.bytes.set(donor.bytes.subarray(-4), taker.bytes.length - 4);
  };
  const swapWithNext = () => {
    const next = instructions[position + 1]?.bytes;
    if (next) Buffer.concat([next, bytes]).copy(whole, bytes.byteOffset - whole.byteOffset);
  };
  const nudge = (target, index) => {
    target[index] += random(7) - 3;
  };
  pick([
    withinFamily,
    withinFamily,
    withinFamily,
    withinFamily,
    borrowToken,
    borrowToken,
    swapWithNext,
    () => recode(() => true),
    () => bytes.fill(NOP),
    () => nudge(bytes, bytes.length > 4 ? bytes.length - 4 : bytes.length - 1),
    () => nudge(whole, whole.length - 1 - random(Math.min(whole.length, 48))),
    () => {
      whole[random(whole.length)] ^= 1 << random(8);
    },
  ])();
}
