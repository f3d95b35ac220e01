// How the bytes of an object, element or value divide into the pieces that are compared and sent as wholes.

import { weakCellType } from '../../src/corelib/shared-handles.ts';
import { ElementType } from '../../src/metadata/flags.ts';
import { isNodeLocal } from '../../src/rewrite/class-policy.ts';
import { layoutOf, offsetOf, sizeOf, storageOf } from '../../src/types/layout.ts';
import type { Field } from '../../src/types/members.ts';
import { Header, REFERENCE_SIZE } from '../../src/types/object-layout.ts';
import type { Type } from '../../src/types/type.ts';

/** A `number` is a `nativeInt` that is known to be no address. */
export type PointerKind = 'pointer' | 'function' | 'nativeInt' | 'number';

export interface Piece {
  readonly offset: number;
  readonly size: number;
  /**
   * A `code` piece is a delegate's function, and a `method` piece a method's handle. Both travel as names.
   * `pointers.ts` translates each `PointerKind`. A `local` piece does not travel.
   */
  readonly kind: 'data' | 'reference' | 'code' | 'method' | PointerKind | 'local';
  /** What a `pointer` is declared to point to. */
  readonly pointee?: Type;
}

export interface Shape {
  /** The size of one element, or of all of an object's fields. */
  readonly stride: number;
  /** They cover every byte, in order. */
  readonly pieces: readonly Piece[];
  /** The pieces that are not plain data. */
  readonly special: readonly Piece[];
}

const valueShapes = new WeakMap<Type, Shape>();
const objectShapes = new WeakMap<Type, Shape>();

const isCodePointer = ({ owner, name }: Field): boolean => name.startsWith('_methodPtr') && owner.is('System.Delegate');

function fieldPieces(field: Field, base: number): Piece[] {
  const offset = base + offsetOf(field);
  if (isNodeLocal(field)) return [{ offset, size: sizeOf(field.type), kind: 'local' }];
  if (field.owner.is('System.RuntimeMethodHandleInternal'))
    return [{ offset, size: sizeOf(field.type), kind: 'method' }];
  return isCodePointer(field) ? [{ offset, size: sizeOf(field.type), kind: 'code' }] : valuePieces(field.type, offset);
}

function scalarKind(type: Type): Piece['kind'] {
  if (type.isReference) return 'reference';
  if (type.kind === 'functionPointer') return 'function';
  if (type.kind === 'pointer') return 'pointer';
  return type.code === ElementType.nativeInt || type.code === ElementType.nativeUnsigned ? 'nativeInt' : 'data';
}

export const mayPoint = ({ kind }: Piece): boolean => kind === 'pointer' || kind === 'nativeInt' || kind === 'function';

function valuePieces(type: Type, offset: number): Piece[] {
  // The collector does not trace the targets of a weak handle, but they travel as references do.
  if (type === weakCellType(type.system).element)
    return type.instanceFields.flatMap((field) =>
      fieldPieces(field, offset).map(
        (piece): Piece => (piece.size === REFERENCE_SIZE ? { ...piece, kind: 'reference' } : piece),
      ),
    );
  if (type.kind === 'pointer') return [{ offset, size: sizeOf(type), kind: 'pointer', pointee: type.element }];
  if (storageOf(type)) return [{ offset, size: sizeOf(type), kind: scalarKind(type) }];
  const { repeats, size } = layoutOf(type);
  return Array.from({ length: repeats }, (_, copy) =>
    type.instanceFields.flatMap((field) => fieldPieces(field, offset + (copy * size) / repeats)),
  ).flat();
}

/** Where a union's fields overlap, the data is cut at every boundary. Bytes that no field covers go one by one. */
function shapeFrom(fields: readonly Piece[], stride: number): Shape {
  const special = [
    ...new Map(fields.filter(({ kind }) => kind !== 'data').map((piece) => [piece.offset, piece])).values(),
  ];
  const specialAt = new Map(special.map((piece) => [piece.offset, piece]));
  const isCovered = new Uint8Array(stride + 1);
  const isBoundary = new Uint8Array(stride + 1);
  for (const { offset, size } of fields) {
    isCovered.fill(1, offset, offset + size);
    isBoundary[offset] = 1;
    isBoundary[offset + size] = 1;
  }
  const pieces: Piece[] = [];
  for (let offset = 0; offset < stride; offset += pieces[pieces.length - 1].size) {
    let end = offset + 1;
    while (isCovered[offset] && !isBoundary[end]) end++;
    pieces.push(specialAt.get(offset) ?? { offset, size: end - offset, kind: 'data' });
  }
  return { stride, pieces, special };
}

export const valueShapeOf = (type: Type): Shape =>
  valueShapes.getOrInsertComputed(type, () => shapeFrom(valuePieces(type, 0), sizeOf(type)));

/** The shape of an array's elements, or of what follows any other object's header. */
export function contentShapeOf(type: Type): Shape {
  if (type.isArray || type.isValueType) return valueShapeOf(type.isArray ? type.element : type);
  return objectShapes.getOrInsertComputed(type, () => {
    const fields: Field[] = [];
    for (let each: Type | undefined = type; each; each = each.base) fields.push(...each.instanceFields);
    return shapeFrom(
      fields.flatMap((field) => fieldPieces(field, -Header.size)),
      layoutOf(type).size - Header.size,
    );
  });
}

/** Visits the special pieces in `length` bytes that start `start` bytes into the contents. Positions count from `start`. */
export function forEachSpecial(
  { stride, special }: Shape,
  start: number,
  length: number,
  visit: (position: number, piece: Piece) => void,
): void {
  if (special.length === 0) return;
  for (let element = start - (start % stride); element < start + length; element += stride) {
    for (const piece of special) {
      const position = element + piece.offset - start;
      if (position >= 0 && position < length) visit(position, piece);
    }
  }
}
