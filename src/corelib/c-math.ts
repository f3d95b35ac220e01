// The C library's mathematical functions.
//
// .NET calls the system's. V8 has its own, which differ from glibc's in the last bit for 3% to 48% of arguments,
// depending on the function. So we call the system's too, and use V8's only where that cannot be loaded.

import type { PureFunction } from '../ir/nodes.ts';
import { declarePureFunction, pureFunction } from '../ir/pure-functions.ts';

type Numeric = (...operands: number[]) => number;

const LIBRARIES: Partial<Record<NodeJS.Platform, string>> = {
  linux: 'libm.so.6',
  darwin: 'libSystem.B.dylib',
  win32: 'ucrtbase.dll',
};

/** JavaScript's is NaN where the base is 1 or -1 and the exponent is not finite. */
const pow: Numeric = (base, exponent) =>
  base === 1 || (base === -1 && Math.abs(exponent) === Number.POSITIVE_INFINITY) ? 1 : base ** exponent;

/** Exact, by integer arithmetic, apart from results so small that they are subnormal. */
function fma(left: number, right: number, addend: number): number {
  const rough = left * right + addend;
  if (![left, right, addend].every((value) => Number.isFinite(value) && value !== 0)) return rough;
  const split = (value: number): [bigint, number] => {
    const exponent = Math.max(Math.floor(Math.log2(Math.abs(value))) - 54, -1074);
    return [BigInt(value * 2 ** (-exponent >> 1) * 2 ** (-exponent - (-exponent >> 1))), exponent];
  };
  const [[one, oneExponent], [other, otherExponent], [third, thirdExponent]] = [left, right, addend].map(split);
  const lowest = Math.min(oneExponent + otherExponent, thirdExponent);
  const sum =
    ((one * other) << BigInt(oneExponent + otherExponent - lowest)) + (third << BigInt(thirdExponent - lowest));
  const magnitude = sum < 0n ? -sum : sum;
  // What is shifted out is kept as one sticky bit, so that there is only one rounding.
  const excess = BigInt(Math.max(0, magnitude.toString(2).length - 64));
  const kept = (magnitude >> excess) | (magnitude & ((1n << excess) - 1n) ? 1n : 0n);
  const scale = lowest + Number(excess);
  return (sum < 0n ? -1 : 1) * Number(kept) * 2 ** (scale >> 1) * 2 ** (scale - (scale >> 1));
}

function fromSystem(name: string, type: 'f32' | 'f64', arity: number): Numeric | undefined {
  try {
    const ffi = process.getBuiltinModule('node:ffi');
    return ffi.dlopen(LIBRARIES[process.platform] ?? '', {
      [name]: { arguments: new Array(arity).fill(type), return: type },
    }).functions[name] as Numeric;
  } catch {
    return undefined;
  }
}

export function portableMathFunction(name: string): Numeric {
  return { pow, fma }[name] ?? (Math[name as keyof Math] as Numeric);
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
    declarePureFunction(symbol, () => fromSystem(symbol, type, arity) ?? portableMathFunction(name));
  }
}

export const cMathFunction = (name: string, type: 'f32' | 'f64'): PureFunction => pureFunction(symbolOf(name, type));
