// Turns .NET's objects into JavaScript values, by the class that each has at run time.

import { ElementType } from '../metadata/flags.ts';
import type { Steps } from '../runtime/steps.ts';
import type { Vm } from '../runtime/vm.ts';
import { canCast } from '../types/casting.ts';
import { Field } from '../types/members.ts';
import { typeName } from '../types/names.ts';
import type { Type } from '../types/type.ts';
import {
  invoke,
  invokeNamed,
  itemsOf,
  newString,
  readField,
  type Scalar,
  scalarOf,
  scalarsOf,
  textOf,
} from './boxes.ts';
import { Entries, Numbers, type Thrown } from './channel.ts';
import { Path } from './errors.ts';
import {
  argumentsOfInterface,
  COLLECTIONS,
  DateTimeKind,
  elementOf,
  isBoxable,
  isMemory,
  isRecord,
  isTuple,
  isWideInteger,
  keyAndValueOf,
  readableName,
  TICKS_PER_MS,
  TUPLE_REST,
  textFormatOf,
  UNIX_EPOCH_MS,
} from './kinds.ts';
import { dataMembers } from './public-members.ts';

function fromScalar({ code }: Type, scalar: Scalar): unknown {
  if (code === ElementType.boolean) return scalar !== 0;
  return code === ElementType.char ? String.fromCharCode(Number(scalar)) : scalar;
}

/** Reads one result. An object that it holds twice is one value twice. */
class ResultReader {
  private readonly vm: Vm;
  private readonly known = new Map<number, unknown>();

  constructor(vm: Vm) {
    this.vm = vm;
  }

  *read(object: number, path: Path): Steps<unknown> {
    if (object === 0) return null;
    const type = this.vm.tables.typeOf(object);
    if (type === type.system.string) return yield* textOf(this.vm, object);
    if (type.isPrimitive) return fromScalar(type, yield* scalarOf(this.vm, object));
    if (!this.known.has(object)) this.known.set(object, yield* this.readComposite(object, type, path));
    return this.known.get(object);
  }

  private *readComposite(object: number, type: Type, path: Path): Steps<unknown> {
    const { vm } = this;
    const format = textFormatOf(type);
    if (format) return yield* this.format(object, format);
    if (isWideInteger(type)) return BigInt(yield* this.format(object, 'D'));
    if (type.isEnum) {
      const names = yield* this.format(object, 'G');
      return /^-?\d/.test(names) ? yield* scalarOf(vm, object) : names;
    }
    if (type.is('System.DateTime') || type.is('System.DateTimeOffset')) return yield* this.readDate(object, type);
    if (type.kind === 'vector') return yield* this.readVector(object, path);
    if (isMemory(type)) return yield* this.readVector(yield* invokeNamed(vm, type, 'ToArray', object), path);
    if (isTuple(type)) {
      const parts = (yield* this.readMembers(object, type, path)).map(([, value]) => value);
      return parts.flatMap((part, index) => (index === TUPLE_REST ? part : [part]));
    }
    const element = elementOf(type);
    if (element) return yield* this.readCollection(object, type, element, path);
    const isStream = argumentsOfInterface(type, 'IAsyncEnumerable`1') !== undefined;
    if (isRecord(type) && !isStream) return new Entries(yield* this.readMembers(object, type, path));
    throw path.mismatch(
      `has the type ${isStream ? 'IAsyncEnumerable' : readableName(type)}, which has no form in JavaScript`,
    );
  }

  private *format(object: number, format: string): Steps<string> {
    const { vm } = this;
    const culture = yield* invokeNamed(vm, vm.system.core('System.Globalization.CultureInfo'), 'get_InvariantCulture');
    const formattable = vm.system.core('System.IFormattable');
    return yield* textOf(vm, yield* invokeNamed(vm, formattable, 'ToString', object, newString(vm, format), culture));
  }

  /** A `DateTime` of no stated kind is taken for UTC. */
  private *readDate(object: number, type: Type): Steps<Date> {
    const { vm } = this;
    const dateTime = vm.system.core('System.DateTime');
    let time = type === dateTime ? object : yield* invokeNamed(vm, type, 'get_UtcDateTime', object);
    if ((yield* scalarOf(vm, yield* invokeNamed(vm, dateTime, 'get_Kind', time))) === DateTimeKind.local)
      time = yield* invokeNamed(vm, dateTime, 'ToUniversalTime', time);
    const ticks = yield* scalarOf(vm, yield* invokeNamed(vm, dateTime, 'get_Ticks', time));
    return new Date(Number(BigInt(ticks) / TICKS_PER_MS - UNIX_EPOCH_MS));
  }

  private *readVector(array: number, path: Path): Steps<unknown[] | Uint8Array | Numbers> {
    const { element } = this.vm.tables.typeOf(array);
    if (element.isPrimitive) {
      const scalars = yield* scalarsOf(this.vm, array);
      if (element.code === ElementType.u1) return scalars.slice() as Uint8Array;
      const isNumeric = element.code !== ElementType.boolean && element.code !== ElementType.char;
      return isNumeric ? new Numbers(scalars.slice()) : Array.from(scalars, (scalar) => fromScalar(element, scalar));
    }
    const values: unknown[] = [];
    for (const [index, item] of (yield* itemsOf(this.vm, array)).entries())
      values.push(yield* this.read(item, path.to(index)));
    return values;
  }

  private *readCollection(object: number, type: Type, element: Type, path: Path): Steps<unknown> {
    const { vm } = this;
    const listType = vm.system.core(`${COLLECTIONS}.List\`1`, element);
    const list = yield* invokeNamed(vm, listType, '.ctor(IEnumerable`1)', object);
    const items = yield* this.readVector(yield* invokeNamed(vm, listType, 'ToArray', list), path);
    const [key] = keyAndValueOf(type) ?? [];
    if (!key) return items instanceof Uint8Array ? new Numbers(items) : items;
    const entries = items as [string, unknown][];
    return key === vm.system.string ? new Entries(entries) : new Map(entries);
  }

  private *readMembers(object: number, type: Type, path: Path): Steps<[string, unknown][]> {
    const entries: [string, unknown][] = [];
    for (const { name, reader, type: memberType } of dataMembers(type)) {
      // A span is only a view of data that is elsewhere.
      if (!reader || !isBoxable(memberType)) continue;
      const member = yield* reader instanceof Field
        ? readField(this.vm, reader, object)
        : invoke(this.vm, reader, object);
      entries.push([name, yield* this.read(member, path.to(name))]);
    }
    return entries;
  }
}

/** Waits for a task, and reads what it or the method has returned. */
export function* readResult(vm: Vm, declared: Type, object: number): Steps<unknown> {
  const isTask = (name: string): boolean =>
    declared.is(`System.Threading.Tasks.${name}`) || declared.is(`System.Threading.Tasks.${name}\`1`);
  if (!isTask('Task') && !isTask('ValueTask'))
    return declared.isVoid ? undefined : yield* new ResultReader(vm).read(object, new Path('the result'));
  const taskType = vm.system.core(
    `System.Threading.Tasks.Task${declared.typeArguments.length > 0 ? '`1' : ''}`,
    ...declared.typeArguments,
  );
  const task = declared === taskType ? object : yield* invokeNamed(vm, declared, 'AsTask', object);
  const awaiter = yield* invokeNamed(vm, taskType, 'GetAwaiter', task);
  const result = yield* invokeNamed(vm, vm.tables.typeOf(awaiter), 'GetResult', awaiter);
  return yield* readResult(vm, declared.typeArguments[0] ?? vm.system.void, result);
}

export function* readException(vm: Vm, exception: number): Steps<Thrown> {
  const base = vm.system.core('System.Exception');
  const aggregate = vm.system.core('System.AggregateException');
  const type = vm.tables.typeOf(exception);
  function* text(getter: string): Steps<string> {
    const string = yield* invokeNamed(vm, base, getter, exception);
    return string === 0 ? '' : yield* textOf(vm, string);
  }
  const causes = canCast(type, aggregate)
    ? yield* itemsOf(vm, yield* invokeNamed(vm, aggregate, 'get_InternalInnerExceptions', exception))
    : [yield* invokeNamed(vm, base, 'get_InnerException', exception)];
  const inner: Thrown[] = [];
  for (const cause of causes) if (cause !== 0) inner.push(yield* readException(vm, cause));
  return { type: typeName(type), message: yield* text('get_Message'), trace: yield* text('get_StackTrace'), inner };
}
