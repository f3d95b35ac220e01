// The C library's mathematical functions.
//
// .NET calls the system's. V8 has its own, which differ from glibc's in the last bit for 3% to 48% of arguments,
// depending on the function. So we call the system's too.

import type { PureFunction } from '../ir/nodes.ts';
import { declarePureFunction, pureFunction } from '../ir/pure-functions.ts';

type Numeric = (...operands: number[]) => number;

/** musl answers to glibc's name. */
const LIBRARY = process.platform === 'darwin' ? 'libSystem.B.dylib' : 'libm.so.6';

function fromSystem(name: string, type: 'f32' | 'f64', arity: number): Numeric {
  const signature = { arguments: new Array(arity).fill(type), return: type };
  return process.getBuiltinModule('node:ffi').dlopen(LIBRARY, { [name]: signature }).functions[name] as Numeric;
}

const UNARY = 'acos acosh asin asinh atan atanh cbrt cos cosh exp log log10 log2 sin sinh tan tanh'.split(' ');
const ARITIES: Record<string, number> = {
  ...Object.fromEntries(UNARY.map((name) => [name, 1])),
  atan2: 2,
  pow: 2,
  fma: 3,
};

const symbolOf = (name: string, type: 'f32' | 'f64'): string => (type === 'f32' ? `${name}f` : name);

for (const [name, arity] of Object.entries(ARITIES)) {
  for (const type of ['f32', 'f64'] as const) {
    const symbol = symbolOf(name, type);
    declarePureFunction(symbol, () => fromSystem(symbol, type, arity));
  }
}

export const cMathFunction = (name: string, type: 'f32' | 'f64'): PureFunction => pureFunction(symbolOf(name, type));
