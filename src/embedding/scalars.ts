// Fits a JavaScript value to a primitive type or an enum. Nothing is cut or wrapped round; only `float` rounds.

import { ElementType } from '../metadata/flags.ts';
import { sizeOf } from '../types/layout.ts';
import type { Type } from '../types/type.ts';
import type { Scalar } from './boxes.ts';
import { enumValues } from './public-members.ts';

/** How well a value fits a parameter. Of several overloads, the one with the lowest sum is called. */
export const Cost = { exact: 0, near: 1, far: 20, anyObject: 30 } as const;

export interface ScalarFit {
  readonly scalar: Scalar;
  readonly cost: number;
}

const { i1, u1, i2, u2, i4, u4, i8, u8, nativeInt, nativeUnsigned, r4, r8 } = ElementType;
const UNSIGNED: readonly number[] = [u1, u2, u4, u8, nativeUnsigned];

/** The types that each kind of number fits, best first. */
const PREFERENCES: Readonly<Record<'whole' | 'fraction' | 'bigint', readonly number[]>> = {
  whole: [i4, i8, r8, u4, u8, nativeInt, nativeUnsigned, i2, u2, u1, i1, r4],
  fraction: [r8, r4],
  bigint: [i8, u8, nativeInt, nativeUnsigned, i4, u4, i2, u2, u1, i1],
};

/** A number above 2^53 may not be the integer that its author meant, so it is not whole. */
export const isWhole = (value: unknown): value is Scalar => typeof value === 'bigint' || Number.isSafeInteger(value);

function fitNumber(type: Type, value: Scalar): ScalarFit | undefined {
  const cost = PREFERENCES[typeof value === 'bigint' ? 'bigint' : isWhole(value) ? 'whole' : 'fraction'].indexOf(
    type.code,
  );
  if (cost < 0) return undefined;
  if (type.code === r4 || type.code === r8) return { scalar: value, cost };
  const bits = 8 * sizeOf(type);
  const isUnsigned = UNSIGNED.includes(type.code);
  const limit = 2 ** (isUnsigned ? bits : bits - 1);
  if (value >= limit || value < (isUnsigned ? 0 : -limit)) return undefined;
  return { scalar: bits === 64 ? BigInt(value) : Number(value), cost };
}

/** A name, or for flags several with commas between. */
function valueOfNames(type: Type, text: string): bigint | undefined {
  const values = enumValues(type);
  const parts = text.split(',').map((name) => values.get(name.trim()));
  return parts.includes(undefined) ? undefined : (parts as bigint[]).reduce((all, part) => all | part);
}

export function fitScalar(type: Type, value: unknown): ScalarFit | undefined {
  if (type.isEnum) {
    const number = typeof value === 'string' ? valueOfNames(type, value) : value;
    const fit = isWhole(number) ? fitNumber(type.underlying, number) : undefined;
    return fit && { scalar: fit.scalar, cost: Cost.far };
  }
  if (typeof value === 'number' || typeof value === 'bigint') return fitNumber(type, value);
  if (type.code === ElementType.boolean && typeof value === 'boolean')
    return { scalar: Number(value), cost: Cost.exact };
  if (type.code === ElementType.char && typeof value === 'string' && value.length === 1)
    return { scalar: value.charCodeAt(0), cost: Cost.near };
  return undefined;
}
