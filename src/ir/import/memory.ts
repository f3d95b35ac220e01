// Loads, stores and copies through pointers.

import { ElementType } from '../../metadata/flags.ts';
import { type Instruction, Prefix } from '../../metadata/il-body.ts';
import { sizeOf, storageOf } from '../../types/layout.ts';
import type { Type } from '../../types/type.ts';
import { toNativeInt, toOffset } from '../address.ts';
import { constantValue, int32, operate } from '../expressions.ts';
import type { Expression } from '../nodes.ts';
import type { Builder } from './builder.ts';
import type { Frame, Handler } from './frame.ts';
import { convert, isPrivate, PRIVATE, type Scalar, scalar, type Value } from './values.ts';

/** The type that each suffix of `ldind`, `stind`, `ldelem` and `stelem` stands for. */
export const SUFFIX_TYPES: Readonly<Record<string, number>> = {
  i1: ElementType.i1,
  u1: ElementType.u1,
  i2: ElementType.i2,
  u2: ElementType.u2,
  i4: ElementType.i4,
  u4: ElementType.u4,
  i8: ElementType.i8,
  i: ElementType.nativeInt,
  r4: ElementType.r4,
  r8: ElementType.r8,
  ref: ElementType.object,
};

const MAX_STACK_ALLOCATION_SLOT = 1024;

export const isVolatile = (instruction: Instruction): boolean => (instruction.prefixes & Prefix.volatile) !== 0;

/** Pushes a loaded value. A volatile load happens now, and is an acquire. */
export function pushLoaded(frame: Frame, instruction: Instruction, value: Value): void {
  frame.push(value);
  if (!isVolatile(instruction)) return;
  frame.settleStack();
  frame.builder.fence(false);
}

/** Performs a volatile store of a scalar as an atomic operation. Returns false for a store that is not one. */
export function storeVolatile(
  frame: Frame,
  instruction: Instruction,
  type: Type,
  address: () => Expression,
  value: Value,
): boolean {
  const storage = isVolatile(instruction) && storageOf(type);
  if (storage) frame.builder.atomic('store', storage, address(), frame.builder.expressionOf(value));
  return Boolean(storage);
}

/** A block operation on no bytes does not fault, whatever its pointers. */
function accessBlock(builder: Builder, pointer: Scalar, size: Expression, intent: 'read' | 'write'): Expression {
  const unchecked = scalar(pointer.expression, { isNonNull: true, isPrivate: isPrivate(pointer) });
  const address = builder.accessPointer(unchecked, 0, size, intent);
  builder.check('System.NullReferenceException', operate('i32.eqz', address), size);
  return address;
}

/** Copies bytes. The two blocks may overlap. */
export function copyBlock(
  builder: Builder,
  to: Scalar,
  from: Scalar,
  byteCount: Expression,
  holdsReferences = false,
): void {
  const size = builder.atom(toOffset(byteCount));
  const source = accessBlock(builder, from, size, 'read');
  builder.emit({ kind: 'copy', destination: accessBlock(builder, to, size, 'write'), source, size, holdsReferences });
}

export function fillBlock(builder: Builder, to: Scalar, value: Expression, byteCount: Expression): void {
  const size = builder.atom(toOffset(byteCount));
  builder.emit({
    kind: 'fill',
    destination: accessBlock(builder, to, size, 'write'),
    value: convert(value, 'i32'),
    size,
  });
}

function loadIndirect(frame: Frame, instruction: Instruction, type: Type): void {
  pushLoaded(frame, instruction, frame.builder.readThrough(type, frame.popScalar()));
}

function storeIndirect(frame: Frame, instruction: Instruction, type: Type): void {
  const { builder } = frame;
  const value = builder.evaluate(frame.pop());
  const pointer = frame.popScalar();
  frame.settleStack();
  if (storeVolatile(frame, instruction, type, () => builder.accessPointer(pointer, 0, int32(0)), value)) return;
  builder.writeThrough(type, pointer, value);
}

function stackAllocate(frame: Frame): void {
  const { builder } = frame;
  const requested = builder.atom(toNativeInt(frame.popExpression()));
  const fixedSize = frame.flow.hasLoop && frame.isInLoop ? undefined : constantValue(requested);
  let address: Expression;
  if (fixedSize !== undefined && fixedSize > 0 && fixedSize <= MAX_STACK_ALLOCATION_SLOT) {
    address = builder.code.addSlot(fixedSize, true);
  } else {
    const target = builder.code.addVariable('i32');
    builder.emit({ kind: 'stackAllocate', target, size: requested, site: builder.site });
    address = target;
  }
  if (frame.code.il.zeroesLocals)
    builder.emit({ kind: 'fill', destination: address, value: int32(0), size: toOffset(requested) });
  frame.push(scalar(toNativeInt(address), PRIVATE));
}

export const MEMORY_HANDLERS: Record<string, Handler> = {
  ldobj: (frame, instruction) => loadIndirect(frame, instruction, frame.typeOperand(instruction.operand)),
  stobj: (frame, instruction) => storeIndirect(frame, instruction, frame.typeOperand(instruction.operand)),
  cpobj: (frame, instruction) => {
    const type = frame.typeOperand(instruction.operand);
    loadIndirect(frame, instruction, type);
    storeIndirect(frame, instruction, type);
  },
  initobj: (frame, { operand }) => {
    const { builder } = frame;
    const type = frame.typeOperand(operand);
    const pointer = frame.popScalar();
    frame.settleStack();
    builder.clear(type, builder.accessPointer(pointer, 0, int32(sizeOf(type)), 'write', type));
  },
  cpblk: (frame) => {
    const [to, from, size] = frame.popMany(3).map((value) => frame.builder.scalarOf(value));
    frame.settleStack();
    copyBlock(frame.builder, to, from, size.expression);
  },
  initblk: (frame) => {
    const [to, value, size] = frame.popMany(3).map((each) => frame.builder.scalarOf(each));
    frame.settleStack();
    fillBlock(frame.builder, to, value.expression, size.expression);
  },
  localloc: stackAllocate,
  sizeof: (frame, { operand }) => frame.pushExpression(int32(sizeOf(frame.typeOperand(operand)))),
};

for (const [suffix, code] of Object.entries(SUFFIX_TYPES)) {
  MEMORY_HANDLERS[`ldind.${suffix}`] = (frame, instruction) =>
    loadIndirect(frame, instruction, frame.builder.system.primitive(code));
  MEMORY_HANDLERS[`stind.${suffix}`] = (frame, instruction) =>
    storeIndirect(frame, instruction, frame.builder.system.primitive(code));
}
