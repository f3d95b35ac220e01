// How objects lie in linear memory. The class library fixes everything from offset 8 on.
//
//            0             4       8        12          16
//   object   | MethodTable | form  | fields...
//   string   | MethodTable | form  | length | UTF-16 units..., 0
//   vector   | MethodTable | form  | length | readable  | elements...
//   array    | MethodTable | form  | length | readable  | lengths, lower bounds | elements...
//
// The low byte of the form word holds the `Form` bits, and the next is the collector's mark. The third is set while
// locking the object needs the runtime: it has a monitor, or its lock's token is on another node. The fourth is set when
// a served object is used at its home.
// `readable` is the length while every element may be read on this node, and otherwise 0, so that the bounds check
// of a read is its form check too.

import type { Type } from './type.ts';

export const REFERENCE_SIZE = 8;
export const OBJECT_ALIGNMENT = 16;

export const Header = { methodTable: 0, form: 4, mark: 5, lock: 6, used: 7, size: 8 } as const;
export const StringLayout = { length: 8, characters: 12 } as const;
export const ArrayLayout = { length: 8, readable: 12, elements: 16, bounds: 16 } as const;

export const MAX_ARRAY_LENGTH = 0x7fffffc7;
export const MAX_STRING_LENGTH = 0x3fffffdf;

/** Bits of an object's form word, and of the access map. A local object has none set. */
export const Form = {
  /** Its state is elsewhere: it is a stub. */
  unreadable: 1,
  /** A write must be recorded first. */
  unwritable: 2,
  /** Atomic and volatile writes involve other nodes. */
  contended: 4,
  /** Other nodes know of it. */
  shared: 8,
  /** Its home is another node. */
  away: 16,
  /** It travels by name: each node has its own, but they have one lock. */
  named: 32,
  /** It has a name, as a literal has, and its hash comes from that. */
  constant: 64,
} as const;

export const alignUp = (value: number, boundary: number): number => Math.ceil(value / boundary) * boundary;

export function elementsOffset(array: Type): number {
  return array.kind === 'vector'
    ? ArrayLayout.elements
    : alignUp(ArrayLayout.bounds + 8 * array.rank, OBJECT_ALIGNMENT);
}
