// Casts, boxes, literals, tokens and typed references.

import { memberOfToken } from '../../types/binding.ts';
import { canCast, canUnbox } from '../../types/casting.ts';
import { ManagedError } from '../../types/errors.ts';
import { methodNamed } from '../../types/lookup.ts';
import { Field, Method } from '../../types/members.ts';
import { Header } from '../../types/object-layout.ts';
import type { Type } from '../../types/type.ts';
import { advance, methodTableOf, toAddress, toInt32, toNativeInt, typeHandle } from '../address.ts';
import { constantValue, linked, load, NULL, not, operate, select } from '../expressions.ts';
import { helperCall } from '../helpers.ts';
import type { Expression, Link } from '../nodes.ts';
import type { Builder } from './builder.ts';
import { callMethod } from './calls.ts';
import type { Frame, Handler } from './frame.ts';
import { isCastable } from './lookups.ts';
import { boxNullable, unboxNullable } from './nullables.ts';
import { exactly, type Facts, isNonNull, NON_NULL, PRIVATE, type Scalar, scalar, type Value } from './values.ts';

const boxedForm = (type: Type): Type => (type.isNullable ? type.typeArguments[0] : type);

export const literal = (builder: Builder, text: string): Scalar =>
  scalar(linked('ref', { to: 'literal', subject: text }), exactly(builder.system.string));

function popObject(frame: Frame): Scalar {
  return frame.builder.settle(frame.popScalar()) as Scalar;
}

const narrowedFacts = (object: Scalar, type: Type, isNonNull: boolean): Facts =>
  object.facts.isExact ? { ...object.facts, isNonNull } : { type, isNonNull };

function castClass(frame: Frame, type: Type): void {
  const { builder } = frame;
  const top = frame.stack.at(-1);
  if (top?.kind === 'box' && canCast(top.type, type)) return;
  const object = popObject(frame);
  const failure = helperCall(builder.site, 'badCast', [object.expression, typeHandle(type)]);
  builder.guard([not(isCastable(builder, object, type))], failure);
  frame.push(scalar(object.expression, narrowedFacts(object, type, isNonNull(object))));
}

function isInstance(frame: Frame, type: Type): void {
  const top = frame.stack.at(-1);
  if (top?.kind === 'box') {
    if (!canCast(top.type, type)) frame.stack[frame.stack.length - 1] = scalar(NULL);
    return;
  }
  const object = popObject(frame);
  const test = isCastable(frame.builder, object, type);
  if (constantValue(test) === 0) frame.pushExpression(NULL);
  else
    frame.push(
      scalar(
        select(test, object.expression, NULL),
        narrowedFacts(object, type, test.kind === 'constant' && isNonNull(object)),
      ),
    );
}

/** Checks that an object is a box of the type, and returns its address. */
function checkBox(builder: Builder, object: Scalar, type: Type): Expression {
  const box = object.expression;
  const isOther = operate('i32.ne', methodTableOf(box), typeHandle(type));
  builder.guard([isOther], helperCall(builder.site, 'checkUnbox', [box, typeHandle(type)]));
  return box;
}

function unboxValue(frame: Frame, type: Type): Value {
  const { builder } = frame;
  const top = frame.stack.at(-1);
  if (top?.kind === 'box' && canUnbox(top.type, type)) {
    frame.pop();
    return top.content;
  }
  if (type.isNullable) {
    const args = [popObject(frame)];
    return callMethod(frame, unboxNullable(type), args) ?? builder.defaultValue(type);
  }
  const box = checkBox(builder, popObject(frame), type);
  return builder.read(type, builder.accessObject(scalar(box, NON_NULL), 'read', type), Header.size);
}

function box(frame: Frame, type: Type): void {
  if (type.isReference) return;
  const content = frame.pop();
  if (!type.isNullable) {
    frame.push({ kind: 'box', type, content });
  } else if (frame.following?.name === 'brtrue' || frame.following?.name === 'brfalse') {
    // Only whether it has a value is asked.
    frame.pushExpression(content.kind === 'leaves' ? content.parts[0] : load('u8', frame.builder.spill(type, content)));
  } else {
    frame.push(callMethod(frame, boxNullable(type), [content]) ?? scalar(NULL));
  }
}

function loadToken(frame: Frame, member: Type | Method | Field): void {
  const [handle, link]: [string, Link] =
    member instanceof Method
      ? ['Method', { to: 'methodInfo', subject: member }]
      : member instanceof Field
        ? ['Field', { to: 'fieldInfo', subject: member }]
        : ['Type', { to: 'runtimeType', subject: member }];
  frame.push({
    kind: 'leaves',
    type: frame.builder.system.core(`System.Runtime${handle}Handle`),
    parts: [linked('ref', link)],
  });
}

function popTypedReference(frame: Frame): readonly Expression[] {
  return frame.builder.partsOf(frame.pop(), frame.builder.system.core('System.TypedReference'));
}

export const OBJECT_HANDLERS: Record<string, Handler> = {
  ldstr: (frame, { operand }) =>
    frame.push(
      literal(
        frame.builder,
        typeof operand === 'string' ? operand : frame.scope.assembly.metadata.userString(operand as number),
      ),
    ),
  ldtoken: (frame, { operand }) =>
    loadToken(frame, typeof operand === 'number' ? memberOfToken(frame.scope, operand) : (operand as Type)),
  castclass: (frame, { operand }) => castClass(frame, boxedForm(frame.typeOperand(operand))),
  isinst: (frame, { operand }) => isInstance(frame, boxedForm(frame.typeOperand(operand))),
  box: (frame, { operand }) => box(frame, frame.typeOperand(operand)),
  unbox: (frame, { operand }) => {
    const { builder } = frame;
    const type = frame.typeOperand(operand);
    if (type.isNullable) frame.push(scalar(builder.spill(type, unboxValue(frame, type)), PRIVATE));
    else frame.push(scalar(advance(checkBox(builder, popObject(frame), type), Header.size), NON_NULL));
  },
  'unbox.any': (frame, { operand }) => {
    const type = frame.typeOperand(operand);
    if (type.isReference) castClass(frame, type);
    else frame.push(unboxValue(frame, type));
  },
  mkrefany: (frame, { operand }) => {
    const parts = [toAddress(frame.popExpression()), toNativeInt(typeHandle(frame.typeOperand(operand)))];
    frame.push({ kind: 'leaves', type: frame.builder.system.core('System.TypedReference'), parts });
  },
  refanyval: (frame, { operand }) => {
    const [address, handle] = popTypedReference(frame);
    frame.builder.check(
      'System.InvalidCastException',
      operate('i32.ne', toInt32(handle), typeHandle(frame.typeOperand(operand))),
    );
    frame.pushExpression(address);
  },
  refanytype: (frame) => {
    const handleType = frame.builder.system.core('System.RuntimeTypeHandle');
    const handle = callMethod(frame, methodNamed(handleType, 'FromIntPtr'), [scalar(popTypedReference(frame)[1])]);
    if (handle) frame.push(handle);
  },
  arglist: () => {
    throw new ManagedError('System.InvalidProgramException', 'Vararg calling convention not supported.');
  },
};
