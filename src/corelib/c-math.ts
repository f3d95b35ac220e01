// The C library's mathematical functions.
//
// .NET calls the system's. V8 has its own, which differ from glibc's in the last bit for 3% to 48% of arguments,
// depending on the function. So we call the system's too.

import type { PureFunction } from '../ir/nodes.ts';
import { declarePureFunction, pureFunction } from '../ir/pure-functions.ts';

type Numeric = (...operands: number[]) => number;

/** musl answers to glibc's name. */
const LIBRARY = process.platform === 'darwin' ? 'libSystem.B.dylib' : 'libm.so.6';

function load(name: string, type: 'f32' | 'f64', arity: number): Numeric {
  const signature = { arguments: new Array(arity).fill(type), return: type };
  return process.getBuiltinModule('node:ffi').dlopen(LIBRARY, { [name]: signature }).functions[name] as Numeric;
}

const doubles = new Float64Array(1);
const singles = new Float32Array(doubles.buffer);

/** The double whose low half is the float, and whose high half is zero. */
function asLowHalf(single: number): number {
  doubles[0] = 0;
  singles[0] = single;
  return doubles[0];
}

/**
 * `node:ffi` calls a function of doubles fifteen times faster than one of floats. A float is passed and returned in the
 * low half of the register that a double would take, so it can travel as part of one. The result's high half is
 * arbitrary, and JavaScript may change the bits of a NaN.
 */
function fromSystem(name: string, type: 'f32' | 'f64', arity: number): Numeric {
  const declared = load(name, type, arity);
  if (type === 'f64' || arity > 2) return declared;
  const onDoubles = load(name, 'f64', 2);
  return (first, second = 0) => {
    doubles[0] = onDoubles(asLowHalf(first), asLowHalf(second));
    if (!Number.isNaN(doubles[0])) return singles[0];
    return arity === 1 ? declared(first) : declared(first, second);
  };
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
