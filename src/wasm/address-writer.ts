// For hand-written functions that work on addresses. They are written with `i32` instructions, and in wide memory all
// of their integers become `i64`s.

import { addressing } from '../ir/addressing.ts';
import { CodeWriter, ValueType } from './code-writer.ts';

const COMPARISON = /^i32\.(eqz|eq|ne|[lg][te]_u)$/;
const TAKES_I32 = new Set(['if', 'br_if', 'select', 'i32x4.splat']);
const RENAMED: Readonly<Record<string, string>> = { 'i32.load': 'i64.load32_u', 'i32.store': 'i64.store32' };

export const addressType = (): number => (addressing.isWide ? ValueType.i64 : ValueType.i32);

export class AddressWriter extends CodeWriter {
  constructor(localCount = 0) {
    super(new Array(localCount).fill(addressType()));
  }

  override op(mnemonic: string, immediate?: number): this {
    const name = mnemonic.replace('address.', addressing.isWide ? 'i64.' : 'i32.');
    if (!addressing.isWide) return super.op(name, immediate);
    if (TAKES_I32.has(name)) this.narrow();
    super.op(RENAMED[name] ?? name.replace('i32.', 'i64.'), immediate);
    return COMPARISON.test(name) || name === 'v128.any_true' ? super.op('i64.extend_i32_u') : this;
  }

  override hint(isLikely: boolean): this {
    return addressing.isWide ? this : super.hint(isLikely);
  }

  /** Makes a true `i32` of the value on the stack. */
  narrow(): this {
    return addressing.isWide ? super.op('i32.wrap_i64') : this;
  }
}

/** Lets JavaScript call such a function with numbers, and get an unsigned one back. */
export function fromNumbers(exported: unknown): (...operands: number[]) => number {
  const run = exported as (...operands: (number | bigint)[]) => number;
  if (addressing.isWide) return (...operands) => Number(run(...operands.map(BigInt)));
  return (...operands) => run(...operands) >>> 0;
}
