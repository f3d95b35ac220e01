// Turns JavaScript values into .NET's. A value is first fitted to a type, which runs no managed code, so that every
// overload can be tried; only the best fit is then built.

import { inspect } from 'node:util';
import { ElementType } from '../metadata/flags.ts';
import type { Steps } from '../runtime/steps.ts';
import type { Vm } from '../runtime/vm.ts';
import { canCast } from '../types/casting.ts';
import { methodNamed } from '../types/lookup.ts';
import { Field, type Method } from '../types/members.ts';
import type { Type } from '../types/type.ts';
import {
  invoke,
  newArray,
  newObject,
  newScalar,
  newScalarArray,
  newString,
  SCALAR_VIEWS,
  type Scalar,
  writeField,
} from './boxes.ts';
import { SignalNumber } from './channel.ts';
import { Mismatch, type Path } from './errors.ts';
import {
  COLLECTIONS,
  DateTimeKind,
  elementOf,
  isAbstract,
  isMemory,
  isRecord,
  isSpan,
  isTuple,
  isWideInteger,
  keyAndValueOf,
  readableName,
  TICKS_PER_MS,
  TUPLE_REST,
  textFormatOf,
  UNIX_EPOCH_MS,
} from './kinds.ts';
import { type DataMember, dataMembers, type Parameter, parametersOf, publicMethods } from './public-members.ts';
import { Cost, fitScalar, isWhole } from './scalars.ts';

export interface Builder {
  readonly vm: Vm;
  /** The box of the `CancellationToken` that stands for one of the call's signals. */
  tokenFor(signal: number): Steps<number>;
}

export interface Fit {
  readonly cost: number;
  build(builder: Builder): number | Steps<number>;
}

type List = ArrayLike<unknown> & Iterable<unknown>;
type Fields = Readonly<Record<string, unknown>>;

const NULL: Fit = { cost: Cost.exact, build: () => 0 };

const isList = (value: unknown): value is List =>
  Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);
const isPlain = (value: unknown): value is Fields =>
  typeof value === 'object' && [Object.prototype, null].includes(Object.getPrototypeOf(value));

const costlier = ({ cost, build }: Fit, extra: number): Fit => ({ cost: cost + extra, build });
const worstOf = (fits: readonly Fit[]): number => fits.reduce((worst, { cost }) => Math.max(worst, cost), 0);

function mismatch(type: Type, value: unknown, path: Path): Mismatch {
  const shown =
    value instanceof SignalNumber
      ? 'an AbortSignal'
      : inspect(value, { depth: 0, maxArrayLength: 3, maxStringLength: 40, breakLength: Infinity });
  return path.mismatch(`is ${shown}, which does not fit ${readableName(type)}`);
}

export function* buildAll(builder: Builder, fits: readonly Fit[]): Steps<number[]> {
  const objects: number[] = [];
  for (const fit of fits) {
    const built = fit.build(builder);
    objects.push(typeof built === 'number' ? built : yield* built);
  }
  return objects;
}

/** What a constructor or a static method makes of some arguments. */
const madeBy = (method: Method, cost: number, ...parts: readonly Fit[]): Fit => ({
  cost: cost + worstOf(parts),
  *build(builder) {
    return yield* invoke(builder.vm, method, ...(yield* buildAll(builder, parts)));
  },
});

const scalar = (type: Type, value: Scalar, cost: number = Cost.exact): Fit => ({
  cost,
  build: ({ vm }) => newScalar(vm, type, value),
});
const text = (value: string): Fit => ({ cost: Cost.exact, build: ({ vm }) => newString(vm, value) });

function parsed(type: Type, value: string, cost: number): Fit {
  const culture = madeBy(methodNamed(type.system.core('System.Globalization.CultureInfo'), 'get_InvariantCulture'), 0);
  return madeBy(methodNamed(type, 'Parse(String, IFormatProvider)'), cost, text(value), culture);
}

function fitDate(type: Type, date: Date): Fit | undefined {
  const { system } = type;
  if (Number.isNaN(date.getTime())) return undefined;
  const dateTime = madeBy(
    methodNamed(system.core('System.DateTime'), '.ctor(Int64, DateTimeKind)'),
    Cost.exact,
    scalar(system.primitive(ElementType.i8), (BigInt(date.getTime()) + UNIX_EPOCH_MS) * TICKS_PER_MS),
    scalar(system.core('System.DateTimeKind'), DateTimeKind.utc),
  );
  if (type.is('System.DateTimeOffset')) return madeBy(methodNamed(type, '.ctor(DateTime)'), Cost.near, dateTime);
  return type.is('System.DateTime') ? dateTime : undefined;
}

function fitVector(element: Type, list: List, path: Path): Fit {
  const { length } = list;
  const View = SCALAR_VIEWS.get(element.code);
  if (View && list instanceof View && element.code !== ElementType.boolean)
    return { cost: Cost.exact, build: ({ vm }) => newScalarArray(vm, element, list) };
  // A typed array fits its own type best.
  const extra = Array.isArray(list) ? Cost.exact : Cost.near;
  if (!View) {
    const fits = Array.from(list, (item, index) => fit(element, item, path.to(index)));
    return {
      cost: extra + worstOf(fits),
      *build(builder) {
        return yield* newArray(builder.vm, element, yield* buildAll(builder, fits));
      },
    };
  }
  const scalars: Scalar[] = [];
  let cost = 0;
  for (let index = 0; index < length; index++) {
    const fitted = fitScalar(element, list[index]);
    if (!fitted) throw mismatch(element, list[index], path.to(index));
    scalars.push(fitted.scalar);
    cost = Math.max(cost, fitted.cost);
  }
  return { cost: extra + cost, build: ({ vm }) => newScalarArray(vm, element, scalars) };
}

/** The type itself if it can be made, or else the usual class that stands for it. */
function concrete(type: Type, names: readonly string[], typeArguments: readonly Type[]): Type | undefined {
  if (!isAbstract(type)) return type;
  return names
    .map((name) => type.system.core(`${COLLECTIONS}.${name}`, ...typeArguments))
    .find((each) => canCast(each, type));
}

/** The public constructor that takes only the array. */
const constructorFrom = (type: Type | undefined, array: Type): Method | undefined =>
  type &&
  publicMethods(type, '.ctor').find(
    ({ signature: { parameters } }) => parameters.length === 1 && canCast(array, parameters[0]),
  );

function fitCollection(type: Type, list: List, path: Path): Fit | undefined {
  if (type.kind === 'vector') return fitVector(type.element, list, path);
  if (isSpan(type)) return costlier(fitVector(type.typeArguments[0], list, path), Cost.near);
  const element = isMemory(type) ? type.typeArguments[0] : elementOf(type);
  if (!element || type === type.system.string) return undefined;
  const create = constructorFrom(concrete(type, ['List`1', 'HashSet`1'], [element]), type.system.vector(element));
  return create && madeBy(create, Cost.near + (type.isInterface ? 2 : 1), fitVector(element, list, path));
}

function fitTuple(type: Type, list: List, path: Path): Fit | undefined {
  const { typeArguments } = type;
  const items = Array.from(list);
  if (typeArguments.length > TUPLE_REST) items.push(items.splice(TUPLE_REST));
  if (items.length !== typeArguments.length) return undefined;
  const parts = typeArguments.map((part, index) => fit(part, items[index], path.to(index)));
  return madeBy(methodNamed(type, '.ctor'), Cost.far, ...parts);
}

/** The keys of a plain object are strings, which may stand for numbers. */
function keyFrom(type: Type, name: string): unknown {
  const isText = !type.isPrimitive || type.code === ElementType.char;
  return !isText && /^-?\d+$/.test(name) ? BigInt(name) : name;
}

function fitDictionary(type: Type, value: Map<unknown, unknown> | Fields, path: Path): Fit | undefined {
  const keyAndValue = keyAndValueOf(type);
  const made = keyAndValue && concrete(type, ['Dictionary`2'], keyAndValue);
  const create = made && publicMethods(made, '.ctor').find(({ signature }) => signature.parameters.length === 0);
  if (!create || !keyAndValue) return undefined;
  const [keyType, valueType] = keyAndValue;
  const add = methodNamed(type.system.core(`${COLLECTIONS}.IDictionary\`2`, ...keyAndValue), 'Add');
  const entries =
    value instanceof Map ? [...value] : Object.entries(value).map(([name, item]) => [keyFrom(keyType, name), item]);
  const parts = entries.flatMap(([key, item]) => [
    fit(keyType, key, path.to(`${key} (the key)`)),
    fit(valueType, item, path.to(`${key}`)),
  ]);
  return {
    cost: Cost.near + (type.isInterface ? 1 : 0) + worstOf(parts),
    *build(builder) {
      const dictionary = yield* invoke(builder.vm, create);
      const objects = yield* buildAll(builder, parts);
      for (let index = 0; index < objects.length; index += 2)
        yield* invoke(builder.vm, add, dictionary, objects[index], objects[index + 1]);
      return dictionary;
    },
  };
}

/** Without a constructor, a struct starts as zeros. Keys match names whatever their case. */
function fitRecordWith(type: Type, create: Method | undefined, value: Fields, path: Path): Fit {
  const unused = new Set(Object.keys(value).filter((key) => value[key] !== undefined));
  const take = (name: string): string | undefined => {
    const key = unused.has(name) ? name : [...unused].find((each) => each.toLowerCase() === name.toLowerCase());
    if (key !== undefined) unused.delete(key);
    return key;
  };
  const parameters = create ? parametersOf(create) : [];
  const args = parameters.map((parameter) => {
    const key = take(parameter.name);
    return fitParameter(parameter, key === undefined ? undefined : value[key], path.to(key ?? parameter.name));
  });
  const writes: [DataMember, Fit][] = [];
  for (const member of dataMembers(type)) {
    const key = take(member.name);
    // A member that cannot be set is passed over, so that a result can be passed back.
    if (key !== undefined && member.writer) writes.push([member, fit(member.type, value[key], path.to(key))]);
    else if (member.isRequired && !parameters.some(({ name }) => name.toLowerCase() === member.name.toLowerCase()))
      throw path.to(member.name).mismatch('is missing');
  }
  for (const key of unused) throw path.to(key).mismatch(`is not a member of ${readableName(type)}`);
  const values = writes.map(([, each]) => each);
  return {
    cost: worstOf([...args, ...values]),
    *build(builder) {
      const { vm } = builder;
      const record = create ? yield* invoke(vm, create, ...(yield* buildAll(builder, args))) : newObject(vm, type);
      for (const [index, object] of (yield* buildAll(builder, values)).entries()) {
        const { writer } = writes[index][0];
        yield* writer instanceof Field
          ? writeField(vm, writer, record, object)
          : invoke(vm, writer as Method, record, object);
      }
      return record;
    },
  };
}

/** It takes the constructor with the most parameters that the keys satisfy. */
function fitRecord(type: Type, value: Fields, path: Path): Fit | undefined {
  if (!isRecord(type) || isAbstract(type)) return undefined;
  const constructors = publicMethods(type, '.ctor').sort(
    (left, right) => right.signature.parameters.length - left.signature.parameters.length,
  );
  const candidates = type.isValueType ? [...constructors, undefined] : constructors;
  let failure: Mismatch | undefined;
  for (const create of candidates) {
    try {
      return fitRecordWith(type, create, value, path);
    } catch (error) {
      if (!(error instanceof Mismatch)) throw error;
      failure ??= error;
    }
  }
  if (failure) throw failure;
  return undefined;
}

/** What a value becomes where the parameter is `object`. */
function naturalType({ system }: Type, value: unknown): Type | undefined {
  const { object, string } = system;
  if (typeof value === 'string') return string;
  if (value instanceof Date) return system.core('System.DateTime');
  if (value instanceof Uint8Array) return system.vector(system.primitive(ElementType.u1));
  if (isList(value) || value instanceof Set) return system.vector(object);
  if (value instanceof Map || isPlain(value))
    return system.core(`${COLLECTIONS}.Dictionary\`2`, value instanceof Map ? object : string, object);
  const { boolean, i4, i8, r8 } = ElementType;
  const codes = typeof value === 'bigint' ? [i8] : [boolean, i4, r8];
  return codes.map((code) => system.primitive(code)).find((type) => fitScalar(type, value));
}

function fitString(type: Type, value: string, path: Path): Fit | undefined {
  if (type === type.system.string) return text(value);
  if (textFormatOf(type)) return parsed(type, value, Cost.far);
  const element =
    type.kind === 'vector' ? type.element : isSpan(type) || isMemory(type) ? type.typeArguments[0] : elementOf(type);
  if (element?.code !== ElementType.char) return undefined;
  const units = Uint16Array.from({ length: value.length }, (_, index) => value.charCodeAt(index));
  const characters = fitCollection(type, units, path);
  return characters && costlier(characters, 2 * Cost.near);
}

function fitNumber(type: Type, value: Scalar): Fit | undefined {
  const isDecimal = type.is('System.Decimal');
  if (isWhole(value) && (isDecimal || isWideInteger(type)))
    return parsed(type, `${value}`, Cost.far - (isDecimal ? 1 : 2));
  if (!isDecimal) return undefined;
  return madeBy(methodNamed(type, '.ctor(Double)'), Cost.far, scalar(type.system.primitive(ElementType.r8), value));
}

function tryFit(type: Type, value: unknown, path: Path): Fit | undefined {
  if (value === null || value === undefined) return type.isReference || type.isNullable ? NULL : undefined;
  if (type.isNullable) return costlier(fit(type.typeArguments[0], value, path), Cost.near / 2);
  if (type === type.system.object) {
    const natural = naturalType(type, value);
    return natural && { cost: Cost.anyObject, build: fit(natural, value, path).build };
  }
  if (type.isPrimitive || type.isEnum) {
    const fitted = fitScalar(type, value);
    return fitted && scalar(type, fitted.scalar, fitted.cost);
  }
  if (typeof value === 'string') return fitString(type, value, path);
  if (typeof value === 'number' || typeof value === 'bigint') return fitNumber(type, value);
  if (value instanceof Date) return fitDate(type, value);
  if (value instanceof SignalNumber && type.is('System.Threading.CancellationToken'))
    return { cost: Cost.exact, build: (builder) => builder.tokenFor(value.number) };
  if (value instanceof Set) return fitCollection(type, [...value], path);
  if (isList(value)) return isTuple(type) ? fitTuple(type, value, path) : fitCollection(type, value, path);
  if (value instanceof Map) return fitDictionary(type, value, path);
  if (!isPlain(value)) return undefined;
  return keyAndValueOf(type) ? fitDictionary(type, value, path) : fitRecord(type, value, path);
}

/** Throws a `Mismatch` that says where and why, if the value does not fit. */
export function fit(type: Type, value: unknown, path: Path): Fit {
  const fitted = tryFit(type, value, path);
  if (fitted) return fitted;
  throw mismatch(type, value, path);
}

/** Undefined stands for an argument that was left out. */
export function fitParameter(
  { type, isWritten, isOptional, defaultValue }: Parameter,
  value: unknown,
  path: Path,
): Fit {
  if (isWritten) throw path.mismatch('is a ref or out parameter, which is not supported');
  if (value !== undefined) return fit(type, value, path);
  if (!isOptional) throw path.mismatch('is missing');
  if (defaultValue !== undefined) return { cost: Cost.exact, build: fit(type, defaultValue, path).build };
  return type.isReference || type.isNullable || isSpan(type)
    ? NULL
    : { cost: Cost.exact, build: ({ vm }) => newObject(vm, type) };
}
