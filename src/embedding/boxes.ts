// Calls managed code with values of any type. A value is always the address of an object here: a struct or a number is
// in a box, and null is 0. Each stays alive until the end of the call that made or received it.

import { il } from '../ir/assembler.ts';
import { ElementType } from '../metadata/flags.ts';
import { code } from '../runtime/implementations.ts';
import { type Steps, tryCall } from '../runtime/steps.ts';
import type { Vm } from '../runtime/vm.ts';
import { methodNamed } from '../types/lookup.ts';
import type { Field, Method } from '../types/members.ts';
import { ArrayLayout, Form, Header, REFERENCE_SIZE } from '../types/object-layout.ts';
import type { Type } from '../types/type.ts';
import { Escaped } from './errors.ts';
import { isSpan } from './kinds.ts';

type Tokens = (string | object)[];

/** A `bool` and a `char` are numbers here, and the 64-bit integers are bigints. */
export type Scalar = number | bigint;

export interface ScalarArray extends Iterable<Scalar> {
  [index: number]: Scalar;
  readonly length: number;
  set(values: ArrayLike<Scalar>): void;
  slice(): ArrayLike<Scalar>;
}

type ScalarView = new (buffer: ArrayBufferLike, byteOffset: number, length: number) => ScalarArray;

export const SCALAR_VIEWS = new Map([
  [ElementType.boolean, Uint8Array],
  [ElementType.char, Uint16Array],
  [ElementType.i1, Int8Array],
  [ElementType.u1, Uint8Array],
  [ElementType.i2, Int16Array],
  [ElementType.u2, Uint16Array],
  [ElementType.i4, Int32Array],
  [ElementType.u4, Uint32Array],
  [ElementType.i8, BigInt64Array],
  [ElementType.u8, BigUint64Array],
  [ElementType.nativeInt, BigInt64Array],
  [ElementType.nativeUnsigned, BigUint64Array],
  [ElementType.r4, Float32Array],
  [ElementType.r8, Float64Array],
] as [number, unknown][]) as ReadonlyMap<number, ScalarView>;

function scalarsAt(vm: Vm, type: Type, address: number, length: number): ScalarArray {
  const View = SCALAR_VIEWS.get(type.underlying.code) as ScalarView;
  return new View(vm.memory.wasm.buffer, address, length);
}

export const newObject = (vm: Vm, type: Type): number => vm.allocating(() => vm.objects.create(type));

export const newString = (vm: Vm, text: string): number => vm.allocating(() => vm.objects.string(text));

/** A box of a primitive or an enum. */
export function newScalar(vm: Vm, type: Type, value: Scalar): number {
  const box = newObject(vm, type);
  scalarsAt(vm, type, box + Header.size, 1)[0] = value;
  return box;
}

export function newScalarArray(vm: Vm, element: Type, values: ArrayLike<Scalar>): number {
  const array = vm.allocating(() => vm.objects.vector(vm.system.vector(element), values.length));
  scalarsAt(vm, element, array + ArrayLayout.elements, values.length).set(values);
  return array;
}

export function* newArray(vm: Vm, element: Type, items: readonly number[]): Steps<number> {
  if (element.isReference) return vm.allocating(() => vm.objects.references(element, items));
  const array = vm.allocating(() => vm.objects.vector(vm.system.vector(element), items.length));
  const setValue = methodNamed(vm.system.core('System.Array'), 'SetValue(Object, Int32)');
  for (const [index, item] of items.entries()) yield* run(setValue, array, item, index);
  return array;
}

export function* textOf(vm: Vm, string: number): Steps<string> {
  yield* vm.openObject(string, Form.unreadable);
  return vm.memory.text(string);
}

export function* scalarOf(vm: Vm, box: number): Steps<Scalar> {
  yield* vm.openObject(box, Form.unreadable);
  return scalarsAt(vm, vm.tables.typeOf(box), box + Header.size, 1)[0];
}

/** A view of the heap, which is good until the thread next yields. */
export function* scalarsOf(vm: Vm, array: number): Steps<ScalarArray> {
  yield* vm.openObject(array, Form.unreadable);
  return scalarsAt(vm, vm.tables.typeOf(array).element, array + ArrayLayout.elements, vm.memory.lengthOf(array));
}

export function* itemsOf(vm: Vm, array: number): Steps<number[]> {
  const { memory, system, scheduler, tables } = vm;
  yield* vm.openObject(array, Form.unreadable);
  const getValue = methodNamed(system.core('System.Array'), 'GetValue(Int32)');
  const { isReference } = tables.typeOf(array).element;
  const items: number[] = [];
  for (let index = 0; index < memory.lengthOf(array); index++) {
    if (isReference) items.push(memory.pointer(array + ArrayLayout.elements + index * REFERENCE_SIZE));
    else items.push(yield* run(getValue, array, index));
  }
  // Another thread may overwrite an element before it has been read.
  if (isReference) for (const item of items) scheduler.currentRoots.push(item);
  return items;
}

function* run(method: Method, ...args: number[]): Steps<number> {
  const { value, exception } = yield* tryCall(method, ...args);
  if (exception !== 0) throw new Escaped(exception);
  return value;
}

const item = (index: number): string => `ldarg 0  ldc.i4 ${index}  ldelem.ref`;
const receiver = (owner: Type): Tokens => [item(0), owner.isValueType ? 'unbox' : 'castclass', owner];
const boxed = (type: Type): Tokens => (type.isVoid ? ['ldnull'] : ['box', type]);

/** A span is made over an array, and an `in` parameter gets a local. */
function loadParameters(parameters: readonly Type[], first: number): Tokens {
  let locals = 0;
  return parameters.flatMap((parameter, index) => {
    const type = parameter.kind === 'byRef' ? parameter.element : parameter;
    const load = isSpan(type)
      ? ['castclass', type.system.vector(type.typeArguments[0]), 'newobj', methodNamed(type, '.ctor(T[])')]
      : ['unbox.any', type];
    const spill = type === parameter ? [] : ['.local', type, `stloc ${locals}  ldloca ${locals++}`];
    return [item(first + index), ...load, ...spill];
  });
}

function callTokens(method: Method): Tokens {
  const { owner, signature, isStatic } = method;
  if (method.name === '.ctor') return [...loadParameters(signature.parameters, 0), 'newobj', method, ...boxed(owner)];
  return [
    ...(isStatic ? [] : receiver(owner)),
    ...loadParameters(signature.parameters, isStatic ? 0 : 1),
    isStatic || owner.isValueType ? 'call' : 'callvirt',
    method,
    ...boxed(signature.returnType),
  ];
}

function runThunk(vm: Vm, thunk: Method, tokens: () => Tokens, args: readonly number[]): Steps<number> {
  vm.environment.define(
    thunk,
    code(() => il`${tokens()}  ret`),
  );
  const array = vm.allocating(() => vm.objects.references(vm.system.object, args));
  return run(thunk, array);
}

/** `this` comes first. A constructor takes none, and returns what it has made. What it throws is `Escaped`. */
export function invoke(vm: Vm, method: Method, ...args: readonly number[]): Steps<number> {
  const { object } = vm.system;
  return runThunk(
    vm,
    method.thunk('callWithBoxes', object, [vm.system.vector(object)]),
    () => callTokens(method),
    args,
  );
}

/** Calls a method that the class itself declares. */
export const invokeNamed = (vm: Vm, owner: Type, member: string, ...args: readonly number[]): Steps<number> =>
  invoke(vm, methodNamed(owner, member), ...args);

function fieldThunk({ owner, name }: Field, verb: string): Method {
  const { system } = owner;
  const signature = { hasThis: false, returnType: system.object, parameters: [system.vector(system.object)] };
  return owner.syntheticMethod(`$${verb} ${name}`, signature);
}

export function readField(vm: Vm, field: Field, object: number): Steps<number> {
  const tokens = (): Tokens => [...receiver(field.owner), 'ldfld', field, ...boxed(field.type)];
  return runThunk(vm, fieldThunk(field, 'read'), tokens, [object]);
}

export function writeField(vm: Vm, field: Field, object: number, value: number): Steps<number> {
  const tokens = (): Tokens => [...receiver(field.owner), item(1), 'unbox.any', field.type, 'stfld', field, 'ldnull'];
  return runThunk(vm, fieldThunk(field, 'write'), tokens, [object, value]);
}
