// WebAssembly's `relaxed_madd` rounds once where the processor has an instruction for that, and twice elsewhere.

import { ByteWriter } from './byte-writer.ts';
import { CodeWriter, ValueType } from './code-writer.ts';

/** A module that exports `f(a, b, c)`, the first lane of `f64x2.relaxed_madd`. */
function probeModule(): Uint8Array<ArrayBuffer> {
  const { f64 } = ValueType;
  const code = new CodeWriter([]);
  for (const parameter of [0, 1, 2]) code.get(parameter).op('f64x2.splat');
  code.op('f64x2.relaxed_madd').op('f64x2.extract_lane').byte(0).op('end');
  const sections: [id: number, content: ArrayLike<number>][] = [
    [1, [1, 0x60, 3, f64, f64, f64, 1, f64]],
    [3, [1, 0]],
    [7, new ByteWriter().byte(1).name('f').byte(0).byte(0).bytes],
    [10, new ByteWriter().byte(1).sized(code.bytes).bytes],
  ];
  const module = new ByteWriter().append([0, 0x61, 0x73, 0x6d, 1, 0, 0, 0]);
  for (const [id, content] of sections) module.byte(id).sized(Uint8Array.from(content));
  return Uint8Array.from(module.bytes);
}

let isFused: boolean | undefined;

export function hasFusedMultiplyAdd(): boolean {
  if (isFused === undefined) {
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(probeModule()));
    const multiplyAdd = exports.f as (left: number, right: number, addend: number) => number;
    // Rounding the product first would give 0.
    isFused = multiplyAdd(1 + 2 ** -30, 1 - 2 ** -30, -1) === -(2 ** -60);
  }
  return isFused;
}
