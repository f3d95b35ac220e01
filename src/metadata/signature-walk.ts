// Finds places in a signature without binding its types. Reflection asks for custom modifiers by their offsets.

import type { BlobReader } from './blob-reader.ts';
import { BadImageError } from './errors.ts';
import { CallingConvention, ElementType } from './flags.ts';
import { MAX_SIGNATURE_DEPTH } from './limits.ts';

export interface Modifier {
  readonly isRequired: boolean;
  readonly token: number;
}

export function readModifiers(blob: BlobReader): Modifier[] {
  const modifiers: Modifier[] = [];
  while (blob.peek() === ElementType.requiredModifier || blob.peek() === ElementType.optionalModifier)
    modifiers.push({ isRequired: blob.u8() === ElementType.requiredModifier, token: blob.typeToken() });
  return modifiers;
}

/** The depth of a type inside one at `depth`. */
export function deeper(depth: number): number {
  if (depth < MAX_SIGNATURE_DEPTH) return depth + 1;
  throw new BadImageError(`a signature nests more than ${MAX_SIGNATURE_DEPTH} types`);
}

/** An array's sizes, then its lower bounds: neither is part of its type. */
export function skipBounds(blob: BlobReader): void {
  for (let list = 0; list < 2; list++) for (let count = blob.compressed(); count > 0; count--) blob.compressed();
}

function skipTypes(blob: BlobReader, count: number, depth = 0): void {
  for (let index = 0; index < count; index++) skipType(blob, depth);
}

/** Steps to the type of a field, or to the return type of a method. Returns how many parameters follow that. */
export function skipHeader(blob: BlobReader): number {
  const convention = blob.u8();
  if (convention === CallingConvention.field) return 0;
  if (convention & CallingConvention.generic) blob.compressed();
  return blob.compressed();
}

function skipType(blob: BlobReader, outer = 0): void {
  const depth = deeper(outer);
  readModifiers(blob);
  switch (blob.u8()) {
    case ElementType.class:
    case ElementType.valueType:
    case ElementType.typeParameter:
    case ElementType.methodParameter:
      blob.compressed();
      break;
    case ElementType.byRef:
    case ElementType.pointer:
    case ElementType.vector:
    case ElementType.pinned:
      skipType(blob, depth);
      break;
    case ElementType.instantiation:
      skipType(blob, depth);
      skipTypes(blob, blob.compressed(), depth);
      break;
    case ElementType.array:
      skipType(blob, depth);
      blob.compressed();
      skipBounds(blob);
      break;
    case ElementType.functionPointer:
      skipTypes(blob, skipHeader(blob) + 1, depth);
      break;
  }
}

/** Steps from the start of a signature to a parameter. Number 0 is the return type. */
export function seekParameter(blob: BlobReader, index: number): void {
  skipHeader(blob);
  skipTypes(blob, index);
}

/** Steps from a type to its element, generic argument or function pointer's parameter, if it has such parts. */
export function seekPart(blob: BlobReader, index: number): boolean {
  readModifiers(blob);
  const code = blob.u8();
  if (code === ElementType.functionPointer) {
    seekParameter(blob, index);
  } else if (code === ElementType.instantiation) {
    skipType(blob);
    blob.compressed();
    skipTypes(blob, index);
  } else {
    const withElement: number[] = [ElementType.byRef, ElementType.pointer, ElementType.vector, ElementType.array];
    return withElement.includes(code);
  }
  return true;
}
