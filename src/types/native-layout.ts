// A struct's layout outside the heap, as `Marshal` sees it. A `bool` takes four bytes there, and a `char` one.

import { ElementType, TypeFlags } from '../metadata/flags.ts';
import { ClassLayout, FieldLayout, FieldMarshal } from '../metadata/tables.ts';
import { ManagedError, unsupported } from './errors.ts';
import { layoutOf, sizeOf, storageOf } from './layout.ts';
import { LoadGuard } from './load-guard.ts';
import type { Field } from './members.ts';
import { typeName } from './names.ts';
import { alignUp, REFERENCE_SIZE } from './object-layout.ts';
import type { Type } from './type.ts';

/** How a value is converted. `bytes` is a plain copy. */
export type NativeForm = { readonly size: number; readonly alignment: number } & (
  | { readonly kind: 'bytes' | 'boolean' | 'narrowChar' }
  | { readonly kind: 'inlineText' | 'textPointer'; readonly isWide: boolean }
  | { readonly kind: 'inlineArray'; readonly count: number; readonly element: NativeForm }
  | { readonly kind: 'struct'; readonly fields: readonly NativeField[] }
);

export interface NativeField {
  readonly field: Field;
  readonly offset: number;
  readonly form: NativeForm;
}

/** `UnmanagedType`. */
const As = { i1: 3, u1: 4, i2: 5, u2: 6, wideString: 0x15, inlineText: 0x17, inlineArray: 0x1e, variantBool: 0x25 };
const UNICODE_CLASS = 0x1_0000;

const forms = new WeakMap<Type, NativeForm>();
const guard = new LoadGuard('its native layout contains itself');

const scalar = (kind: 'bytes' | 'boolean' | 'narrowChar', size: number): NativeForm => ({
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

/** `marshalAs` holds the numbers of the field's `MarshalAs`. */
function formOfValue(type: Type, owner: Type, [as, count = 0, elementAs]: readonly number[]): NativeForm {
  const isWide = owner.hasFlag(UNICODE_CLASS);
  const isByte = as === As.i1 || as === As.u1;
  if (type.code === ElementType.boolean) return scalar('boolean', isByte ? 1 : as === As.variantBool ? 2 : 4);
  if (type.code === ElementType.char && (isByte || !(isWide || as === As.i2 || as === As.u2)))
    return scalar('narrowChar', 1);
  if (type.code === ElementType.string) {
    const width = isWide ? 2 : 1;
    if (as === As.inlineText) return { kind: 'inlineText', isWide, size: count * width, alignment: width };
    const size = REFERENCE_SIZE;
    return { kind: 'textPointer', isWide: as === undefined ? isWide : as === As.wideString, size, alignment: size };
  }
  if (type.kind === 'vector' && as === As.inlineArray) {
    const element = formOfValue(type.element, owner, [elementAs]);
    return { kind: 'inlineArray', count, element, size: count * element.size, alignment: element.alignment };
  }
  if (type.isReference) throw unsupported(`marshalling a field of type ${typeName(type)}`);
  if (storageOf(type)) return scalar('bytes', sizeOf(type));
  if (!hasNativeLayout(type)) throw unmarshallable(owner);
  return nativeFormOf(type);
}

function marshalAsOf({ definition: { metadata, token } }: Field): number[] {
  const numbers: number[] = [];
  for (const row of metadata.rowsWhere(FieldMarshal.parent, token))
    for (const blob = metadata.blob(FieldMarshal.nativeType, row); blob.remaining > 0; )
      numbers.push(blob.compressed());
  return numbers;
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
    const form = formOfValue(field.type, type, marshalAsOf(field));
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
    type.isPrimitive ? formOfValue(type, type, []) : guard.run(type, type, layOut),
  );
