// `RuntimeHelpers.GetHashCode`. An object does not move, so its hash comes from the address where it was made, and
// compiled code works it out. An object that other nodes know must have one hash on all of them, which only the cluster
// can say. Those answers are kept in a direct-mapped cache.

import { formOf, toInt32 } from '../ir/address.ts';
import { int32, loadIn, not, operate, select } from '../ir/expressions.ts';
import { helperCall } from '../ir/helpers.ts';
import { scalar } from '../ir/import/values.ts';
import { Global, HASH_CACHE, HASH_CACHE_ENTRIES, HashEntry } from '../ir/memory-map.ts';
import { Form } from '../types/object-layout.ts';
import { expand } from './implementations.ts';
import type { Memory } from './memory.ts';
import type { Vm } from './vm.ts';

const MULTIPLIER = 0x9e3779b1;
const NODE_SHIFT = 24;
const ENTRY_MASK = (HASH_CACHE_ENTRIES - 1) * HashEntry.size;

/** It has 26 bits, as .NET's does, and is never 0. */
export const addressHash = (node: number, object: number): number =>
  Math.imul((object >>> 4) ^ (node << NODE_SHIFT), MULTIPLIER) >>> 6 || 1;

export const identityHash = expand((builder, [value]) => {
  const object = builder.atom(builder.expressionOf(value));
  const bits = builder.capture(toInt32(object));
  const node = operate('i32.shl', loadIn('runtime', 'i32', int32(Global.node)), int32(NODE_SHIFT));
  const seed = operate('i32.xor', operate('i32.shr_u', bits, int32(4)), node);
  const mixed = builder.capture(operate('i32.shr_u', operate('i32.mul', seed, int32(MULTIPLIER)), int32(6)));
  const own = select(not(object), int32(0), operate('i32.or', mixed, not(mixed)));
  const isKnown = builder.capture(operate('i32.and', formOf(object), int32(Form.shared | Form.constant)));
  const entry = builder.capture(operate('i32.and', bits, int32(ENTRY_MASK)));
  const hash = builder.code.addVariable('i32');
  const cached = loadIn('runtime', 'i32', entry, HASH_CACHE + HashEntry.hash);
  builder.emit({ kind: 'assign', target: hash, value: select(isKnown, cached, own) });
  const isMiss = operate('i32.ne', loadIn('runtime', 'ref', entry, HASH_CACHE + HashEntry.object), object);
  builder.guard([isKnown, isMiss], helperCall(builder.site, 'identityHash', [object], hash));
  return scalar(hash);
});

export function lookUpHash({ cluster, memory }: Vm, object: number): number {
  const hash = cluster.isDistributed ? cluster.shared.identityHash(object) : addressHash(cluster.self, object);
  memory.setPointer(HASH_CACHE + (object & ENTRY_MASK) + HashEntry.object, object);
  memory.setWord(HASH_CACHE + (object & ENTRY_MASK) + HashEntry.hash, hash);
  return hash;
}

/** For a shared object that has been collected, since another may get its address. */
export function forgetHash(memory: Memory, object: number): void {
  memory.setPointer(HASH_CACHE + (object & ENTRY_MASK) + HashEntry.object, 0);
}
