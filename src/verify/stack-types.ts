// What the verifier knows of a value on the evaluation stack (ECMA-335 III.1.8.1.2), and how paths merge it.

import { ElementType } from '../metadata/flags.ts';
import { sizeOf } from '../types/layout.ts';
import type { Method } from '../types/members.ts';
import { typeName } from '../types/names.ts';
import type { Type } from '../types/type.ts';

export type StackType =
  /** A `constant` lasts to the end of its block. It decides a branch, as it does for the importer and for .NET. */
  | { readonly kind: 'int32'; readonly constant?: number }
  | { readonly kind: 'int64' | 'float' }
  /** `method` is set if `ldftn` or `ldvirtftn` made it. */
  | { readonly kind: 'nativeInt'; readonly method?: Method }
  /** It is null, or one of `types` or of their subtypes. A value type or generic parameter stands for its box. */
  | { readonly kind: 'object'; readonly types: readonly Type[]; readonly isThis?: boolean; readonly constant?: 0 }
  | ByRef
  | { readonly kind: 'struct' | 'parameter'; readonly type: Type }
  /** An object on one path, and an integer or pointer on another. */
  | { readonly kind: 'word' }
  /** Paths disagree on what holds it. It can only be dropped. */
  | { readonly kind: 'conflict'; readonly between: string };

export interface ByRef {
  readonly kind: 'byRef';
  /** Absent once arithmetic or a merge has lost it. */
  readonly type: Type | undefined;
  readonly isReadOnly?: boolean;
  /** It points into this method's frame. */
  readonly isLocal?: boolean;
}

export const INT32: StackType = { kind: 'int32' };
export const INT64: StackType = { kind: 'int64' };
export const NATIVE_INT: StackType = { kind: 'nativeInt' };
export const FLOAT: StackType = { kind: 'float' };
export const NULL: StackType = { kind: 'object', types: [] };
export const ANY_BY_REF: StackType = { kind: 'byRef', type: undefined };
const WORD: StackType = { kind: 'word' };

/** The kinds that fit a machine word, which .NET converts freely. Of two that meet, the later is the result. */
const WORD_KINDS: readonly StackType['kind'][] = ['int32', 'int64', 'nativeInt', 'byRef', 'object', 'word'];

export const isWord = ({ kind }: StackType): boolean => WORD_KINDS.includes(kind);

export const objectOf = (type: Type): StackType => ({ kind: 'object', types: [type] });

export function stackTypeOf(type: Type): StackType {
  if (type.isReference) return objectOf(type);
  if (type.kind === 'parameter') return { kind: 'parameter', type };
  if (type.kind === 'byRef') return { kind: 'byRef', type: type.element };
  if (type.kind !== 'named') return NATIVE_INT;
  const { code, isPrimitive } = type.underlying;
  if (!isPrimitive) return { kind: 'struct', type };
  if (code <= ElementType.u4) return INT32;
  if (code <= ElementType.u8) return INT64;
  return code <= ElementType.r8 ? FLOAT : NATIVE_INT;
}

export function describe(value: StackType): string {
  switch (value.kind) {
    case 'nativeInt':
      return 'native int';
    case 'object':
      return value.types.map((type) => (type.isReference ? '' : 'boxed ') + typeName(type)).join(' or ') || 'null';
    case 'byRef':
      return value.type ? `${value.isReadOnly ? 'readonly ' : ''}${typeName(value.type)}&` : 'a managed pointer';
    case 'struct':
    case 'parameter':
      return typeName(value.type);
    case 'word':
      return 'an object or a number';
    case 'conflict':
      return value.between;
    default:
      return value.kind;
  }
}

/** Whether the bytes of one struct can be taken as another. The size of an open one is not known yet. */
export const haveOneSize = (left: Type, right: Type): boolean =>
  left === right || left.isOpen || right.isOpen || sizeOf(left) === sizeOf(right);

export const constantOf = (value: StackType): number | undefined => ('constant' in value ? value.constant : undefined);

export function withoutConstant(value: StackType): StackType {
  if (!('constant' in value)) return value;
  return value.kind === 'int32' ? INT32 : NULL;
}

/** Gives `known` itself if that covers `arriving` already. Results only ever grow, so the data flow ends. */
export function merge(known: StackType, arriving: StackType): StackType {
  if (known === arriving || known.kind === 'conflict' || known.kind === 'parameter') return known;
  if (arriving.kind === 'conflict' || arriving.kind === 'parameter') return arriving;
  if (known.kind === 'object' && arriving.kind === 'object') {
    const added = arriving.types.filter((type) => !known.types.includes(type));
    const isCovered = added.length === 0 && (!known.isThis || arriving.isThis);
    return isCovered ? known : { kind: 'object', types: [...known.types, ...added] };
  }
  if (known.kind === 'byRef' && arriving.kind === 'byRef') return mergeByRefs(known, arriving);
  if (known.kind === 'nativeInt' && arriving.kind === 'nativeInt')
    return known.method && known.method !== arriving.method ? NATIVE_INT : known;
  if (isWord(known) && isWord(arriving)) {
    const wider = WORD_KINDS.indexOf(known.kind) < WORD_KINDS.indexOf(arriving.kind) ? arriving : known;
    return wider.kind === 'object' ? WORD : wider;
  }
  const areStructs = known.kind === 'struct' && arriving.kind === 'struct';
  if (areStructs ? haveOneSize(known.type, arriving.type) : known.kind === arriving.kind) return known;
  return { kind: 'conflict', between: `${describe(known)} or ${describe(arriving)}` };
}

function mergeByRefs(known: ByRef, arriving: ByRef): ByRef {
  const type = known.type === arriving.type ? known.type : undefined;
  const isReadOnly = known.isReadOnly || arriving.isReadOnly;
  const isLocal = known.isLocal || arriving.isLocal;
  const isCovered = type === known.type && !isReadOnly === !known.isReadOnly && !isLocal === !known.isLocal;
  return isCovered ? known : { kind: 'byRef', type, isReadOnly, isLocal };
}
