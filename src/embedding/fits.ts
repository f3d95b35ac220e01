// A fit is a recipe for a .NET value, and the cost of choosing it. These are the ones that hold no other argument.

import { ElementType } from '../metadata/flags.ts';
import type { Steps } from '../runtime/steps.ts';
import type { Vm } from '../runtime/vm.ts';
import { methodNamed } from '../types/lookup.ts';
import type { Method } from '../types/members.ts';
import type { Type } from '../types/type.ts';
import { invoke, newScalar, newString, type Scalar } from './boxes.ts';
import { DateTimeKind, isWideInteger, TICKS_PER_MS, UNIX_EPOCH_MS } from './kinds.ts';
import { Cost, isWhole } from './scalars.ts';

export interface Builder {
  readonly vm: Vm;
  /** The box of the `CancellationToken` that stands for one of the call's signals. */
  tokenFor(signal: number): Steps<number>;
}

export interface Fit {
  readonly cost: number;
  build(builder: Builder): number | Steps<number>;
}

const LAST_YEAR = 9999;

export const NULL: Fit = { cost: Cost.exact, build: () => 0 };

export const costlier = ({ cost, build }: Fit, extra: number): Fit => ({ cost: cost + extra, build });
export const worstOf = (fits: readonly Fit[]): number => fits.reduce((worst, { cost }) => Math.max(worst, cost), 0);

export function* buildAll(builder: Builder, fits: readonly Fit[]): Steps<number[]> {
  const objects: number[] = [];
  for (const fit of fits) {
    const built = fit.build(builder);
    objects.push(typeof built === 'number' ? built : yield* built);
  }
  return objects;
}

/** What a constructor or a static method makes of some arguments. */
export const madeBy = (method: Method, cost: number, ...parts: readonly Fit[]): Fit => ({
  cost: cost + worstOf(parts),
  *build(builder) {
    return yield* invoke(builder.vm, method, ...(yield* buildAll(builder, parts)));
  },
});

export const scalar = (type: Type, value: Scalar, cost: number = Cost.exact): Fit => ({
  cost,
  build: ({ vm }) => newScalar(vm, type, value),
});
export const text = (value: string): Fit => ({ cost: Cost.exact, build: ({ vm }) => newString(vm, value) });

export function parsed(type: Type, value: string, cost: number): Fit {
  const culture = madeBy(methodNamed(type.system.core('System.Globalization.CultureInfo'), 'get_InvariantCulture'), 0);
  return madeBy(methodNamed(type, 'Parse(String, IFormatProvider)'), cost, text(value), culture);
}

export function fitDate(type: Type, date: Date): Fit | undefined {
  const { system } = type;
  const year = date.getUTCFullYear();
  if (!(year >= 1 && year <= LAST_YEAR)) return undefined;
  const dateTime = madeBy(
    methodNamed(system.core('System.DateTime'), '.ctor(Int64, DateTimeKind)'),
    Cost.exact,
    scalar(system.primitive(ElementType.i8), (BigInt(date.getTime()) + UNIX_EPOCH_MS) * TICKS_PER_MS),
    scalar(system.core('System.DateTimeKind'), DateTimeKind.utc),
  );
  if (type.is('System.DateTimeOffset')) return madeBy(methodNamed(type, '.ctor(DateTime)'), Cost.near, dateTime);
  return type.is('System.DateTime') ? dateTime : undefined;
}

/** For a `decimal`, or an integer of more than 64 bits. */
export function fitWideNumber(type: Type, value: Scalar): Fit | undefined {
  const isDecimal = type.is('System.Decimal');
  if (isWhole(value) && (isDecimal || isWideInteger(type)))
    return parsed(type, `${value}`, Cost.far - (isDecimal ? 1 : 2));
  if (!isDecimal) return undefined;
  return madeBy(methodNamed(type, '.ctor(Double)'), Cost.far, scalar(type.system.primitive(ElementType.r8), value));
}
