// Type compatibility, after ECMA-335 I.8.7.

import { ElementType, GenericParameterFlags, TypeFlags } from '../metadata/flags.ts';
import type { Type } from './type.ts';

const SIGNED_TWINS = new Map<number, number>([
  [ElementType.u1, ElementType.i1],
  [ElementType.u2, ElementType.i2],
  [ElementType.u4, ElementType.i4],
  [ElementType.u8, ElementType.i8],
  [ElementType.nativeUnsigned, ElementType.nativeInt],
]);

/** Variance can make the question recur without end; .NET answers no. */
const MAX_DEPTH = 32;
/** With several variant interfaces at each level, the depth alone would allow 2³² steps and more. */
const MAX_STEPS = 100_000;

let stepsLeft = MAX_STEPS;

/** Whether an object whose exact type is `source` can be cast to `target`. */
export function canCast(source: Type, target: Type, depth = 0): boolean {
  if (source === target) return true;
  if (depth === 0) stepsLeft = MAX_STEPS;
  else if (depth > MAX_DEPTH || stepsLeft-- <= 0) return false;
  if (target.isInterface) {
    if (source.kind === 'vector' && target.typeArguments.length === 1) {
      const isListed = source.interfaces.some((each) => each.definition === target.definition);
      return isListed && elementsAgree(source.element, target.typeArguments[0], depth);
    }
    return variantOf(source, target, depth) || source.interfaces.some((each) => variantOf(each, target, depth));
  }
  if (target.isArray) {
    const shapesAgree =
      source.isArray && source.rank === target.rank && (target.kind === 'array' || source.kind === 'vector');
    return shapesAgree && elementsAgree(source.element, target.element, depth);
  }
  if (source.isInterface) return target === source.system.object;
  for (let type: Type | undefined = source; type; type = type.base) {
    if (variantOf(type, target, depth)) return true;
  }
  return false;
}

/** Whether `source` is `target`, or differs from it only as the variance of its parameters allows. */
export function isVariantOf(source: Type, target: Type): boolean {
  stepsLeft = MAX_STEPS;
  return variantOf(source, target, 0);
}

function variantOf(source: Type, target: Type, depth: number): boolean {
  if (source === target) return true;
  const { definition } = source;
  if (!definition || definition !== target.definition) return false;
  return definition.genericParameters.every(({ flags }, index) => {
    const from = source.typeArguments[index];
    const to = target.typeArguments[index];
    if (from === to) return true;
    if (flags & GenericParameterFlags.covariant) return from.isReference && canCast(from, to, depth + 1);
    return (flags & GenericParameterFlags.contravariant) !== 0 && to.isReference && canCast(to, from, depth + 1);
  });
}

/** Whether a box of `source` can be unboxed as `target`: an enum and its integer type stand for each other. */
export const canUnbox = (source: Type, target: Type): boolean => source.underlying === target.underlying;

/** Whether only objects of exactly this type can be cast to it. */
export function hasNoSubtypes(type: Type): boolean {
  if (type.isArray) {
    const { element } = type;
    return type.kind === 'vector' && (element.isReference ? hasNoSubtypes(element) : !element.underlying.isPrimitive);
  }
  const variance = GenericParameterFlags.covariant | GenericParameterFlags.contravariant;
  return type.hasFlag(TypeFlags.sealed) && !type.definition?.genericParameters.some(({ flags }) => flags & variance);
}

function elementsAgree(source: Type, target: Type, depth: number): boolean {
  if (source === target) return true;
  if (source.isReference) return canCast(source, target, depth + 1);
  const reduce = ({ underlying }: Type): number => SIGNED_TWINS.get(underlying.code) ?? underlying.code;
  return source.underlying.isPrimitive && reduce(source) === reduce(target);
}
