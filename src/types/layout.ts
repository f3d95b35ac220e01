// Sizes and field offsets, as CoreCLR chooses them on x64.

import { ElementType, TypeFlags } from '../metadata/flags.ts';
import { ClassLayout, FieldLayout } from '../metadata/tables.ts';
import { ManagedError } from './errors.ts';
import type { Field } from './members.ts';
import { typeName } from './names.ts';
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

const IN_PROGRESS = Symbol('in progress');
const layouts = new WeakMap<Type, Layout | typeof IN_PROGRESS>();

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
  const known = layouts.get(type);
  if (known === IN_PROGRESS)
    throw new ManagedError('System.TypeLoadException', `The struct '${typeName(type)}' contains itself.`);
  if (known) return known;
  layouts.set(type, IN_PROGRESS);
  try {
    const layout = computeLayout(type);
    layouts.set(type, layout);
    return layout;
  } catch (error) {
    layouts.delete(type);
    throw error;
  }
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
  const inherited = type.isValueType || !type.base ? undefined : layoutOf(type.base);
  const start = type.isValueType ? 0 : (inherited?.size ?? Header.size);
  const [classRow] = definition?.metadata.rowsWhere(ClassLayout.owner, definition.row) ?? [];
  const declared = (column: typeof ClassLayout.size): number =>
    (classRow && definition?.metadata.read(column, classRow)) || 0;
  const isExplicit = type.hasFlag(TypeFlags.explicitLayout);
  const hasReferences = fields.some((field) => referencesIn(field.type).length > 0);
  const keepsOrder = isExplicit || type.isNullable || (type.hasFlag(TypeFlags.sequentialLayout) && !hasReferences);
  const packing = (keepsOrder && !hasReferences && declared(ClassLayout.packing)) || Number.POSITIVE_INFINITY;

  const offsets = new Map<Field, number>();
  const references = new Set(inherited?.references);
  let end = start;
  let alignment = (definition?.assembly.isFramework && WIDE_ALIGNMENTS.get(definition.fullName)) || 1;
  for (const field of keepsOrder ? fields : automaticOrder(fields)) {
    const fieldAlignment = Math.min(alignmentOf(field.type), packing);
    const offset = isExplicit ? start + explicitOffset(field) : alignUp(end, fieldAlignment);
    offsets.set(field, offset);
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
  const allReferences = [...references];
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
  throw new ManagedError(
    'System.TypeLoadException',
    `Field '${definition.name}' of '${typeName(owner)}' has no explicit offset.`,
  );
}
