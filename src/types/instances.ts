// What allocation needs to know of a class.

import { resolveVirtual } from './dispatch.ts';
import { layoutOf, sizeOf } from './layout.ts';
import { methodNamed } from './lookup.ts';
import type { Method } from './members.ts';
import { alignUp, elementsOffset, Header, OBJECT_ALIGNMENT, StringLayout } from './object-layout.ts';
import type { Type } from './type.ts';

const finalizers = new WeakMap<Type, Method | undefined>();

/** The bytes that an object, or the box of a struct, takes in the heap. */
export const instanceSize = (type: Type): number =>
  alignUp(type.isValueType ? Header.size + sizeOf(type) : layoutOf(type).size, OBJECT_ALIGNMENT);

/**
 * An array or string takes `baseSize + length * elementSize` bytes. The base has room after the last element: for a
 * string's terminator, and so that a `ref` just past an array's end still points into it, and keeps it alive.
 */
export function vectorShape(type: Type): { baseSize: number; elementSize: number } {
  return type.isArray
    ? { baseSize: elementsOffset(type) + 1, elementSize: sizeOf(type.element) }
    : { baseSize: StringLayout.characters + 2, elementSize: 2 };
}

export function finalizerOf(type: Type): Method | undefined {
  return finalizers.getOrInsertComputed(type, () => {
    const { object } = type.system;
    const finalizer =
      type.isValueType || !type.base || !type.definition
        ? undefined
        : resolveVirtual(type, methodNamed(object, 'Finalize'));
    return finalizer?.owner === object ? undefined : finalizer;
  });
}

export const hasFinalizer = (type: Type): boolean => finalizerOf(type) !== undefined;
