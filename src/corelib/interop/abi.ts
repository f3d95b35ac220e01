// Where arguments and results go in the System V convention for x64.

import { FLOAT_ARGUMENT_COUNT, INTEGER_ARGUMENTS, Registers } from '../../native/layout.ts';
import { layoutOf, offsetOf, STORAGE_SIZES, type Storage, sizeOf, storageOf } from '../../types/layout.ts';
import { isBlittable, type NativeForm } from '../../types/native-layout.ts';
import { alignUp } from '../../types/object-layout.ts';
import type { Type } from '../../types/type.ts';

interface Scalar {
  readonly offset: number;
  readonly size: number;
  readonly isFloat: boolean;
}

/** A value as native code sees it: a number, which IL has on its stack, or a struct, of which IL has the address. */
export type NativeValue =
  | { readonly kind: 'number'; readonly storage: Storage }
  | { readonly kind: 'struct'; readonly size: number; readonly scalars: () => Scalar[] };

/** So many bytes, from `start` in the value, are at `offset` in the `Registers` or among the stack's arguments. */
export interface Piece {
  readonly start: number;
  readonly size: number;
  readonly offset: number;
  readonly isOnStack: boolean;
}

export interface Placement {
  readonly args: readonly (readonly Piece[])[];
  /** Undefined if the result is written to an address, which is passed first. */
  readonly result: readonly Piece[] | undefined;
  readonly integerCount: number;
  readonly stackBytes: number;
}

const WORD = 8;
const STACK_ALIGNMENT = 16;

export const ADDRESS: NativeValue = { kind: 'number', storage: 'i64' };

const isFloat = (storage: Storage): boolean => storage === 'f32' || storage === 'f64';

const repeated = (size: number, stride: number, scalars: Scalar[]): Scalar[] =>
  Array.from({ length: size / stride }, (_, index) => moved(scalars, index * stride)).flat();

const moved = (scalars: Scalar[], by: number): Scalar[] =>
  scalars.map((each) => ({ ...each, offset: each.offset + by }));

function managedScalars(type: Type): Scalar[] {
  const storage = storageOf(type);
  if (storage) return [{ offset: 0, size: STORAGE_SIZES[storage], isFloat: isFloat(storage) }];
  const fields = type.instanceFields;
  // A fixed buffer or an inline array declares only its first element.
  if (fields.length === 1 && layoutOf(type).isOpaque && offsetOf(fields[0]) === 0)
    return repeated(sizeOf(type), sizeOf(fields[0].type), managedScalars(fields[0].type));
  return fields.flatMap((field) => moved(managedScalars(field.type), offsetOf(field)));
}

function nativeScalars(type: Type, form: NativeForm): Scalar[] {
  if (form.kind === 'bytes') return managedScalars(type);
  if (form.kind === 'inlineObject') return nativeScalars(type, form.contents);
  if (form.kind === 'inlineArray')
    return repeated(form.size, form.element.size, nativeScalars(type.element, form.element));
  if (form.kind === 'struct')
    return form.fields.flatMap(({ field, offset, form: inner }) => moved(nativeScalars(field.type, inner), offset));
  return repeated(form.size, form.alignment, [{ offset: 0, size: form.alignment, isFloat: form.kind === 'date' }]);
}

/** For a value that is passed as it is. */
export function plainValueOf(type: Type): NativeValue {
  const storage = storageOf(type);
  if (storage) return { kind: 'number', storage: storage === 'ref' ? 'i64' : storage };
  return { kind: 'struct', size: sizeOf(type), scalars: () => managedScalars(type) };
}

export function valueOfForm(type: Type, form: NativeForm): NativeValue {
  if (isBlittable(form)) return plainValueOf(type);
  if (form.kind === 'struct') return { kind: 'struct', size: form.size, scalars: () => nativeScalars(type, form) };
  const storages: Record<number, Storage> = { 1: 'u8', 2: 'i16', 4: 'i32', 8: form.kind === 'date' ? 'f64' : 'i64' };
  return { kind: 'number', storage: storages[form.size] };
}

const sizeOfValue = (value: NativeValue): number =>
  value.kind === 'number' ? STORAGE_SIZES[value.storage] : value.size;

/** For each eight bytes, whether they go in a vector register. Undefined for a value that is passed in memory. */
function classify(value: NativeValue): boolean[] | undefined {
  if (value.kind === 'number') return [isFloat(value.storage)];
  const scalars = value.size <= 2 * WORD ? value.scalars() : undefined;
  if (!scalars || scalars.some(({ offset, size }) => offset % size !== 0)) return undefined;
  return Array.from({ length: Math.ceil(value.size / WORD) }, (_, word) => {
    const inside = scalars.filter(({ offset }) => Math.floor(offset / WORD) === word);
    return inside.length > 0 && inside.every((each) => each.isFloat);
  });
}

export function place(args: readonly NativeValue[], result: NativeValue | undefined): Placement {
  const inRegisters = (value: NativeValue, classes: boolean[], next: { integer: number; float: number }): Piece[] =>
    classes.map((isVector, word) => {
      const offset = next[isVector ? 'float' : 'integer'];
      next[isVector ? 'float' : 'integer'] += WORD;
      return { start: word * WORD, size: Math.min(WORD, sizeOfValue(value) - word * WORD), offset, isOnStack: false };
    });
  const resultClasses = result ? classify(result) : [];
  const next = { integer: Registers.integers + (resultClasses ? 0 : WORD), float: Registers.floats };
  const fits = (classes: boolean[]): boolean =>
    next.integer + WORD * classes.filter((each) => !each).length <=
      Registers.integers + WORD * INTEGER_ARGUMENTS.length &&
    next.float + WORD * classes.filter((each) => each).length <= Registers.floats + WORD * FLOAT_ARGUMENT_COUNT;
  let stackBytes = 0;
  const placed = args.map((value) => {
    const classes = classify(value);
    if (classes && fits(classes)) return inRegisters(value, classes, next);
    const piece = { start: 0, size: sizeOfValue(value), offset: stackBytes, isOnStack: true };
    stackBytes += alignUp(piece.size, WORD);
    return [piece];
  });
  const results = { integer: Registers.integerResults, float: Registers.floatResults };
  return {
    args: placed,
    result: resultClasses && (result ? inRegisters(result, resultClasses, results) : []),
    integerCount: (next.integer - Registers.integers) / WORD,
    stackBytes: alignUp(stackBytes, STACK_ALIGNMENT),
  };
}
