// An `IntPtr` may be a number or a pointer. It can be a pointer into an object only if the program has turned an address
// there into a number, so compiled code records where it does. `node/heap/pointers.ts` reads the record.

import { int32, operate } from '../expressions.ts';
import { EXPOSED, EXPOSED_SHIFT } from '../memory-map.ts';
import type { Expression } from '../nodes.ts';
import type { Builder } from './builder.ts';

/** The framework's other pointers last only as long as one of its calls. */
const GIVES_POINTERS = new Set(['UnsafeAddrOfPinnedArrayElement', 'Pin']);

/** For an operand that is about to be converted to a native integer. Returns what to convert. */
export function exposing(builder: Builder, value: Expression): Expression {
  const { assembly, name } = builder.site.method;
  if (value.type !== 'ref' || value.kind === 'slot' || (assembly.isFramework && !GIVES_POINTERS.has(name)))
    return value;
  const address = builder.atom(value);
  builder.store('u8', operate('i32.shr_u', address, int32(EXPOSED_SHIFT)), EXPOSED, int32(1), 'runtime');
  return address;
}
