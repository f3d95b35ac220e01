// The host's pure functions that every run has under the same name. Code that imports only these can be cached.

import type { PureFunction } from './nodes.ts';

const declared = new Map<string, PureFunction>();

/** `load` is called when code first needs the function. */
export function declarePureFunction(name: string, load: () => PureFunction['run']): void {
  let run: PureFunction['run'] | undefined;
  declared.set(name, {
    name,
    get run() {
      run ??= load();
      return run;
    },
  });
}

export const isDeclaredPure = (name: string): boolean => declared.has(name);

export const pureFunction = (name: string): PureFunction => declared.get(name) as PureFunction;
