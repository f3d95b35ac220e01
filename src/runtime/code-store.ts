// Finds where this process keeps compiled code.

import { Store } from '../jit/cache/store.ts';

/** bin/bundle-cache.js supplies it. It is absent when the sources are run as they are. */
declare const __engine: { readonly digest: string; readonly cacheFolder: string | undefined } | undefined;

const DEFAULT_LIMIT_MB = 256;

export interface CodeStore {
  readonly store: Store;
  /** A digest of all of ilmesh's sources, and of the engine's version. */
  readonly version: string;
}

export function openCodeStore(): CodeStore | undefined {
  if (typeof __engine === 'undefined' || __engine.cacheFolder === undefined) return undefined;
  const chosenMb = Number(process.env.ILMESH_CACHE_MB);
  const store = new Store(__engine.cacheFolder, (chosenMb > 0 ? chosenMb : DEFAULT_LIMIT_MB) * 2 ** 20);
  process.on('exit', () => store.close());
  return { store, version: __engine.digest };
}
