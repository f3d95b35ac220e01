// The families of .NET types that have a form in JavaScript.

import { TypeFlags } from '../metadata/flags.ts';
import { shortTypeName } from '../types/names.ts';
import type { Type } from '../types/type.ts';

export const COLLECTIONS = 'System.Collections.Generic';

export const DateTimeKind = { utc: 1, local: 2 } as const;
export const TICKS_PER_MS = 10_000n;
/** From the year 1, where ticks start. */
export const UNIX_EPOCH_MS = 62_135_596_800_000n;

/** Structs that are strings in JavaScript, each with the format that its `Parse` reads back. */
const TEXT_FORMATS = new Map([
  ['System.Decimal', 'G'],
  ['System.Guid', 'D'],
  ['System.TimeSpan', 'c'],
  ['System.DateOnly', 'O'],
  ['System.TimeOnly', 'O'],
]);

const WIDE_INTEGERS = ['System.Numerics.BigInteger', 'System.Int128', 'System.UInt128'];

const frameworkName = ({ definition }: Type): string => (definition?.assembly.isFramework ? definition.fullName : '');

export const textFormatOf = (type: Type): string | undefined => TEXT_FORMATS.get(frameworkName(type));

export const isWideInteger = (type: Type): boolean => WIDE_INTEGERS.includes(frameworkName(type));

export const isSpan = (type: Type): boolean => /^System\.(ReadOnly)?Span`1$/.test(frameworkName(type));

export const isMemory = (type: Type): boolean => /^System\.(ReadOnly)?Memory`1$/.test(frameworkName(type));

export const isTuple = (type: Type): boolean =>
  /^System\.((Value)?Tuple`\d|Collections\.Generic\.KeyValuePair`2)$/.test(frameworkName(type));

/** A tuple's eighth part is a tuple of the rest. */
export const TUPLE_REST = 7;

/** The arguments of a generic interface of the framework that the type is or has. */
export const argumentsOfInterface = (type: Type, name: string): readonly Type[] | undefined =>
  [type, ...type.interfaces].find((each) => each.is(`${COLLECTIONS}.${name}`))?.typeArguments;

export const keyAndValueOf = (type: Type): readonly Type[] | undefined =>
  argumentsOfInterface(type, 'IDictionary`2') ?? argumentsOfInterface(type, 'IReadOnlyDictionary`2');

export const elementOf = (type: Type): Type | undefined => argumentsOfInterface(type, 'IEnumerable`1')?.[0];

/** Whether it can be an object or be put in a box. */
export const isBoxable = (type: Type): boolean => type.isReference || (type.isValueType && !type.isByRefLike);

/** Plain data: a struct, or a class that inherits from no class of the framework but `Object`. */
export function isRecord(type: Type): boolean {
  if (type.isValueType) return !type.isByRefLike && !type.isPrimitive && !type.is('System.Threading.CancellationToken');
  if (!type.definition || type.assembly.isFramework || !type.base) return false;
  return type.base === type.system.object || isRecord(type.base);
}

export const isAbstract = (type: Type): boolean => type.hasFlag(TypeFlags.abstract);

/** For messages: `List<Int32>`. */
export function readableName(type: Type): string {
  if (type.hasElement)
    return shortTypeName(type).replace(shortTypeName(type.element), () => readableName(type.element));
  const [name] = shortTypeName(type).split('`');
  return type.typeArguments.length > 0 ? `${name}<${type.typeArguments.map(readableName).join(', ')}>` : name;
}
