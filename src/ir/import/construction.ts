// `newobj`, for classes, structs, strings, arrays and delegates.

import { fieldNamed } from '../../types/binding.ts';
import { offsetOf, sizeOf } from '../../types/layout.ts';
import { methodNamed } from '../../types/lookup.ts';
import type { Method } from '../../types/members.ts';
import { memberKey } from '../../types/names.ts';
import type { Type } from '../../types/type.ts';
import { linked, not } from '../expressions.ts';
import { helperCall } from '../helpers.ts';
import type { Expression } from '../nodes.ts';
import { objectEntry, openInvoker } from '../thunks.ts';
import { constructArray } from './arrays.ts';
import type { Builder } from './builder.ts';
import { callMethod } from './calls.ts';
import type { Frame, Handler } from './frame.ts';
import { convert, isNonNull, PRIVATE, type Scalar, scalar, type Value } from './values.ts';

const entryOf = (method: Method): Expression => linked('i64', { to: 'entry', subject: method });

/** A closed delegate calls `_methodPtr` with `_target` first. An open one is its own target, and calls a thunk. */
function constructDelegate(builder: Builder, type: Type, target: Scalar, pointer: Scalar): Scalar {
  const delegate = builder.allocate(type);
  const set = (name: string, value: Expression): void =>
    builder.store(value.type, delegate.expression, offsetOf(fieldNamed(type, name)), value, 'field');
  const code = convert(pointer.expression, 'i64');
  const method = code.kind === 'link' && code.link.to === 'entry' ? code.link.subject : undefined;
  const bind = helperCall(builder.site, 'bindDelegate', [delegate.expression, target.expression, code]);
  if (!method && !pointer.facts.isVirtualEntry) {
    builder.emit(bind);
  } else if (method && method.argumentTypes.length === methodNamed(type, 'Invoke').signature.parameters.length) {
    set('_target', delegate.expression);
    set('_methodPtr', entryOf(openInvoker(type)));
    set('_methodPtrAux', code);
  } else {
    // The helper rejects a null target for an instance method.
    if (method && !method.isStatic && !isNonNull(target)) builder.guard([not(target.expression)], bind);
    set('_target', target.expression);
    set('_methodPtr', method ? entryOf(objectEntry(method)) : code);
  }
  return delegate;
}

function construct(frame: Frame, method: Method, args: Value[]): Value | undefined {
  const { builder } = frame;
  const { owner } = method;
  if (owner.isArray) return constructArray(builder, owner, args);
  if (owner.isDelegate) return constructDelegate(builder, owner, builder.scalarOf(args[0]), builder.scalarOf(args[1]));
  // A string's constructors have no bodies: each has a static twin that returns the string.
  if (owner === builder.system.string)
    return callMethod(frame, methodNamed(owner, memberKey(method).replace('.ctor', 'Ctor')), args);
  if (!owner.isValueType) {
    const factory = builder.environment.factoryFor(method, builder.site);
    if (factory) return callMethod(frame, factory, args);
    const object = builder.allocate(owner);
    callMethod(frame, method, [object, ...args]);
    return object;
  }
  const address = builder.code.addSlot(sizeOf(owner));
  builder.clear(owner, address);
  callMethod(frame, method, [scalar(address, PRIVATE), ...args]);
  const value = builder.read(owner, address);
  return value.kind === 'memory' ? { ...value, isCopy: true } : value;
}

export const CONSTRUCTION_HANDLERS: Record<string, Handler> = {
  newobj: (frame, { operand }) => {
    const method = frame.methodOperand(operand);
    frame.settleStack();
    const result = construct(frame, method, frame.popMany(method.signature.parameters.length));
    if (result) frame.push(result);
  },
};
