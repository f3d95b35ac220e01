import { addressing } from '../ir/addressing.ts';
import { ByteWriter } from './byte-writer.ts';
import { OPCODES } from './opcodes.ts';

export const ValueType = { i32: 0x7f, i64: 0x7e, f32: 0x7d, f64: 0x7c, v128: 0x7b } as const;

const EMPTY_BLOCK_TYPE = 0x40;
const CATCH_BY_TAG = 0x00;
const NOP = 0x01;
const I32_CONST = 0x41;
/** Zero, in enough bytes for any address. */
const PADDED_ZERO = [0x80, 0x80, 0x80, 0x80, 0x00];

/** Gives the constant that `CodeWriter.placeholder` left at `offset` its value. */
export function fillPlaceholder(bytes: Uint8Array, offset: number, value: number): void {
  for (let index = 0; index < 4; index++) bytes[offset + 1 + index] = (value >>> (7 * index)) | 0x80;
  bytes[offset + 5] = (bytes[offset] === I32_CONST ? value >> 28 : Math.floor(value / 2 ** 28)) & 0x7f;
}

/** Turns whole instructions into ones that do nothing. */
export function blank(bytes: Uint8Array, offset: number, length: number): void {
  for (let index = 0; index < length; index++) bytes[offset + index] = NOP;
}

/** The body of one wasm function. Offsets count from its start, where the locals are declared. */
export class CodeWriter extends ByteWriter {
  /** Pairs of an offset of a branch and whether it is likely to be taken. */
  readonly hints: number[] = [];

  /** `locals` are the value types of the locals that follow the parameters. */
  constructor(locals: readonly number[]) {
    super();
    this.unsigned(locals.length);
    for (const type of locals) this.byte(1).byte(type);
  }

  /** An instruction, with an immediate that is an index or a branch depth. */
  op(mnemonic: string, immediate?: number): this {
    const bytes = OPCODES.get(mnemonic);
    if (!bytes) throw new Error(`unknown wasm instruction ${mnemonic}`);
    for (let index = 0; index < bytes.length; index++) this.byte(bytes[index]);
    return immediate === undefined ? this : this.unsigned(immediate);
  }

  get(local: number): this {
    return this.op('local.get', local);
  }

  set(local: number): this {
    return this.op('local.set', local);
  }

  i32(value: number): this {
    return this.op('i32.const').signed(value);
  }

  /** A constant as wide as an address. */
  address(value: number): this {
    return addressing.isWide ? this.op('i64.const').signed64(BigInt(value)) : this.i32(value);
  }

  /** Makes an address of the `i32` on the stack. */
  asAddress(): this {
    return addressing.isWide ? this.op('i64.extend_i32_u') : this;
  }

  /** A constant whose value comes later. */
  placeholder(type: 'i32' | 'i64'): this {
    return this.op(type === 'i32' ? 'i32.const' : 'i64.const').append(PADDED_ZERO);
  }

  /** A load or store. The alignment is only a hint, and V8 ignores it. */
  memory(mnemonic: string, offset: number): this {
    return this.op(mnemonic, 0).unsigned(offset);
  }

  open(mnemonic: 'block' | 'loop' | 'if'): this {
    return this.op(mnemonic).byte(EMPTY_BLOCK_TYPE);
  }

  /** Opens a block from which the module's one exception tag branches to `depth`, counted from outside it. */
  openTry(depth: number): this {
    return this.op('try_table').byte(EMPTY_BLOCK_TYPE).unsigned(1).byte(CATCH_BY_TAG).unsigned(0).unsigned(depth);
  }

  end(): this {
    return this.op('end');
  }

  callIndirect(typeIndex: number, isTail = false): this {
    return this.op(isTail ? 'return_call_indirect' : 'call_indirect', typeIndex).unsigned(0);
  }

  /** Says how likely the next instruction, an `if` or `br_if`, is to be taken. V8 moves unlikely code out of line. */
  hint(isLikely: boolean): this {
    this.hints.push(this.length, Number(isLikely));
    return this;
  }
}
