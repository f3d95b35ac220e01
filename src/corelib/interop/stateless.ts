// The native functions that are known to keep no state, so that any node may call them.

import { basename } from 'node:path';

/** `lgamma` and `gamma` set `signgam`, and the `fe` functions are the rounding mode's. */
const MATH_WITH_STATE = /^(l?gamma[fl]?$|fe[a-z]+(except|round|env|flag|mode))/;
const C_WITHOUT_STATE = /^(mem(cmp|cpy|move|set)|str(len|nlen|cmp|ncmp)|l{0,2}abs|ffs(ll?)?)$/;

export function isKnownToBeStateless(library: string, entryPoint: string): boolean {
  const [, name] = /^(?:lib)?([mc])(?:\.so(?:\.6)?)?$/.exec(basename(library)) ?? [];
  return name === 'm' ? !MATH_WITH_STATE.test(entryPoint) : name === 'c' && C_WITHOUT_STATE.test(entryPoint);
}
