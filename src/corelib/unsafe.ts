// `Unsafe`, whose IL is only a placeholder, and the library's block operations.

import { advance, scale, toAddress, toNativeInt } from '../ir/address.ts';
import { il } from '../ir/assembler.ts';
import { int32, int64, operate } from '../ir/expressions.ts';
import { offsetPointer } from '../ir/import/arithmetic.ts';
import type { Builder } from '../ir/import/builder.ts';
import { DECLINED } from '../ir/import/environment.ts';
import { exposing } from '../ir/import/exposure.ts';
import { copyBlock, fillBlock } from '../ir/import/memory.ts';
import { convert, isNonNull, isPrivate, NON_NULL, type Scalar, scalar, type Value } from '../ir/import/values.ts';
import type { Expression } from '../ir/nodes.ts';
import { code, expand, type Implementation } from '../runtime/implementations.ts';
import { sizeOf } from '../types/layout.ts';
import { ArrayLayout } from '../types/object-layout.ts';
import { computed, type MemberTable, NOTHING } from './members.ts';

const scalars = (builder: Builder, args: readonly Value[]): Scalar[] => args.map((value) => builder.scalarOf(value));

/** The same address under another type. What was known of an object's class is dropped. */
const reinterpreted = (change: (address: Expression, builder: Builder) => Expression): Implementation =>
  expand((builder, [value]) => {
    const source = builder.scalarOf(value);
    return scalar(change(source.expression, builder), { isNonNull: isNonNull(source), isPrivate: isPrivate(source) });
  });

const moved = (sign: 1 | -1, isScaled: boolean): Implementation =>
  expand((builder, args, { methodArguments: [type] }) => {
    const [pointer, count] = scalars(builder, args);
    const step = sign * (isScaled ? sizeOf(type) : 1);
    if (pointer.expression.type === 'ref') return offsetPointer(pointer, scale(count.expression, step));
    const bytes = operate('i64.mul', convert(count.expression, 'i64'), int64(step));
    return scalar(operate('i64.add', pointer.expression, bytes));
  });

const compared = (operator: string): Implementation => computed(([left, right]) => operate(operator, left, right));

const read = expand((builder, [pointer], { methodArguments: [type] }) =>
  builder.readThrough(type, builder.scalarOf(pointer)),
);

const write = expand((builder, [pointer, value], { methodArguments: [type] }) => {
  builder.writeThrough(type, builder.scalarOf(pointer), value);
  return undefined;
});

const copying = (holdsReferences: boolean): Implementation =>
  expand((builder, args) => {
    const [to, from, size] = scalars(builder, args);
    copyBlock(builder, to, from, size.expression, holdsReferences);
    return undefined;
  });
const copy = copying(false);

const fill = expand((builder, args) => {
  const [to, value, size] = scalars(builder, args);
  fillBlock(builder, to, value.expression, size.expression);
  return undefined;
});

const clear = (unit: number): Implementation =>
  expand((builder, args) => {
    const [to, count] = scalars(builder, args);
    fillBlock(builder, to, int32(0), scale(count.expression, unit));
    return undefined;
  });

export const UNSAFE_MEMBERS: MemberTable = {
  'System.Runtime.CompilerServices.Unsafe': {
    'As(*)': reinterpreted((address) => address),
    'AsRef(*)': reinterpreted(toAddress),
    'AsPointer(T&)': reinterpreted((address, builder) => toNativeInt(exposing(builder, address))),
    'SizeOf()': computed((_, { methodArguments: [type] }) => int32(sizeOf(type))),
    'Add(*)': moved(1, true),
    'Subtract(*)': moved(-1, true),
    'AddByteOffset(*)': moved(1, false),
    'SubtractByteOffset(*)': moved(-1, false),
    'ByteOffset(T&, T&)': computed(([origin, target]) => operate('i64.sub', toNativeInt(target), toNativeInt(origin))),
    'AreSame(T&, T&)': compared('i32.eq'),
    'IsAddressGreaterThan(T&, T&)': compared('i32.gt_u'),
    'IsAddressLessThan(T&, T&)': compared('i32.lt_u'),
    'IsNullRef(T&)': computed(([address]) => operate('i32.eqz', address)),
    'SkipInit(T&)': NOTHING,
    'Read(Void*)': read,
    'ReadUnaligned(*)': read,
    'Write(Void*, T)': write,
    'WriteUnaligned(*)': write,
    'Copy(*)': code(({ methodArguments: [type] }) => il`ldarg 0  ldarg 1  cpobj ${type}  ret`),
    'Unbox(Object)': code(({ methodArguments: [type] }) => il`ldarg 0  unbox ${type}  ret`),
    'CopyBlock(*)': copy,
    'CopyBlockUnaligned(*)': copy,
    'InitBlock(*)': fill,
    'InitBlockUnaligned(*)': fill,
    'BitCast(TFrom)': expand((builder, [value], { methodArguments: [from, to] }) => {
      if (!from.isValueType || !to.isValueType || sizeOf(from) !== sizeOf(to)) return DECLINED;
      return builder.read(to, builder.spill(from, value));
    }),
  },
  'System.Runtime.InteropServices.MemoryMarshal': {
    'GetArrayDataReference(T[])': expand((builder, [array]) =>
      scalar(advance(builder.accessObject(builder.scalarOf(array)), ArrayLayout.elements), NON_NULL),
    ),
  },
  'System.SpanHelpers': {
    'Memmove(Byte&, Byte&, UIntPtr)': copy,
    'ClearWithoutReferences(Byte&, UIntPtr)': clear(1),
    'ClearWithReferences(IntPtr&, UIntPtr)': clear(8),
  },
  'System.Buffer': { 'BulkMoveWithWriteBarrier(Byte&, Byte&, UIntPtr)': copying(true) },
};
