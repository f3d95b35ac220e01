// The check before a `calli`. Wasm traps on a call whose type is not exactly its function's, where x64 ignores much of
// the difference. So the call goes to the slot that `runtime/recast-calls.ts` gives for the pointer and the signature.

import type { Type } from '../../types/type.ts';
import { typeHandle } from '../address.ts';
import { int32, load, operate } from '../expressions.ts';
import { helperCall } from '../helpers.ts';
import { LOOKUP_CACHE, LOOKUP_CACHE_ENTRIES, LookupEntry } from '../memory-map.ts';
import type { Expression } from '../nodes.ts';
import type { Builder } from './builder.ts';

const ENTRY_MASK = (LOOKUP_CACHE_ENTRIES - 1) * LookupEntry.size;

/** The answers share the node's dispatch cache. A slot is below every method table, so the keys cannot collide. */
export const fittedEntryOf = (slot: number, signature: number): number =>
  LOOKUP_CACHE + ((slot * LookupEntry.size + signature) & ENTRY_MASK);

export function fittedSlot(
  builder: Builder,
  slot: Expression,
  parameters: readonly Type[],
  returnType: Type,
): Expression {
  const signature = typeHandle(builder.system.functionPointer({ hasThis: false, returnType, parameters }));
  const hash = operate('i32.add', operate('i32.mul', slot, int32(LookupEntry.size)), signature);
  const entry = builder.capture(operate('i32.and', hash, int32(ENTRY_MASK)));
  const field = (offset: number): Expression => load('i32', entry, LOOKUP_CACHE + offset);
  const answer = builder.capture(field(LookupEntry.answer));
  const isMiss = operate(
    'i32.or',
    operate('i32.ne', field(LookupEntry.methodTable), slot),
    operate('i32.ne', field(LookupEntry.selector), signature),
  );
  builder.guard([isMiss], helperCall(builder.site, 'fitCall', [slot, signature], answer));
  return answer;
}
