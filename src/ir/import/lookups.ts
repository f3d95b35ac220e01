// Questions about an object's class that are answered at run time, through the cache in its method table.

import { canCast, hasNoSubtypes } from '../../types/casting.ts';
import type { Method } from '../../types/members.ts';
import type { Type } from '../../types/type.ts';
import { methodTableOf, typeHandle } from '../address.ts';
import { int32, linked, load, not, operate } from '../expressions.ts';
import { helperCall } from '../helpers.ts';
import { MethodTable, TYPE_CACHE_ENTRIES } from '../memory-map.ts';
import type { Expression } from '../nodes.ts';
import type { Builder } from './builder.ts';
import { isNonNull, type Scalar } from './values.ts';

/** Where a method table keeps the answer to a selector, counting from `MethodTable.cache`. */
export const cacheEntry = (methodTable: Expression, selector: Expression): Expression =>
  operate(
    'i32.add',
    methodTable,
    operate('i32.shl', operate('i32.and', selector, int32(TYPE_CACHE_ENTRIES - 1)), int32(3)),
  );

export const lookUp = (builder: Builder, object: Expression, selector: Expression): Expression =>
  lookUpIn(builder, builder.capture(methodTableOf(object)), selector);

export function lookUpIn(builder: Builder, methodTable: Expression, selector: Expression): Expression {
  const entry = builder.capture(cacheEntry(methodTable, selector));
  const answer = builder.capture(load('i32', entry, MethodTable.cache + 4));
  const isMiss = operate('i32.ne', load('i32', entry, MethodTable.cache), selector);
  builder.guard([isMiss], helperCall(builder.site, 'lookUp', [methodTable, selector], answer));
  return answer;
}

/** The table slot of the method that a virtual call on the object reaches. */
export const virtualSlot = (builder: Builder, object: Expression, method: Method): Expression =>
  lookUp(builder, object, linked('i32', { to: 'methodSelector', subject: method }));

/** Whether an object, which must be an atom, can be cast to the type. Null can be cast to anything. */
export function isCastable(builder: Builder, object: Scalar, type: Type): Expression {
  const { expression, facts } = object;
  if (type === builder.system.object || (facts.isExact && facts.type && canCast(facts.type, type))) return int32(1);
  if (facts.isExact) return isNonNull(object) ? int32(0) : not(expression);
  if (!hasNoSubtypes(type)) return lookUp(builder, expression, linked('i32', { to: 'castSelector', subject: type }));
  const isSame = operate('i32.eq', methodTableOf(expression), typeHandle(type));
  return isNonNull(object) ? isSame : operate('i32.or', isSame, not(expression));
}
