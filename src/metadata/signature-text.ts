// Writes a signature out as .NET's messages do, without binding its types: they may be what is missing.

import type { BlobReader } from './blob-reader.ts';
import { BadImageError } from './errors.ts';
import { CallingConvention, ElementType } from './flags.ts';
import { MAX_RANK, MAX_TYPE_PARTS } from './limits.ts';
import type { ModuleMetadata } from './metadata.ts';
import { deeper, readModifiers, skipBounds, skipHeader } from './signature-walk.ts';
import { rowOf, TypeSpec, tableOf } from './tables.ts';

const PRIMITIVE_NAMES: Readonly<Record<number, string>> = {
  [ElementType.void]: 'Void',
  [ElementType.boolean]: 'Boolean',
  [ElementType.char]: 'Char',
  [ElementType.i1]: 'SByte',
  [ElementType.u1]: 'Byte',
  [ElementType.i2]: 'Int16',
  [ElementType.u2]: 'UInt16',
  [ElementType.i4]: 'Int32',
  [ElementType.u4]: 'UInt32',
  [ElementType.i8]: 'Int64',
  [ElementType.u8]: 'UInt64',
  [ElementType.r4]: 'Single',
  [ElementType.r8]: 'Double',
  [ElementType.string]: 'System.String',
  [ElementType.typedReference]: 'TypedReference',
  [ElementType.nativeInt]: 'IntPtr',
  [ElementType.nativeUnsigned]: 'UIntPtr',
  [ElementType.object]: 'System.Object',
};

export class SignatureText {
  private readonly metadata: ModuleMetadata;
  private readonly nameOf: (token: number) => string;
  private parts = 0;

  /** `nameOf` is asked about each TypeDef and TypeRef token that the text mentions. */
  constructor(metadata: ModuleMetadata, nameOf: (token: number) => string) {
    this.metadata = metadata;
    this.nameOf = nameOf;
  }

  /** `Int32 Shop.Cart.Add(System.String)`, or for a field `Int32 Shop.Cart.Count`. */
  member(name: string, blob: BlobReader, depth = 0): string {
    const isField = blob.peek() === CallingConvention.field;
    const count = skipHeader(blob);
    const head = `${this.type(blob, depth)} ${name}`;
    return isField ? head : `${head}(${this.list(blob, count, depth).join(', ')})`;
  }

  token(token: number, depth = 0): string {
    if (tableOf(token) !== TypeSpec.id) return this.nameOf(token);
    return this.type(this.metadata.blob(TypeSpec.signature, rowOf(token)), depth);
  }

  /** The types of a method's locals, or the arguments of a MethodSpec. */
  sequence(blob: BlobReader): string[] {
    blob.skip(1);
    return this.list(blob, blob.compressed(), 0);
  }

  private list(blob: BlobReader, count: number, depth: number): string[] {
    const types: string[] = [];
    while (types.length < count) types.push(this.type(blob, depth));
    return types;
  }

  private type(blob: BlobReader, outer: number): string {
    const depth = deeper(outer);
    if (++this.parts > MAX_TYPE_PARTS) throw new BadImageError('a signature is too large');
    readModifiers(blob);
    const code = blob.u8();
    switch (code) {
      case ElementType.class:
      case ElementType.valueType:
        return this.token(blob.typeToken(), depth);
      case ElementType.typeParameter:
        return `!${blob.compressed()}`;
      case ElementType.methodParameter:
        return `!!${blob.compressed()}`;
      case ElementType.instantiation:
        return `${this.type(blob, depth)}<${this.list(blob, blob.compressed(), depth)}>`;
      case ElementType.byRef:
        return `${this.type(blob, depth)} ByRef`;
      case ElementType.pointer:
        return `${this.type(blob, depth)}*`;
      case ElementType.vector:
        return `${this.type(blob, depth)}[]`;
      case ElementType.array: {
        const element = this.type(blob, depth);
        const rank = blob.compressed();
        skipBounds(blob);
        return `${element}[${rank >= 1 && rank <= MAX_RANK ? ','.repeat(rank - 1) : '?'}]`;
      }
      case ElementType.functionPointer:
        return this.member('', blob, depth);
      case ElementType.pinned:
      case ElementType.sentinel:
        return this.type(blob, depth);
      default:
        return PRIMITIVE_NAMES[code] ?? '?';
    }
  }
}
