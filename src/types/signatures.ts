// Reads signature blobs (ECMA-335 II.23.2) straight into interned types. Custom modifiers are dropped.

import type { BlobReader } from '../metadata/blob-reader.ts';
import { BadImageError } from '../metadata/errors.ts';
import { CallingConvention, ElementType } from '../metadata/flags.ts';
import { FieldDef, rowOf, StandAloneSig, TypeSpec, tableOf } from '../metadata/tables.ts';
import type { Assembly } from './assembly.ts';
import type { FieldDefinition } from './definitions.ts';
import { ManagedError } from './errors.ts';
import type { Signature } from './members.ts';
import type { Type } from './type.ts';

/** What gives tokens and generic parameters their meaning. */
export interface Scope {
  readonly assembly: Assembly;
  readonly typeArguments: readonly Type[];
  readonly methodArguments: readonly Type[];
  /** The class whose code or member it is. Links treat the classes that they name apart. */
  readonly owner?: Type;
  /** Only the signatures of a `DynamicMethod` name types by their handles. */
  readonly typeOfHandle?: (handle: number) => Type;
}

export interface Local {
  readonly type: Type;
  readonly isPinned: boolean;
}

export function typeOfToken(scope: Scope, token: number): Type {
  const { assembly } = scope;
  if (tableOf(token) === TypeSpec.id) return readType(scope, assembly.metadata.blob(TypeSpec.signature, rowOf(token)));
  return assembly.system.typeOf(assembly.system.links?.classOfToken(scope, token) ?? assembly.definitionOf(token));
}

export function readTypes(scope: Scope, blob: BlobReader, count: number): Type[] {
  const types: Type[] = [];
  while (types.length < count) types.push(readType(scope, blob));
  return types;
}

export function readMethodSignature(scope: Scope, blob: BlobReader): Signature {
  const convention = blob.u8();
  if ((convention & CallingConvention.kind) === CallingConvention.variableArguments) {
    throw new ManagedError('System.InvalidProgramException', 'Vararg calling convention not supported.');
  }
  if (convention & CallingConvention.generic) blob.compressed();
  const count = blob.compressed();
  return {
    hasThis: (convention & (CallingConvention.hasThis | CallingConvention.explicitThis)) === CallingConvention.hasThis,
    returnType: readType(scope, blob),
    parameters: readTypes(scope, blob, count),
  };
}

export function readFieldType(scope: Scope, field: FieldDefinition): Type {
  const blob = field.metadata.blob(FieldDef.signature, field.row);
  blob.skip(1);
  return readType(scope, blob);
}

export function readLocals(scope: Scope, token: number): Local[] {
  if (rowOf(token) === 0) return [];
  return readLocalsSignature(scope, scope.assembly.metadata.blob(StandAloneSig.signature, rowOf(token)));
}

export function readLocalsSignature(scope: Scope, blob: BlobReader): Local[] {
  blob.skip(1);
  const locals: Local[] = [];
  for (let count = blob.compressed(); count > 0; count--) {
    skipModifiers(blob);
    locals.push({ isPinned: blob.peek() === ElementType.pinned, type: readType(scope, blob) });
  }
  return locals;
}

function skipModifiers(blob: BlobReader): void {
  while (blob.peek() === ElementType.requiredModifier || blob.peek() === ElementType.optionalModifier) {
    blob.skip(1);
    blob.compressed();
  }
}

function genericArgument(available: readonly Type[], index: number): Type {
  if (index >= available.length) throw new BadImageError('a signature names a generic parameter that does not exist');
  return available[index];
}

export function readType(scope: Scope, blob: BlobReader): Type {
  const { system } = scope.assembly;
  skipModifiers(blob);
  const code = blob.u8();
  switch (code) {
    case ElementType.class:
    case ElementType.valueType:
      return typeOfToken(scope, blob.typeToken());
    case ElementType.typeParameter:
      return genericArgument(scope.typeArguments, blob.compressed());
    case ElementType.methodParameter:
      return genericArgument(scope.methodArguments, blob.compressed());
    case ElementType.instantiation: {
      const { definition } = readType(scope, blob);
      if (!definition) throw new BadImageError('a signature instantiates a type that is not generic');
      return system.instantiate(definition, readTypes(scope, blob, blob.compressed()));
    }
    case ElementType.byRef:
      return system.byRef(readType(scope, blob));
    case ElementType.pointer:
      return system.pointer(readType(scope, blob));
    case ElementType.vector:
      return system.vector(readType(scope, blob));
    case ElementType.array: {
      const array = system.array(readType(scope, blob), blob.compressed());
      // Sizes, then lower bounds: neither is part of the type.
      for (let list = 0; list < 2; list++) {
        for (let count = blob.compressed(); count > 0; count--) blob.compressed();
      }
      return array;
    }
    case ElementType.functionPointer:
      return system.functionPointer(readMethodSignature(scope, blob));
    case ElementType.handle:
      return scope.typeOfHandle?.(Number(blob.i64())) ?? system.primitive(code);
    case ElementType.pinned:
      return readType(scope, blob);
    default:
      return system.primitive(code);
  }
}
