// Turns JavaScript values into .NET's. A value is first fitted to a type, which runs no managed code, so that every
// overload can be tried; only the best fit is then built.

import { inspect } from 'node:util';
import { ElementType } from '../metadata/flags.ts';
import { canCast } from '../types/casting.ts';
import { methodNamed } from '../types/lookup.ts';
import { Field, type Method } from '../types/members.ts';
import type { Type } from '../types/type.ts';
import { invoke, newArray, newObject, newScalarArray, SCALAR_VIEWS, type Scalar, writeField } from './boxes.ts';
import { SignalNumber } from './channel.ts';
import type { Mismatch, Path } from './errors.ts';
import {
  buildAll,
  costlier,
  type Fit,
  fitDate,
  fitWideNumber,
  madeBy,
  NULL,
  parsed,
  scalar,
  text,
  worstOf,
} from './fits.ts';
import {
  COLLECTIONS,
  elementOf,
  isAbstract,
  isMemory,
  isRecord,
  isSpan,
  isTuple,
  keyAndValueOf,
  readableName,
  TUPLE_REST,
  textFormatOf,
} from './kinds.ts';
import { type Parameter, publicMethods } from './public-members.ts';
import { planRecord } from './record-plan.ts';
import { Cost, fitScalar } from './scalars.ts';

type List = ArrayLike<unknown> & Iterable<unknown>;
type Fields = Readonly<Record<string, unknown>>;

const isList = (value: unknown): value is List =>
  Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);
const isPlain = (value: unknown): value is Fields =>
  typeof value === 'object' && [Object.prototype, null].includes(Object.getPrototypeOf(value));

function mismatch(type: Type, value: unknown, path: Path): Mismatch {
  const shown =
    value instanceof SignalNumber
      ? 'an AbortSignal'
      : inspect(value, { depth: 0, maxArrayLength: 3, maxStringLength: 40, breakLength: Infinity });
  return path.mismatch(`is ${shown}, which does not fit ${readableName(type)}`);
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

function fitRecord(type: Type, value: Fields, path: Path): Fit | undefined {
  const keys = Object.keys(value).filter((key) => value[key] !== undefined);
  const plan = isRecord(type) && !isAbstract(type) ? planRecord(type, keys, path) : undefined;
  if (!plan) return undefined;
  const { create, writes } = plan;
  const args = plan.args.map(([parameter, key]) =>
    fitParameter(parameter, key && value[key], path.to(key ?? parameter.name)),
  );
  const values = writes.map(([member, key]) => fit(member.type, value[key], path.to(key)));
  return {
    cost: worstOf([...args, ...values]),
    *build(builder) {
      const { vm } = builder;
      const record = create ? yield* invoke(vm, create, ...(yield* buildAll(builder, args))) : newObject(vm, type);
      for (const [index, object] of (yield* buildAll(builder, values)).entries()) {
        const [{ writer }] = writes[index];
        yield* writer instanceof Field
          ? writeField(vm, writer, record, object)
          : invoke(vm, writer as Method, record, object);
      }
      return record;
    },
  };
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
  if (typeof value === 'number' || typeof value === 'bigint') return fitWideNumber(type, value);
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
