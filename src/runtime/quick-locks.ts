// Locks that compiled code takes and leaves by itself.
//
// A node's threads take turns, so nobody can want a lock while its owner keeps running. Taking a free one only adds
// the object to a short list. When the thread gives way, or does anything else with a monitor, `Monitors` makes real
// ones for that list. A lock whose home is another node is never quick, since its uses are counted for the partitioner.

import { formOf } from '../ir/address.ts';
import { int32, loadIn, NULL, not, operate, select } from '../ir/expressions.ts';
import { helperCall } from '../ir/helpers.ts';
import type { Builder } from '../ir/import/builder.ts';
import { scalar } from '../ir/import/values.ts';
import { Global, MAX_QUICK_LOCKS } from '../ir/memory-map.ts';
import type { Expression } from '../ir/nodes.ts';
import { Form, Header, REFERENCE_SIZE } from '../types/object-layout.ts';
import { expand } from './implementations.ts';

const either = (...conditions: Expression[]): Expression =>
  conditions.reduce((left, right) => operate('i32.or', left, right));
const entryAt = (count: Expression): Expression => operate('i32.shl', count, int32(3));
const readCount = (builder: Builder): Expression =>
  builder.capture(loadIn('runtime', 'i32', int32(Global.quickLockCount)));

/** Takes the lock unless that needs the runtime, and gives whether it does. */
function enterUnlessSlow(builder: Builder, object: Expression): Expression {
  const count = readCount(builder);
  const isSlow = builder.capture(
    either(
      not(object),
      loadIn('form', 'u8', object, Header.lock),
      operate('i32.and', formOf(object), int32(Form.named | Form.away)),
      operate('i32.eq', count, int32(MAX_QUICK_LOCKS)),
    ),
  );
  builder.store('ref', entryAt(count), Global.quickLocks, object, 'runtime');
  builder.store('i32', int32(Global.quickLockCount), 0, operate('i32.add', count, not(isSlow)), 'runtime');
  return isSlow;
}

export const enterQuickly = expand((builder, [value]) => {
  const object = builder.atom(builder.expressionOf(value));
  builder.guard([enterUnlessSlow(builder, object)], helperCall(builder.site, 'enterMonitor', [object]));
  return undefined;
});

/** `EnterHelperResult`. */
const EnterResult = { entered: 1, useSlowPath: 2 } as const;

/** It leaves a null object and a bad timeout to the slow path, which refuses them. */
export const tryEnterQuickly = expand((builder, [value, timeout]) => {
  const isBad = operate('i32.lt_s', builder.expressionOf(timeout), int32(-1));
  const isSlow = enterUnlessSlow(builder, builder.capture(select(isBad, NULL, builder.expressionOf(value))));
  return scalar(select(isSlow, int32(EnterResult.useSlowPath), int32(EnterResult.entered)));
});

export const exitQuickly = expand((builder, [value]) => {
  const object = builder.atom(builder.expressionOf(value));
  const count = readCount(builder);
  // If the list is empty, this reads its count, which is no object.
  const innermost = loadIn('runtime', 'ref', entryAt(count), Global.quickLocks - REFERENCE_SIZE);
  const isSlow = builder.capture(either(not(object), operate('i32.ne', innermost, object)));
  builder.store('i32', int32(Global.quickLockCount), 0, operate('i32.sub', count, not(isSlow)), 'runtime');
  builder.store('i32', int32(Global.releaseOwed), 0, int32(1), 'runtime');
  builder.guard([isSlow], helperCall(builder.site, 'exitMonitor', [object]));
  return undefined;
});
