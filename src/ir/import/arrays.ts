// The vector instructions, and the methods that the runtime provides on other arrays.

import { Prefix } from '../../metadata/il-body.ts';
import { hasNoSubtypes } from '../../types/casting.ts';
import { sizeOf } from '../../types/layout.ts';
import type { Method } from '../../types/members.ts';
import { ArrayLayout, elementsOffset, MAX_ARRAY_LENGTH } from '../../types/object-layout.ts';
import type { Type } from '../../types/type.ts';
import { elementAddress, lengthOf, methodTableOf, toInt32, typeHandle } from '../address.ts';
import { constantValue, int32, int64, load, not, operate, select } from '../expressions.ts';
import { MethodTable } from '../memory-map.ts';
import type { Expression, Intent } from '../nodes.ts';
import type { Builder } from './builder.ts';
import type { Frame, Handler } from './frame.ts';
import { lookUp } from './lookups.ts';
import { SUFFIX_TYPES } from './memory.ts';
import { convert, exactly, IN_ELEMENT, isNonNull, NON_NULL, type Scalar, scalar, type Value } from './values.ts';

const MISMATCH = 'System.ArrayTypeMismatchException';

/** One element of an array, named by atoms. */
interface Element {
  readonly array: Scalar;
  readonly index: Expression;
  readonly type: Type;
  readonly firstOffset: number;
}

/** A native index that does not fit 32 bits becomes one that is out of range. */
function narrowIndex(builder: Builder, index: Expression): Expression {
  if (index.type !== 'i64') return builder.atom(index);
  const wide = builder.atom(index);
  return builder.atom(select(operate('i64.gt_u', wide, int64(0x7fffffff)), int32(-1), toInt32(wide)));
}

function accessElement(builder: Builder, { array, index, type, firstOffset }: Element, intent?: Intent): Expression {
  const base = array.expression;
  builder.access({
    place: 'element',
    base,
    extent: index,
    offset: firstOffset,
    subject: type,
    intent,
    mayBeNull: !isNonNull(array),
  });
  return elementAddress(base, index, sizeOf(type), firstOffset);
}

function readElement(builder: Builder, element: Element): Value {
  const declared = element.array.facts.type;
  const type =
    element.type.isReference && declared?.isArray && declared.element.isReference ? declared.element : element.type;
  return builder.read(type, accessElement(builder, element, 'read'), 0, 'element');
}

/** Whether the array's elements are known to be of exactly their declared type. */
function exactElementType({ facts }: Scalar): Type | undefined {
  const element = facts.type?.isArray ? facts.type.element : undefined;
  return element && (facts.isExact || hasNoSubtypes(element)) ? element : undefined;
}

function writeElement(builder: Builder, element: Element, value: Value): void {
  let ready = builder.evaluate(value);
  if (element.type.isReference) {
    const object = builder.settle(builder.scalarOf(ready)) as Scalar;
    const exact = exactElementType(element.array);
    const isSafe =
      constantValue(object.expression) === 0 ||
      exact === builder.system.object ||
      (exact !== undefined && exact === object.facts.type);
    if (!isSafe) {
      accessElement(builder, element);
      const selector = builder.capture(
        load('i32', methodTableOf(element.array.expression), MethodTable.elementSelector, true),
      );
      builder.check(MISMATCH, not(lookUp(builder, object.expression, selector)));
    }
    ready = object;
  }
  builder.write(element.type, accessElement(builder, element, 'write'), 0, ready, 'element');
}

function addressOfElement(builder: Builder, element: Element, isReadOnly: boolean): Scalar {
  const address = accessElement(builder, element);
  if (element.type.isReference && !isReadOnly && !hasNoSubtypes(element.type)) {
    const actual = load('i32', methodTableOf(element.array.expression), MethodTable.elementType, true);
    builder.check(MISMATCH, operate('i32.ne', actual, typeHandle(element.type)));
  }
  return scalar(address, IN_ELEMENT);
}

function popElement(frame: Frame, type: Type): Element {
  const { builder } = frame;
  const index = narrowIndex(builder, frame.popExpression());
  return { array: builder.settle(frame.popScalar()) as Scalar, index, type, firstOffset: ArrayLayout.elements };
}

function storeElement(frame: Frame, type: Type): void {
  const value = frame.pop();
  const element = popElement(frame, type);
  frame.settleStack();
  writeElement(frame.builder, element, value);
}

/** Checks each index against its dimension, and combines them into one. */
function flatIndex(builder: Builder, array: Expression, indices: readonly Expression[]): Expression {
  const bound = (position: number): Expression => load('i32', array, ArrayLayout.bounds + 4 * position, true);
  let flat: Expression | undefined;
  for (const [dimension, index] of indices.entries()) {
    const offset = builder.capture(operate('i32.sub', index, bound(indices.length + dimension)));
    const length = builder.capture(bound(dimension));
    builder.check('System.IndexOutOfRangeException', operate('i32.ge_u', offset, length));
    flat = flat ? operate('i32.add', operate('i32.mul', flat, length), offset) : offset;
  }
  return builder.atom(flat ?? int32(0));
}

/** `Get`, `Set` or `Address`. */
export function callArrayMethod(builder: Builder, { owner, name }: Method, args: readonly Value[]): Value | undefined {
  const array = scalar(builder.accessObject(builder.scalarOf(args[0])), { type: owner, isNonNull: true });
  const indices = args.slice(1, owner.rank + 1).map((index) => convert(builder.expressionOf(index), 'i32'));
  const index = owner.kind === 'vector' ? indices[0] : flatIndex(builder, array.expression, indices);
  const element = { array, index, type: owner.element, firstOffset: elementsOffset(owner) };
  if (name === 'Get') return readElement(builder, element);
  if (name === 'Address') return addressOfElement(builder, element, false);
  writeElement(builder, element, args[owner.rank + 1]);
  return undefined;
}

/** An array of several dimensions that start at zero. It is allocated as a vector of all its elements is. */
function constructGrid(builder: Builder, type: Type, args: readonly Value[]): Scalar {
  const lengths = args.map((value) => builder.atom(convert(builder.expressionOf(value), 'i32')));
  const signs = lengths.reduce((all, length) => operate('i32.or', all, length));
  builder.check('System.OverflowException', operate('i32.lt_s', signs, int32(0)));
  const limit = int64(2 ** 32);
  const limited = (value: Expression, otherwise: Expression): Expression =>
    builder.atom(select(operate('i64.lt_u', value, limit), value, otherwise));
  let count: Expression = int64(1);
  for (const length of lengths)
    count = limited(builder.atom(operate('i64.mul', count, operate('i64.extend_i32_u', length))), limit);
  // .NET reports a count beyond 32 bits as a lack of memory, as it does for a vector that is just too long.
  const array = builder.allocate(type, limited(count, int64(MAX_ARRAY_LENGTH + 1)));
  for (const [dimension, length] of lengths.entries())
    builder.store('i32', array.expression, ArrayLayout.bounds + 4 * dimension, length, 'stable');
  return array;
}

/** Takes a length for each dimension, or a lower bound and a length. */
export function constructArray(builder: Builder, type: Type, args: readonly Value[]): Scalar {
  if (type.rank > 1 && args.length === type.rank) return constructGrid(builder, type, args);
  const bounds = builder.code.addSlot(4 * args.length);
  for (const [index, value] of args.entries()) builder.store('i32', bounds, 4 * index, builder.expressionOf(value));
  const array = builder.helperResult('ref', 'newArray', typeHandle(type), int32(args.length), bounds);
  return scalar(array, type.rank > 1 ? exactly(type) : NON_NULL);
}

export const ARRAY_HANDLERS: Record<string, Handler> = {
  newarr: (frame, { operand }) => {
    const { builder } = frame;
    frame.push(
      builder.allocate(builder.system.vector(frame.typeOperand(operand)), convert(frame.popExpression(), 'i64')),
    );
  },
  ldlen: (frame) =>
    frame.pushExpression(operate('i64.extend_i32_u', lengthOf(frame.builder.accessObject(frame.popScalar())))),
  ldelem: (frame, { operand }) => frame.push(readElement(frame.builder, popElement(frame, frame.typeOperand(operand)))),
  stelem: (frame, { operand }) => storeElement(frame, frame.typeOperand(operand)),
  ldelema: (frame, { operand, prefixes }) =>
    frame.push(
      addressOfElement(
        frame.builder,
        popElement(frame, frame.typeOperand(operand)),
        (prefixes & Prefix.readonly) !== 0,
      ),
    ),
};

for (const [suffix, code] of Object.entries(SUFFIX_TYPES)) {
  ARRAY_HANDLERS[`ldelem.${suffix}`] = (frame) =>
    frame.push(readElement(frame.builder, popElement(frame, frame.builder.system.primitive(code))));
  ARRAY_HANDLERS[`stelem.${suffix}`] = (frame) => storeElement(frame, frame.builder.system.primitive(code));
}
