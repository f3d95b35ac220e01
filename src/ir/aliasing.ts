// Which statements may change what a load reads.

import { STORAGE_SIZES, type Storage } from '../types/layout.ts';
import type { Load, Region, Statement, Store } from './nodes.ts';
import { isSame } from './traversal.ts';

/** A program that wrote less than a whole reference over one would break .NET's collector too. */
const MAY_REPLACE_REFERENCE: ReadonlySet<Storage> = new Set(['ref', 'i64', 'v128']);

/** Whether a program's own stores can reach the region. */
export const isWritable = (region: Region): boolean => region === 'field' || region === 'element' || region === 'any';

const overlap = (store: Store, load: Load): boolean =>
  store.offset < load.offset + STORAGE_SIZES[load.storage] && load.offset < store.offset + STORAGE_SIZES[store.storage];

function mayAlias(store: Store, load: Load): boolean {
  if (!isWritable(store.region) || !isWritable(load.region))
    return store.region === 'runtime' && load.region === 'runtime';
  if (isSame(store.address, load.address)) return overlap(store, load);
  if (load.storage === 'ref' && !MAY_REPLACE_REFERENCE.has(store.storage)) return false;
  if (store.address.kind === 'slot' && load.address.kind === 'slot') return store.address.slot === load.address.slot;
  if (store.region === 'any') return load.region === 'any' || store.address.kind !== 'slot';
  if (load.region === 'any') return load.address.kind !== 'slot';
  return store.region === load.region && (load.region === 'element' || overlap(store, load));
}

/** It answers for the statement's own stores, and not for what it calls. */
export function mayOverwrite(statement: Statement, load: Load): boolean {
  if (statement.kind === 'store') return mayAlias(statement, load);
  return (statement.kind === 'copy' || statement.kind === 'fill') && isWritable(load.region);
}
