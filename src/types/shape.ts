// How values travel in compiled code. A small struct is a list of scalars, which live in registers; a large one
// stays in memory and is passed by its address.

import { layoutOf, STORAGE_SIZES, type Storage, storageOf } from './layout.ts';
import type { Type } from './type.ts';

export interface Leaf {
  readonly offset: number;
  readonly storage: Storage;
}

const MAX_LEAVES = 8;
const MAX_OPAQUE_BYTES = 32;
const WORDS: readonly Storage[] = ['i64', 'i32', 'u16', 'u8'];

const shapes = new WeakMap<Type, readonly Leaf[] | undefined>();

/** The scalars of a value in the order of their offsets, or undefined if it stays in memory. */
export function leavesOf(type: Type): readonly Leaf[] | undefined {
  return shapes.getOrInsertComputed(type, computeLeaves);
}

export const isSimdVector = (type: Type): boolean =>
  type.is('System.Runtime.Intrinsics.Vector128`1') || type.is('System.Numerics.Vector`1');

function computeLeaves(type: Type): readonly Leaf[] | undefined {
  if (type.isVoid) return [];
  const storage = isSimdVector(type) ? 'v128' : storageOf(type);
  if (storage) return [{ offset: 0, storage }];
  const layout = layoutOf(type);
  if (layout.isOpaque || layout.offsets.size === 0) {
    return layout.size <= MAX_OPAQUE_BYTES ? wordsOf(layout.size, layout.references) : undefined;
  }
  const leaves: Leaf[] = [];
  for (const [field, start] of layout.offsets) {
    const inner = leavesOf(field.type);
    if (!inner) return undefined;
    for (const leaf of inner) leaves.push({ offset: start + leaf.offset, storage: leaf.storage });
  }
  return leaves.length <= MAX_LEAVES ? leaves : undefined;
}

function wordsOf(size: number, references: readonly number[]): Leaf[] {
  const leaves: Leaf[] = [];
  let offset = 0;
  for (const word of WORDS) {
    for (; offset + STORAGE_SIZES[word] <= size; offset += STORAGE_SIZES[word]) {
      leaves.push({ offset, storage: references.includes(offset) ? 'ref' : word });
    }
  }
  return leaves;
}
