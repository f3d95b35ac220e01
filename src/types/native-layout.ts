// A struct's layout outside the heap, as `Marshal` sees it. A `bool` takes four bytes there, and a `char` one.

import { ElementType, TypeFlags } from '../metadata/flags.ts';
import { ClassLayout, FieldLayout } from '../metadata/tables.ts';
import { ManagedError } from './errors.ts';
import { layoutOf, sizeOf, storageOf } from './layout.ts';
import { LoadGuard } from './load-guard.ts';
import { As, type MarshalAs, readMarshalAs } from './marshal-as.ts';
import type { Field } from './members.ts';
import { typeName } from './names.ts';
import { alignUp, REFERENCE_SIZE } from './object-layout.ts';
import type { Type } from './type.ts';

/** How a value is converted. `bytes` is a plain copy. */
export type NativeForm = { readonly size: number; readonly alignment: number } & (
  | { readonly kind: 'bytes' | 'boolean' | 'narrowChar' | 'date' | 'callback' | 'handle' }
  | { readonly kind: 'inlineText' | 'textPointer' | 'builderPointer'; readonly isWide: boolean }
  | { readonly kind: 'basicString' }
  | { readonly kind: 'inlineArray'; readonly count: number; readonly element: NativeForm }
  | { readonly kind: 'arrayPointer'; readonly element: NativeForm }
  | { readonly kind: 'inlineObject' | 'objectPointer'; readonly contents: NativeForm }
  | { readonly kind: 'struct'; readonly fields: readonly NativeField[] }
);

export interface NativeField {
  readonly field: Field;
  readonly offset: number;
  readonly form: NativeForm;
}

const UNICODE_CLASS = 0x1_0000;

const forms = new WeakMap<Type, NativeForm>();
const guard = new LoadGuard('its native layout contains itself');

export const POINTER_SIZED = { size: REFERENCE_SIZE, alignment: REFERENCE_SIZE } as const;

const scalar = (kind: 'bytes' | 'boolean' | 'narrowChar' | 'date', size: number): NativeForm => ({
  kind,
  size,
  alignment: size,
});

export const hasNativeLayout = (type: Type): boolean =>
  !type.isEnum && type.hasFlag(TypeFlags.sequentialLayout | TypeFlags.explicitLayout);

const unmarshallable = (type: Type): ManagedError =>
  new ManagedError(
    'System.ArgumentException',
    `Type '${typeName(type)}' cannot be marshaled as an unmanaged structure; no meaningful size or offset can be computed.`,
  );

export function derivesFrom(type: Type | undefined, className: string): boolean {
  return type !== undefined && (type.is(className) || derivesFrom(type.base, className));
}

export const isHandle = (type: Type): boolean =>
  ['SafeHandle', 'CriticalHandle'].some((name) => derivesFrom(type, `System.Runtime.InteropServices.${name}`));

/** Whether the managed value has the same bytes. */
export const isBlittable = (form: NativeForm): boolean =>
  form.kind === 'bytes' || (form.kind === 'struct' && form.fields.every((field) => isBlittable(field.form)));

/** Whether text is UTF-16, where `isWide` is the default. Undefined if `as` is not a way to pass text. */
export function isWideText(as: number | undefined, isWide: boolean): boolean | undefined {
  if (as === As.wideString || as === As.platformString) return true;
  if (as === As.narrowString || as === As.utf8String) return false;
  return as === undefined ? isWide : undefined;
}

/** The form of a field, an element or an argument. `isWide` is its `CharSet`. Undefined if it has none. */
export function formOfValue(
  type: Type,
  isWide: boolean,
  { as, count = 0, elementAs }: MarshalAs,
): NativeForm | undefined {
  const isByte = as === As.i1 || as === As.u1;
  if (type.code === ElementType.boolean) return scalar('boolean', isByte ? 1 : as === As.variantBool ? 2 : 4);
  if (type.code === ElementType.char && (isByte || !(isWide || as === As.i2 || as === As.u2)))
    return scalar('narrowChar', 1);
  if (type.code === ElementType.string) {
    const width = isWide ? 2 : 1;
    if (as === As.inlineText) return { kind: 'inlineText', isWide, size: count * width, alignment: width };
    if (as === As.basicString) return { kind: 'basicString', ...POINTER_SIZED };
    const wide = isWideText(as, isWide);
    return wide === undefined ? undefined : { kind: 'textPointer', isWide: wide, ...POINTER_SIZED };
  }
  if (type.kind === 'vector' && as === As.inlineArray) {
    const element = formOfValue(type.element, isWide, { as: elementAs });
    return element && { kind: 'inlineArray', count, element, size: count * element.size, alignment: element.alignment };
  }
  if (type.is('System.DateTime')) return scalar('date', sizeOf(type));
  if (!type.isReference && storageOf(type)) return scalar('bytes', sizeOf(type));
  if (derivesFrom(type, 'System.Delegate')) return { kind: 'callback', ...POINTER_SIZED };
  if (isHandle(type)) return { kind: 'handle', ...POINTER_SIZED };
  if (!hasNativeLayout(type)) return undefined;
  const contents = nativeFormOf(type);
  return type.isValueType
    ? contents
    : { kind: 'inlineObject', contents, size: contents.size, alignment: contents.alignment };
}

function layOut(type: Type): NativeForm {
  const { definition, base } = type;
  if (!definition || !hasNativeLayout(type)) throw unmarshallable(type);
  const { metadata } = definition;
  // A fixed buffer or an inline array declares only its first element.
  if (type.isValueType && layoutOf(type).isOpaque && !type.hasFlag(TypeFlags.explicitLayout)) {
    const { size, alignment, references } = layoutOf(type);
    if (type.instanceFields.length <= 1 && references.length === 0) return { kind: 'bytes', size, alignment };
  }
  const [row] = metadata.rowsWhere(ClassLayout.owner, definition.row);
  const packing = (row && metadata.read(ClassLayout.packing, row)) || Number.POSITIVE_INFINITY;
  const inherited = base && hasNativeLayout(base) ? nativeFormOf(base) : undefined;
  const fields = inherited?.kind === 'struct' ? [...inherited.fields] : [];
  const start = inherited?.size ?? 0;
  let end = start;
  let alignment = inherited?.alignment ?? 1;
  for (const field of type.instanceFields) {
    const form = formOfValue(field.type, type.hasFlag(UNICODE_CLASS), readMarshalAs(metadata, field.definition.token));
    if (!form) throw unmarshallable(type);
    const [explicit] = metadata.rowsWhere(FieldLayout.field, field.definition.row);
    const boundary = Math.min(form.alignment, packing);
    const offset = explicit ? start + metadata.read(FieldLayout.offset, explicit) : alignUp(end, boundary);
    fields.push({ field, offset, form });
    end = Math.max(end, offset + form.size);
    alignment = Math.max(alignment, boundary);
  }
  const declared = row ? metadata.read(ClassLayout.size, row) : 0;
  const size = declared > 0 ? Math.max(end, start + declared) : Math.max(1, alignUp(end, alignment));
  return { kind: 'struct', fields, size, alignment };
}

export const nativeFormOf = (type: Type): NativeForm =>
  forms.getOrInsertComputed(type, () =>
    type.isPrimitive ? (formOfValue(type, false, {}) as NativeForm) : guard.run(type, type, layOut),
  );
