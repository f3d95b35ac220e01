import type { BlobReader } from './blob-reader.ts';
import type { ModuleMetadata } from './metadata.ts';
import { CustomAttribute, MemberRef, MethodDef, rowOf, TypeDef, TypeRef, tableOf, tokenOf } from './tables.ts';

/** The namespace and name of a TypeDef or TypeRef, without binding it. Empty for any other token. */
export function typeNameOfToken(metadata: ModuleMetadata, token: number): string {
  const table = tableOf(token) === TypeDef.id ? TypeDef : tableOf(token) === TypeRef.id ? TypeRef : undefined;
  if (!table || rowOf(token) === 0) return '';
  const namespace = metadata.string(table.namespace, rowOf(token));
  const name = metadata.string(table.name, rowOf(token));
  return namespace ? `${namespace}.${name}` : name;
}

/** The arguments of the custom attribute `typeName` on `parent`, after their prolog. */
export function findAttribute(metadata: ModuleMetadata, parent: number, typeName: string): BlobReader | undefined {
  for (const row of metadata.rowsWhere(CustomAttribute.parent, parent)) {
    const method = metadata.read(CustomAttribute.method, row);
    const type =
      tableOf(method) === MethodDef.id
        ? tokenOf(TypeDef.id, metadata.ownerOf(TypeDef.methods, rowOf(method)))
        : metadata.read(MemberRef.parent, rowOf(method));
    if (typeNameOfToken(metadata, type) !== typeName) continue;
    const value = metadata.blob(CustomAttribute.value, row);
    value.skip(Math.min(2, value.remaining));
    return value;
  }
  return undefined;
}
