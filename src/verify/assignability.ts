// Whether a value can go where a type is wanted. There are two questions: whether compiled code can convert it at
// all, which decides validity, and whether that is type-safe (ECMA-335 III.1.8.1.2.3), which decides verifiability.

import { ElementType, GenericParameterFlags } from '../metadata/flags.ts';
import { canCastOpen, constraintsOf } from '../types/constraints.ts';
import type { Type } from '../types/type.ts';
import { constantOf, haveOneSize, isWord, type StackType } from './stack-types.ts';

/** Signed and unsigned integers of one size are one verification type. */
const VERIFICATION_CODES = new Map<number, number>([
  [ElementType.boolean, ElementType.i1],
  [ElementType.u1, ElementType.i1],
  [ElementType.char, ElementType.i2],
  [ElementType.u2, ElementType.i2],
  [ElementType.u4, ElementType.i4],
  [ElementType.u8, ElementType.i8],
  [ElementType.nativeUnsigned, ElementType.nativeInt],
  [ElementType.pointer, ElementType.nativeInt],
  [ElementType.functionPointer, ElementType.nativeInt],
]);

/** A generic parameter may turn out to be anything. Each instantiation is verified when it is compiled. */
export function canConvert(value: StackType, wanted: StackType): boolean {
  if (value.kind === 'parameter' || wanted.kind === 'parameter') return true;
  if (value.kind === 'struct' && wanted.kind === 'struct') return haveOneSize(value.type, wanted.type);
  return value.kind === wanted.kind || (isWord(value) && isWord(wanted));
}

/** In a variable or a result, .NET takes a literal zero or null as the default of any type. Emitters rely on it. */
export const canStore = (value: StackType, wanted: StackType): boolean =>
  constantOf(value) === 0 || canConvert(value, wanted);

/** .NET is stricter with an argument than with a store. These are the words that it refuses, by what is wanted. */
const REFUSED_ARGUMENTS: Partial<Record<StackType['kind'], readonly StackType['kind'][]>> = {
  int32: ['object', 'byRef'],
  int64: ['object'],
  nativeInt: ['object'],
  byRef: ['int32'],
  object: ['int32', 'int64', 'nativeInt', 'byRef'],
};

export const canPass = (value: StackType, wanted: StackType): boolean =>
  canConvert(value, wanted) && !REFUSED_ARGUMENTS[wanted.kind]?.includes(value.kind);

function verificationType(type: Type): Type {
  const code = VERIFICATION_CODES.get(type.underlying.code);
  return code === undefined ? type.underlying : type.system.primitive(code);
}

export const areEquivalent = (left: Type, right: Type): boolean => verificationType(left) === verificationType(right);

/** Also true of a generic parameter whose constraints make it a class. */
export function isSurelyReference(type: Type, seen: readonly Type[] = []): boolean {
  const { parameter, system } = type;
  if (!parameter || seen.includes(type)) return type.isReference;
  if (parameter.flags & GenericParameterFlags.referenceType) return true;
  const admitsStructs = (bound: Type): boolean =>
    bound.isInterface || bound === system.object || bound.is('System.ValueType') || bound.is('System.Enum');
  return constraintsOf(parameter).some((bound) => !admitsStructs(bound) && isSurelyReference(bound, [...seen, type]));
}

/** Whether an object of class `source`, or a box of it, is a `target`. */
export function isSubtype(source: Type, target: Type): boolean {
  if (canCastOpen(source, target)) return true;
  // Variance over generic parameters, which casts at run time never meet.
  if (source.isArray && target.isArray) return source.rank === target.rank && canHold(target.element, source.element);
  const [argument] = target.typeArguments;
  if (source.kind === 'vector' && target.isInterface && target.typeArguments.length === 1) {
    const ofObjects = source.system.vector(source.system.object);
    if (ofObjects.interfaces.some((each) => each.definition === target.definition))
      return canHold(argument, source.element);
  }
  const bounds = source.parameter ? constraintsOf(source.parameter) : [source];
  return bounds.some((bound) => [bound, ...bound.interfaces].some((each) => isOpenVariant(each, target)));
}

function isOpenVariant(source: Type, target: Type): boolean {
  if (!source.definition || source.definition !== target.definition || !(source.isOpen || target.isOpen)) return false;
  return source.definition.genericParameters.every(({ flags }, index) => {
    const [from, to] = [source.typeArguments[index], target.typeArguments[index]];
    if (flags & GenericParameterFlags.covariant) return canHold(to, from);
    return flags & GenericParameterFlags.contravariant ? canHold(from, to) : from === to;
  });
}

/** Whether what a location of type `content` holds can be copied, as it is, to one of type `location`. */
export const canHold = (location: Type, content: Type): boolean =>
  areEquivalent(location, content) || (isSurelyReference(content) && isSubtype(content, location));

export function isAssignable(value: StackType, wanted: StackType): boolean {
  switch (wanted.kind) {
    case 'int32':
    case 'nativeInt':
      return value.kind === 'int32' || value.kind === 'nativeInt';
    case 'object':
      if (value.kind === 'parameter') return canHold(wanted.types[0], value.type);
      return value.kind === 'object' && value.types.every((type) => isSubtype(type, wanted.types[0]));
    case 'byRef':
      return value.kind === 'byRef' && !!value.type && !!wanted.type && areEquivalent(value.type, wanted.type);
    case 'parameter':
      if (value.kind === 'object')
        return isSurelyReference(wanted.type) && value.types.every((type) => isSubtype(type, wanted.type));
      return value.kind === 'parameter' && canHold(wanted.type, value.type);
    case 'struct':
      return value.kind === 'struct' && value.type === wanted.type;
    default:
      return value.kind === wanted.kind;
  }
}

/** Whether the standard lets two paths bring these to one place. */
export function canMerge(known: StackType, arriving: StackType): boolean {
  if (known.kind === 'object' && arriving.kind === 'object') return true;
  return known.kind === 'conflict' || arriving.kind === 'conflict' || isAssignable(arriving, known);
}
