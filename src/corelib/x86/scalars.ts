// POPCNT, LZCNT, BMI and CRC32, which work on integers.

import { int32, int64, integer, operate, select } from '../../ir/expressions.ts';
import { convert } from '../../ir/import/values.ts';
import type { Expression } from '../../ir/nodes.ts';
import { sizeOf } from '../../types/layout.ts';
import { callOnWords } from './host-functions.ts';
import { byHalves, type Call, type Operation, type Operations } from './operations.ts';

/** `AndNot` of vectors has the same name. */
export const AND_NOT_INTEGERS = 'AndNot integers';

/** An instruction of the first operand's type. A number stands for a constant. */
const apply = (name: string, first: Expression, ...rest: (Expression | number)[]): Expression =>
  operate(
    `${first.type}.${name}`,
    first,
    ...rest.map((each) => (typeof each === 'number' ? integer(first.type, each) : convert(each, first.type))),
  );

const bitsOf = (value: Expression): number => (value.type === 'i64' ? 64 : 32);
const lowWord = (value: Expression): Expression => convert(value, 'i32');
const highWord = (value: Expression): Expression => lowWord(apply('shr_u', value, 32));
const unsigned = (word: Expression): Expression => operate('i64.extend_i32_u', word);
const byteOf = (value: Expression): Expression => apply('and', lowWord(value), 0xff);

function lowBits(value: Expression, count: Expression): Expression {
  const mask = apply('sub', apply('shl', integer(value.type, 1), count), 1);
  return select(apply('lt_u', count, bitsOf(value)), apply('and', value, mask), value);
}

export function highProduct({ builder }: Call, left: Expression, right: Expression): Expression {
  if (left.type === 'i32') return highWord(apply('mul', unsigned(left), unsigned(right)));
  const [[leftLow, leftHigh], [rightLow, rightHigh]] = [left, right].map((each) =>
    [lowWord(each), highWord(each)].map((word) => builder.atom(unsigned(word))),
  );
  const carried = (value: Expression): Expression => apply('shr_u', value, 32);
  const first = builder.atom(apply('add', apply('mul', leftHigh, rightLow), carried(apply('mul', leftLow, rightLow))));
  const second = apply('add', apply('mul', leftLow, rightHigh), unsigned(lowWord(first)));
  return apply('add', apply('add', apply('mul', leftHigh, rightHigh), carried(first)), carried(second));
}

const parallelBits = (name: 'pdep' | 'pext'): Operation =>
  byHalves(({ builder }, value, mask) => {
    const low = callOnWords(builder, name, lowWord(value), lowWord(mask));
    if (value.type === 'i32') return low;
    const used = apply('popcnt', lowWord(mask));
    const source = name === 'pdep' ? lowWord(apply('shr_u', value, used)) : highWord(value);
    const high = unsigned(callOnWords(builder, name, source, highWord(mask)));
    return apply('or', unsigned(low), apply('shl', high, name === 'pdep' ? int64(32) : used));
  });

export function scalarOperations(): Operations {
  const counting = (name: string): Operation => byHalves((_, value) => apply(name, value));
  const withOneLess = (name: string): Operation => byHalves((_, value) => apply(name, value, apply('sub', value, 1)));
  return {
    PopCount: counting('popcnt'),
    LeadingZeroCount: counting('clz'),
    TrailingZeroCount: counting('ctz'),
    GetMaskUpToLowestSetBit: withOneLess('xor'),
    ResetLowestSetBit: withOneLess('and'),
    ExtractLowestSetBit: byHalves((_, value) => apply('and', value, apply('sub', integer(value.type, 0), value))),
    [AND_NOT_INTEGERS]: byHalves((_, left, right) => apply('and', apply('xor', left, -1), right)),
    ZeroHighBits: byHalves((_, value, index) => lowBits(value, byteOf(index))),
    BitFieldExtract: byHalves(({ builder }, value, control, length = apply('shr_u', control, 8)) => {
      const start = byteOf(control);
      return lowBits(
        builder.atom(select(apply('lt_u', start, bitsOf(value)), apply('shr_u', value, start), integer(value.type, 0))),
        length,
      );
    }),
    ParallelBitDeposit: parallelBits('pdep'),
    ParallelBitExtract: parallelBits('pext'),
    Crc32: byHalves(({ builder, types }, crc, data) => {
      const size = sizeOf(types[1]);
      const first = callOnWords(builder, 'crc32', lowWord(crc), lowWord(data), int32(Math.min(size, 4)));
      return size < 8 ? first : unsigned(callOnWords(builder, 'crc32', first, highWord(data), int32(4)));
    }),
  };
}
