// Writes straight-line arithmetic on doubles as a wasm function. Each value fills both lanes of a vector, since only
// vectors have a fused multiply-add. Constants and tables are in a memory of the function's own.

import { CodeWriter, ValueType } from '../../wasm/code-writer.ts';
import { compileLoneFunction, type Numeric } from '../../wasm/lone-function.ts';

/** A local. */
export interface Term {
  readonly local: number;
}

export type Operand = Term | number | bigint;

const MAX_TERMS = 96;
const VECTOR_SIZE = 16;

export class Formula {
  readonly parameters: readonly Term[];
  private readonly code = new CodeWriter(new Array(MAX_TERMS).fill(ValueType.v128));
  private readonly memory = new WebAssembly.Memory({ initial: 1 });
  private readonly data = new DataView(this.memory.buffer);
  private dataSize = 0;
  private nextLocal: number;

  constructor(arity: number) {
    this.nextLocal = arity;
    this.parameters = Array.from({ length: arity }, (_, index) => {
      this.code.get(index).op('f64x2.splat');
      return this.keep();
    });
  }

  /** A number is a double, and a bigint the bits of one. */
  readonly apply = (mnemonic: string, ...operands: Operand[]): Term => {
    for (const operand of operands) this.push(operand);
    this.code.op(mnemonic);
    return this.keep();
  };

  readonly add = (left: Operand, right: Operand): Term => this.apply('f64x2.add', left, right);
  readonly subtract = (left: Operand, right: Operand): Term => this.apply('f64x2.sub', left, right);
  readonly multiply = (left: Operand, right: Operand): Term => this.apply('f64x2.mul', left, right);
  readonly fused = (left: Operand, right: Operand, addend: Operand): Term =>
    this.apply('f64x2.relaxed_madd', left, right, addend);
  readonly magnitude = (value: Term): Term => this.apply('f64x2.abs', value);
  /** All ones or all zeros. It is false for a NaN. */
  readonly isLess = (left: Operand, right: Operand): Term => this.apply('f64x2.lt', left, right);
  readonly and = (left: Operand, right: Operand): Term => this.apply('v128.and', left, right);

  shift(mnemonic: 'shl' | 'shr_s', bits: Term, count: number): Term {
    this.push(bits).i32(count).op(`i64x2.${mnemonic}`);
    return this.keep();
  }

  /** The lowest coefficient is first. */
  polynomial(variable: Term, coefficients: readonly number[]): Term {
    const horner = (sum: Operand, coefficient: number): Term => this.fused(sum, variable, coefficient);
    return coefficients.slice(0, -1).reduceRight<Operand>(horner, coefficients.at(-1) as number) as Term;
  }

  roundToSingle(value: Term): Term {
    this.lane(value, 'f64x2').op('f32.demote_f64').op('f64.promote_f32').op('f64x2.splat');
    return this.keep();
  }

  /** The row that the low bits of `index` choose. The number of rows is a power of two. */
  lookUp(rows: readonly (readonly number[])[], index: Term): Term[] {
    const start = this.dataSize;
    for (const value of rows.flat()) this.place(value);
    return rows[0].map((_, column) => {
      this.lane(index, 'i32x4')
        .i32(rows.length - 1)
        .op('i32.and');
      this.code.i32(rows[0].length * VECTOR_SIZE).op('i32.mul');
      this.code.memory('v128.load', start + column * VECTOR_SIZE);
      return this.keep();
    });
  }

  /** The function returns `result` if `isSure`, and otherwise calls `fallback` with its own arguments. */
  compile(result: Term, isSure: Term, fallback: Numeric): Numeric {
    const { code, parameters, memory } = this;
    this.lane(isSure, 'i32x4').open('if');
    this.lane(result, 'f64x2').op('return').end();
    for (const index of parameters.keys()) code.get(index);
    return compileLoneFunction(parameters.length, code.op('call', 0).end(), { fallback, memory });
  }

  private lane(term: Term, shape: string): CodeWriter {
    return this.push(term).op(`${shape}.extract_lane`, 0);
  }

  private push(operand: Operand): CodeWriter {
    if (typeof operand === 'object') return this.code.get(operand.local);
    return this.code.i32(0).memory('v128.load', this.place(operand));
  }

  private place(value: number | bigint): number {
    const address = this.dataSize;
    for (; this.dataSize < address + VECTOR_SIZE; this.dataSize += 8) {
      if (typeof value === 'bigint') this.data.setBigInt64(this.dataSize, value, true);
      else this.data.setFloat64(this.dataSize, value, true);
    }
    return address;
  }

  private keep(): Term {
    this.code.set(this.nextLocal);
    return { local: this.nextLocal++ };
  }
}
