// WebAssembly's `relaxed_madd` rounds once where the processor has an instruction for that, and twice elsewhere.

import { CodeWriter } from './code-writer.ts';
import { compileLoneFunction } from './lone-function.ts';

let isFused: boolean | undefined;

export function hasFusedMultiplyAdd(): boolean {
  if (isFused === undefined) {
    const code = new CodeWriter([]);
    for (const parameter of [0, 1, 2]) code.get(parameter).op('f64x2.splat');
    const multiplyAdd = compileLoneFunction(3, code.op('f64x2.relaxed_madd').op('f64x2.extract_lane', 0).end());
    // Rounding the product first would give 0.
    isFused = multiplyAdd(1 + 2 ** -30, 1 - 2 ** -30, -1) === -(2 ** -60);
  }
  return isFused;
}
