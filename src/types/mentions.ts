// Which assemblies and classes a program names, found without binding any of them.

import { CallingConvention } from '../metadata/flags.ts';
import { SignatureText } from '../metadata/signature-text.ts';
import {
  AssemblyRef,
  FieldDef,
  MemberRef,
  MethodDef,
  MethodSpec,
  rowOf,
  StandAloneSig,
  TypeDef,
  TypeRef,
  tableOf,
  tokenOf,
} from '../metadata/tables.ts';
import type { Assembly } from './assembly.ts';
import { parentOfToken } from './binding.ts';
import { attempt, ManagedError } from './errors.ts';
import { nameOfToken } from './links.ts';

/** A TypeDef or TypeRef token. */
export interface NamedClass {
  readonly token: number;
  readonly fullName: string;
  readonly assemblyName: string;
}

/** What a token or a signature says. */
export interface Mention {
  readonly text: string;
  readonly classes: readonly NamedClass[];
}

const MEMBER_TABLES = [MemberRef, MethodDef, FieldDef];

const tokensOf = ({ metadata }: Assembly, table: { id: number }): number[] =>
  Array.from({ length: metadata.rowCount(table) }, (_, index) => tokenOf(table.id, index + 1));

export const referencedNames = (assembly: Assembly): string[] =>
  tokensOf(assembly, AssemblyRef).map((token) => assembly.metadata.string(AssemblyRef.name, rowOf(token)));

/** Every class that it defines or refers to. */
export const namedClasses = (assembly: Assembly): NamedClass[] =>
  [...tokensOf(assembly, TypeDef), ...tokensOf(assembly, TypeRef)].map((token) => ({
    token,
    ...nameOfToken(assembly, token),
  }));

/** The roots and what they refer to, however indirectly, apart from the framework and what does not load. */
export function ownAssemblies(roots: readonly Assembly[]): Assembly[] {
  const found = new Set(roots.filter(({ isFramework }) => !isFramework));
  for (const assembly of found) {
    for (const token of tokensOf(assembly, AssemblyRef)) {
      const other = attempt(() => assembly.reference(rowOf(token)));
      if (!(other instanceof ManagedError || other.isFramework)) found.add(other);
    }
  }
  return [...found];
}

function writeToken(assembly: Assembly, token: number, text: SignatureText): string {
  const { metadata } = assembly;
  const row = rowOf(token);
  if (tableOf(token) === MethodSpec.id) {
    const generic = writeToken(assembly, metadata.read(MethodSpec.method, row), text);
    text.sequence(metadata.blob(MethodSpec.instantiation, row));
    return generic;
  }
  if (tableOf(token) === StandAloneSig.id) {
    const blob = metadata.blob(StandAloneSig.signature, row);
    return blob.peek() === CallingConvention.locals ? text.sequence(blob).join(', ') : text.member('', blob);
  }
  const table = MEMBER_TABLES.find(({ id }) => id === tableOf(token));
  if (!table) return text.token(token);
  const parent = parentOfToken(assembly, token);
  if (tableOf(parent) === MethodDef.id) return writeToken(assembly, parent, text);
  return text.member(`${text.token(parent)}.${metadata.string(table.name, row)}`, metadata.blob(table.signature, row));
}

/** For the token of a type, a member or a signature. */
export function mentionOf(assembly: Assembly, token: number): Mention {
  const classes: NamedClass[] = [];
  const text = new SignatureText(assembly.metadata, (named) => {
    const name = nameOfToken(assembly, named);
    classes.push({ token: named, ...name });
    return name.fullName;
  });
  return { text: writeToken(assembly, token, text), classes };
}
