// What metadata says about marshalling one field or parameter.

import type { ModuleMetadata } from '../metadata/metadata.ts';
import { FieldMarshal } from '../metadata/tables.ts';

/** `UnmanagedType`. */
export const As = {
  bool: 0x02,
  i1: 0x03,
  u1: 0x04,
  i2: 0x05,
  u2: 0x06,
  basicString: 0x13,
  narrowString: 0x14,
  wideString: 0x15,
  platformString: 0x16,
  inlineText: 0x17,
  struct: 0x1b,
  inlineArray: 0x1e,
  variantBool: 0x25,
  functionPointer: 0x26,
  array: 0x2a,
  structPointer: 0x2b,
  custom: 0x2c,
  utf8String: 0x30,
} as const;

const NO_TYPE = 0x50;

/** The arguments of a `MarshalAs`. */
export interface MarshalAs {
  readonly as?: number;
  /** `ArraySubType`. */
  readonly elementAs?: number;
  /** `SizeConst`. */
  readonly count?: number;
  /** `SizeParamIndex`. */
  readonly countIndex?: number;
  readonly custom?: { readonly typeName: string; readonly cookie: string };
}

/** `token` is a field's or a parameter's. */
export function readMarshalAs(metadata: ModuleMetadata, token: number): MarshalAs {
  const [row] = metadata.rowsWhere(FieldMarshal.parent, token);
  if (!row) return {};
  const blob = metadata.blob(FieldMarshal.nativeType, row);
  const next = (): number | undefined => (blob.remaining > 0 ? blob.compressed() : undefined);
  const as = next();
  if (as === As.custom) {
    const [, , typeName = '', cookie = ''] = [0, 1, 2, 3].map(() => blob.serializedString());
    return { as, custom: { typeName, cookie } };
  }
  if (as === As.inlineText || as === As.inlineArray) return { as, count: next(), elementAs: next() };
  if (as !== As.array) return { as };
  const [elementAs, countIndex, count, hasIndex = 1] = [next(), next(), next(), next()];
  return {
    as,
    elementAs: elementAs === NO_TYPE ? undefined : elementAs,
    count,
    countIndex: hasIndex ? countIndex : undefined,
  };
}
