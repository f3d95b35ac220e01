import { expect, test } from 'vitest';
import { fold } from '../../src/ir/folding.ts';

const EDGES = [0n, 1n, -1n, 2n, 31n, 32n, 63n, 64n, -7n, 2n ** 31n - 1n, -(2n ** 31n), 2n ** 63n - 1n, -(2n ** 63n)];
const COMPARISONS = ['eq', 'ne', 'lt_s', 'lt_u', 'gt_s', 'gt_u', 'le_s', 'le_u', 'ge_s', 'ge_u'];
const ARITHMETIC = [
  'add',
  'sub',
  'mul',
  'div_s',
  'div_u',
  'rem_s',
  'rem_u',
  'and',
  'or',
  'xor',
  'shl',
  'shr_s',
  'shr_u',
];
const I32 = 0x7f;
const I64 = 0x7e;

/** A wasm function of one instruction, whose opcodes run in the order of the lists above. */
function instruction(opcode, operandType, resultType) {
  const section = (id, ...bytes) => [id, bytes.length, ...bytes];
  const bytes = [
    ...[0, 0x61, 0x73, 0x6d, 1, 0, 0, 0],
    ...section(1, 1, 0x60, 2, operandType, operandType, 1, resultType),
    ...section(3, 1, 0),
    ...section(7, 1, 1, 'f'.charCodeAt(0), 0, 0),
    ...section(10, 1, 7, 0, 0x20, 0, 0x20, 1, opcode, 0x0b),
  ];
  return new WebAssembly.Instance(new WebAssembly.Module(Uint8Array.from(bytes))).exports.f;
}

test.for([
  ['i32', COMPARISONS, 0x46, I32, I32],
  ['i64', COMPARISONS, 0x51, I64, I32],
  ['i32', ARITHMETIC, 0x6a, I32, I32],
  ['i64', ARITHMETIC, 0x7c, I64, I64],
])('what is folded equals what the engine computes (%s, set %#)', ([type, names, firstOpcode, operand, result]) => {
  const values = type === 'i64' ? EDGES : EDGES.map((edge) => Number(BigInt.asIntN(32, edge)));
  let foldedCount = 0;
  for (const [index, name] of names.entries()) {
    const run = instruction(firstOpcode + index, operand, result);
    for (const [left, right] of values.flatMap((each) => values.map((other) => [each, other]))) {
      const folded = fold(`${type}.${name}`, left, right);
      if (folded === undefined) continue;
      foldedCount++;
      expect(folded, `${type}.${name}(${left}, ${right})`).toBe(run(left, right));
    }
  }
  expect(foldedCount).toBeGreaterThan(1000);
});
