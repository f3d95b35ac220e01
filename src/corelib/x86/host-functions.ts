// The few instructions that would take too long as wasm, or whose bits only the processor knows.

import { operate } from '../../ir/expressions.ts';
import type { Builder } from '../../ir/import/builder.ts';
import { convert } from '../../ir/import/values.ts';
import type { Expression } from '../../ir/nodes.ts';
import { declarePureFunction, pureFunction } from '../../ir/pure-functions.ts';
import { ffi } from '../../native/c-library.ts';
import { jumpLibrary } from '../../native/jump-library.ts';

const CASTAGNOLI = 0x82f6_3b78;

declarePureFunction('crc32', () => {
  const table = Int32Array.from({ length: 256 }, (_, byte) => {
    let entry = byte;
    for (let bit = 0; bit < 8; bit++) entry = (entry >>> 1) ^ (entry & 1 ? CASTAGNOLI : 0);
    return entry;
  });
  return (crc, data, size) => {
    let result = crc ^ data;
    for (let byte = 0; byte < size; byte++) result = (result >>> 8) ^ table[result & 0xff];
    return result;
  };
});

declarePureFunction('pdep', () => (value, mask) => {
  let result = 0;
  for (let rest = mask | 0, bit = 1; rest !== 0; rest &= rest - 1, bit <<= 1) if (value & bit) result |= rest & -rest;
  return result;
});

declarePureFunction('pext', () => (value, mask) => {
  let result = 0;
  for (let rest = mask | 0, bit = 1; rest !== 0; rest &= rest - 1, bit <<= 1) if (value & rest & -rest) result |= bit;
  return result;
});

/** Each maker's processors have their own estimates. Where the instruction cannot be run, the exact value is one too. */
for (const [name, exact] of Object.entries({
  rcpss: (value: number) => 1 / value,
  rsqrtss: (value: number) => 1 / Math.sqrt(value),
})) {
  declarePureFunction(name, () => {
    if (process.platform !== 'linux' || process.arch !== 'x64') return exact;
    const path = jumpLibrary({ estimate: `${name}.xmm0; ret` });
    return ffi().dlopen(path, { estimate: { arguments: ['f32'], return: 'f32' } }).functions.estimate;
  });
}

export function callOnWords(builder: Builder, name: 'crc32' | 'pdep' | 'pext', ...words: Expression[]): Expression {
  const result = builder.callPure(pureFunction(name), ...words.map((word) => operate('f64.convert_i32_s', word)));
  return operate('i32.trunc_sat_f64_s', result);
}

export const estimate = (builder: Builder, name: 'rcpss' | 'rsqrtss', value: Expression): Expression =>
  convert(builder.callPure(pureFunction(name), convert(value, 'f64')), 'f32');
