// Instance, static and thread-static fields. A static field is an instance field of its class's statics object.

import { FieldFlags } from '../../metadata/flags.ts';
import type { Instruction } from '../../metadata/il-body.ts';
import { offsetOf, sizeOf } from '../../types/layout.ts';
import type { Field } from '../../types/members.ts';
import { StringLayout } from '../../types/object-layout.ts';
import { leavesOf } from '../../types/shape.ts';
import type { Type } from '../../types/type.ts';
import { advance, typeHandle } from '../address.ts';
import { int32, linked, load, not, operate } from '../expressions.ts';
import { helperCall } from '../helpers.ts';
import { Global, MethodTable } from '../memory-map.ts';
import type { Expression, Intent, Region } from '../nodes.ts';
import type { Builder } from './builder.ts';
import type { Frame, Handler } from './frame.ts';
import { pushLoaded, storeVolatile } from './memory.ts';
import {
  fromParts,
  IN_ELEMENT,
  isPrivate,
  NON_NULL,
  PRIVATE,
  regionOf,
  type Scalar,
  scalar,
  type Value,
} from './values.ts';

const SMALL_STRUCT_SIZE = 32;
const WORD_SIZE = 8;
/** The fields in which C# keeps a lambda or a method group, and Visual Basic a lambda. */
const CACHED_DELEGATE = /^(<>9__|<\d+>__|\$IR?\d)/;

function threadStaticsOf(builder: Builder, holder: Type): Expression {
  const index = load('i32', typeHandle(holder), MethodTable.threadStaticsIndex, true);
  const entry = operate(
    'i32.add',
    load('i32', int32(Global.threadStatics), 0, true),
    operate('i32.shl', index, int32(3)),
  );
  const object = builder.capture(load('ref', entry));
  builder.guard([not(object)], helperCall(builder.site, 'threadStatics', [typeHandle(holder)], object));
  return object;
}

/** The object that holds a static field, once its class is initialised. */
function staticsOf(frame: Frame, field: Field): Scalar {
  const { builder, scope } = frame;
  const { holder, owner } = field;
  const isOwnConstructor = scope.name === '.cctor' && scope.owner === owner;
  if (!isOwnConstructor && !builder.environment.isInitialized(owner)) {
    frame.settleStack();
    builder.initialize(owner);
  }
  return scalar(
    holder.kind === 'statics' ? linked('ref', { to: 'statics', subject: holder }) : threadStaticsOf(builder, holder),
    NON_NULL,
  );
}

/** Checks the object or pointer before the field is used, and returns the address that its offset counts from. */
function accessField(builder: Builder, field: Field, container: Scalar, intent?: Intent): Expression {
  const { holder } = field;
  if (!holder.isValueType) return builder.accessObject(container, intent, holder);
  // Checking all of a small struct lets one check serve all of its fields. But a write that is checked as
  // one word is taken to be one, and is sent whole.
  if (sizeOf(holder) <= SMALL_STRUCT_SIZE && (intent !== 'write' || sizeOf(holder) > WORD_SIZE))
    return builder.accessPointer(container, 0, int32(sizeOf(holder)), intent, holder);
  return builder.accessPointer(container, offsetOf(field), int32(sizeOf(field.type)), intent, holder);
}

function fieldOfValue(builder: Builder, field: Field, value: Value): Value {
  const start = offsetOf(field);
  const inner = leavesOf(field.type);
  if (value.kind === 'leaves' && inner) {
    const outer = leavesOf(value.type) ?? [];
    const parts = inner.flatMap(
      ({ offset, storage }) =>
        value.parts[outer.findIndex((leaf) => leaf.offset === start + offset && leaf.storage === storage)] ?? [],
    );
    if (parts.length === inner.length) return fromParts(field.type, parts);
  }
  return builder.read(field.type, value.kind === 'memory' ? value.address : builder.spill(field.owner, value), start);
}

const regionOfField = ({ holder }: Field, container: Scalar): Region =>
  holder.isValueType ? regionOf(container) : 'field';

function readField(builder: Builder, field: Field, container: Scalar): Value {
  const isLength = field.holder === builder.system.string && offsetOf(field) === StringLayout.length;
  const region = isLength ? 'stable' : regionOfField(field, container);
  return builder.read(field.type, accessField(builder, field, container, 'read'), offsetOf(field), region);
}

function loadField(frame: Frame, instruction: Instruction, field: Field, from: Value): void {
  const { builder } = frame;
  // The library reads `m_value` from a primitive itself, as well as through its address.
  const isPrimitiveValue =
    from.kind === 'scalar' &&
    field.holder.isPrimitive &&
    from.expression.type !== 'ref' &&
    from.expression.type !== 'i64';
  if (isPrimitiveValue) frame.push(from);
  else if (from.kind === 'leaves' || from.kind === 'memory') frame.push(fieldOfValue(builder, field, from));
  else pushLoaded(frame, instruction, readField(builder, field, builder.scalarOf(from)));
}

function storeField(frame: Frame, instruction: Instruction, field: Field, container: Scalar, value: Value): void {
  const { builder } = frame;
  frame.settleStack();
  const ready = builder.evaluate(value);
  if (
    storeVolatile(
      frame,
      instruction,
      field.type,
      () => advance(accessField(builder, field, container), offsetOf(field)),
      ready,
    )
  )
    return;
  const address = accessField(builder, field, container, 'write');
  builder.write(field.type, address, offsetOf(field), ready, regionOfField(field, container));
}

function fieldAddress(builder: Builder, field: Field, container: Scalar): Scalar {
  const { holder } = field;
  const isNeverShared =
    holder === builder.system.string ||
    holder.isByRefLike ||
    holder.kind === 'threadStatics' ||
    (holder.isValueType && isPrivate(container));
  const facts = isNeverShared ? PRIVATE : container.facts.isInElement ? IN_ELEMENT : NON_NULL;
  return scalar(advance(accessField(builder, field, container), offsetOf(field)), facts);
}

const dataOf = (field: Field): Scalar | undefined =>
  field.definition.flags & FieldFlags.hasAddress
    ? scalar(linked('ref', { to: 'fieldData', subject: field }), PRIVATE)
    : undefined;

function loadStatic(frame: Frame, instruction: Instruction, field: Field): void {
  const { builder } = frame;
  const data = dataOf(field);
  const value = data ? builder.read(field.type, data.expression) : builder.environment.settledValue(field);
  if (value) frame.push(value);
  else loadField(frame, instruction, field, staticsOf(frame, field));
}

function storeStatic(frame: Frame, instruction: Instruction, field: Field, popped: Value): void {
  const { builder } = frame;
  const value = builder.settle(popped);
  const data = dataOf(field);
  if (data) builder.writeThrough(field.type, data, value);
  else storeField(frame, instruction, field, staticsOf(frame, field), value);
  if (CACHED_DELEGATE.test(field.name) && field.type.isDelegate)
    builder.emit(helperCall(builder.site, 'nameCachedDelegate', [linked('ref', { to: 'fieldInfo', subject: field })]));
}

const staticAddress = (frame: Frame, field: Field): Scalar =>
  dataOf(field) ?? fieldAddress(frame.builder, field, staticsOf(frame, field));

// The instance instructions accept a static field too, and then ignore the object.
export const FIELD_HANDLERS: Record<string, Handler> = {
  ldfld: (frame, instruction) => {
    const field = frame.fieldOperand(instruction.operand);
    const container = frame.pop();
    if (field.definition.isStatic) loadStatic(frame, instruction, field);
    else loadField(frame, instruction, field, container);
  },
  stfld: (frame, instruction) => {
    const field = frame.fieldOperand(instruction.operand);
    const value = frame.pop();
    const container = frame.popScalar();
    if (field.definition.isStatic) storeStatic(frame, instruction, field, value);
    else storeField(frame, instruction, field, container, value);
  },
  ldflda: (frame, { operand }) => {
    const field = frame.fieldOperand(operand);
    const container = frame.popScalar();
    frame.push(field.definition.isStatic ? staticAddress(frame, field) : fieldAddress(frame.builder, field, container));
  },
  ldsfld: (frame, instruction) => loadStatic(frame, instruction, frame.fieldOperand(instruction.operand)),
  stsfld: (frame, instruction) => storeStatic(frame, instruction, frame.fieldOperand(instruction.operand), frame.pop()),
  ldsflda: (frame, { operand }) => frame.push(staticAddress(frame, frame.fieldOperand(operand))),
};
