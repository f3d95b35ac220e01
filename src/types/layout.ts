// Sizes and field offsets, as CoreCLR chooses them on x64.

import { ElementType, TypeFlags } from '../metadata/flags.ts';
import { MAX_INSTANCE_BYTES, MAX_INSTANCE_REFERENCES } from '../metadata/limits.ts';
import { ClassLayout, FieldLayout } from '../metadata/tables.ts';
import { missingType, unloadable } from './errors.ts';
import { LoadGuard, tooLarge } from './load-guard.ts';
import type { Field } from './members.ts';
import { alignUp, Header, REFERENCE_SIZE } from './object-layout.ts';
import type { Type } from './type.ts';

/** How one scalar is kept in memory. A `ref` is an object reference or a managed pointer. */
export type Storage = 'i8' | 'u8' | 'i16' | 'u16' | 'i32' | 'i64' | 'f32' | 'f64' | 'v128' | 'ref';

export const STORAGE_SIZES: Readonly<Record<Storage, number>> = {
  i8: 1,
  u8: 1,
  i16: 2,
  u16: 2,
  i32: 4,
  i64: 8,
  f32: 4,
  f64: 8,
  v128: 16,
  ref: REFERENCE_SIZE,
};

/** The instance fields of a class or struct. A class's offsets and size count its header; a struct's do not. */
export interface Layout {
  readonly size: number;
  readonly alignment: number;
  readonly offsets: ReadonlyMap<Field, number>;
  /** Where object references and managed pointers are, those of base classes and nested structs included. */
  readonly references: readonly number[];
  /** Its fields overlap or do not account for all of its bytes: a union, a fixed buffer or an inline array. */
  readonly isOpaque: boolean;
  /** How many times an inline array repeats its field; otherwise 1. */
  readonly repeats: number;
}

const PRIMITIVE_STORAGE: Storage[] = [];
for (const [storage, codes] of [
  ['u8', [ElementType.boolean, ElementType.u1]],
  ['i8', [ElementType.i1]],
  ['u16', [ElementType.char, ElementType.u2]],
  ['i16', [ElementType.i2]],
  ['i32', [ElementType.i4, ElementType.u4]],
  [
    'i64',
    [
      ElementType.i8,
      ElementType.u8,
      ElementType.nativeInt,
      ElementType.nativeUnsigned,
      ElementType.pointer,
      ElementType.functionPointer,
    ],
  ],
  ['f32', [ElementType.r4]],
  ['f64', [ElementType.r8]],
  ['ref', [ElementType.byRef]],
] as const) {
  for (const code of codes) PRIMITIVE_STORAGE[code] = storage;
}

const WIDE_ALIGNMENTS = new Map([
  ['System.Int128', 16],
  ['System.UInt128', 16],
  ['System.Runtime.Intrinsics.Vector128`1', 16],
  ['System.Runtime.Intrinsics.Vector256`1', 32],
  ['System.Runtime.Intrinsics.Vector512`1', 64],
]);

const MAX_PACKING = 128;

const layouts = new WeakMap<Type, Layout>();
const guard = new LoadGuard('it contains itself');

/** How a value of the type is stored, unless it is a struct. */
export function storageOf(type: Type): Storage | undefined {
  return type.isReference ? 'ref' : PRIMITIVE_STORAGE[type.underlying.code];
}

/** The size of a variable, field or array element of the type. */
export function sizeOf(type: Type): number {
  const storage = storageOf(type);
  return storage ? STORAGE_SIZES[storage] : layoutOf(type).size;
}

/** Where a variable, field or array element of the type holds references. */
export function referencesIn(type: Type): readonly number[] {
  const storage = storageOf(type);
  if (!storage) return layoutOf(type).references;
  return storage === 'ref' ? [0] : [];
}

export const offsetOf = (field: Field): number => layoutOf(field.holder).offsets.get(field) as number;

export function layoutOf(type: Type): Layout {
  let layout = layouts.get(type);
  if (!layout) {
    layout = guard.run(type, type, computeLayout);
    layouts.set(type, layout);
  }
  return layout;
}

function alignmentOf(type: Type): number {
  return storageOf(type) ? sizeOf(type) : layoutOf(type).alignment;
}

/** References first, then scalars from the widest down, then structs. */
function automaticOrder(fields: Field[]): Field[] {
  const rank = ({ type }: Field): number => (type.isReference ? 9 : storageOf(type) ? sizeOf(type) : 0);
  return fields.toSorted((left, right) => rank(right) - rank(left));
}

function computeLayout(type: Type): Layout {
  const { definition } = type;
  const fields = type.instanceFields;
  if (!type.assembly.isFramework && !type.isByRefLike) checkNoStackOnly(type, fields);
  const inherited = type.isValueType || !type.base ? undefined : layoutOf(type.base);
  const start = type.isValueType ? 0 : (inherited?.size ?? Header.size);
  const [classRow] = definition?.metadata.rowsWhere(ClassLayout.owner, definition.row) ?? [];
  const declared = (column: typeof ClassLayout.size): number =>
    (classRow && definition?.metadata.read(column, classRow)) || 0;
  const isExplicit = type.hasFlag(TypeFlags.explicitLayout);
  const hasReferences = fields.some((field) => referencesIn(field.type).length > 0);
  const keepsOrder = isExplicit || type.isNullable || (type.hasFlag(TypeFlags.sequentialLayout) && !hasReferences);
  const packing = (keepsOrder && !hasReferences && declared(ClassLayout.packing)) || MAX_PACKING;
  if (packing > MAX_PACKING || packing & (packing - 1)) throw unloadable(type, `its packing size is ${packing}`);

  const offsets = new Map<Field, number>();
  const references = new Set(inherited?.references);
  let referenceCount = references.size;
  let end = start;
  let alignment = (definition?.assembly.isFramework && WIDE_ALIGNMENTS.get(definition.fullName)) || 1;
  for (const field of keepsOrder ? fields : automaticOrder(fields)) {
    const fieldAlignment = Math.min(alignmentOf(field.type), packing);
    const offset = isExplicit ? start + explicitOffset(field) : alignUp(end, fieldAlignment);
    offsets.set(field, offset);
    referenceCount += referencesIn(field.type).length;
    checkSize(type, offset, referenceCount);
    for (const inner of referencesIn(field.type)) references.add(offset + inner);
    end = Math.max(end, offset + sizeOf(field.type));
    alignment = Math.max(alignment, fieldAlignment);
  }

  const natural = type.isValueType ? Math.max(1, alignUp(end, alignment)) : end;
  const declaredSize = keepsOrder ? declared(ClassLayout.size) : 0;
  const size =
    declaredSize > 0 && !hasReferences
      ? Math.max(end, start + declaredSize)
      : Math.max(natural, alignUp(declaredSize, alignment));
  const inlineArray =
    type.isValueType &&
    fields.length === 1 &&
    definition?.attribute('System.Runtime.CompilerServices.InlineArrayAttribute');
  const repeats = inlineArray ? inlineArray.i32() : 1;
  if (repeats < 1) throw unloadable(type, 'the length of an inline array must be positive');
  checkSize(type, size * repeats, references.size * repeats);
  const allReferences = [...references];
  if (isExplicit && hasReferences) checkOverlaps(type, offsets, allReferences);
  for (let copy = 1; copy < repeats && references.size > 0; copy++) {
    for (const offset of references) allReferences.push(copy * size + offset);
  }
  return {
    size: size * repeats,
    alignment,
    offsets,
    references: allReferences,
    isOpaque: isExplicit || repeats > 1 || size > natural,
    repeats,
  };
}

function explicitOffset({ definition, owner }: Field): number {
  const [row] = definition.metadata.rowsWhere(FieldLayout.field, definition.row);
  if (row) return definition.metadata.read(FieldLayout.offset, row);
  throw missingType(
    definition.owner.fullName,
    owner.assembly,
    ` because field '${definition.name}' was not given an explicit offset`,
  );
}

function checkSize(type: Type, size: number, referenceCount: number): void {
  if (size > MAX_INSTANCE_BYTES) throw tooLarge(type, `its fields take more than ${MAX_INSTANCE_BYTES} bytes`);
  if (referenceCount > MAX_INSTANCE_REFERENCES)
    throw tooLarge(type, `its fields hold more than ${MAX_INSTANCE_REFERENCES} references`);
}

/** The collector expects no pointer into an object in the heap. */
function checkNoStackOnly(type: Type, fields: readonly Field[]): void {
  const field = fields.find((each) => each.type.kind === 'byRef' || each.type.isByRefLike);
  if (field) throw unloadable(type, `its field '${field.name}' can live only on the stack`);
}

/** How many of the sorted `offsets` are less than `limit`. */
function countBelow(offsets: readonly number[], limit: number): number {
  let low = 0;
  for (let high = offsets.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (offsets[middle] < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** A reference may share its bytes only with another reference. */
function checkOverlaps(type: Type, offsets: ReadonlyMap<Field, number>, references: readonly number[]): void {
  const sorted = references.toSorted((left, right) => left - right);
  for (const [field, start] of offsets) {
    const own = referencesIn(field.type);
    const first = countBelow(sorted, start - REFERENCE_SIZE + 1);
    const isAligned = own.length === 0 || start % REFERENCE_SIZE === 0;
    if (isAligned && countBelow(sorted, start + sizeOf(field.type)) - first === own.length) continue;
    const at = (isAligned ? sorted[first] : start) - (type.isValueType ? 0 : Header.size);
    throw unloadable(
      type,
      `it contains an object field at offset ${at} that is incorrectly aligned or overlapped by a non-object field`,
    );
  }
}
