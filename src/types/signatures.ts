// Reads signature blobs (ECMA-335 II.23.2) straight into interned types. Custom modifiers are dropped.

import type { BlobReader } from '../metadata/blob-reader.ts';
import { BadImageError } from '../metadata/errors.ts';
import { CallingConvention, ElementType } from '../metadata/flags.ts';
import { deeper, skipBounds } from '../metadata/signature-walk.ts';
import { rowOf, StandAloneSig, TypeSpec, tableOf } from '../metadata/tables.ts';
import type { Assembly } from './assembly.ts';
import type { TypeDefinition } from './definitions.ts';
import { ManagedError, missingType, typeLoadError, unloadable } from './errors.ts';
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

export const scopeOfType = (owner: Type): Scope => ({
  assembly: owner.assembly,
  owner,
  typeArguments: owner.typeArguments,
  methodArguments: [],
});

export function typeOfToken(scope: Scope, token: number, depth = 0): Type {
  const { assembly } = scope;
  const { system, metadata } = assembly;
  if (tableOf(token) === TypeSpec.id) return readType(scope, metadata.blob(TypeSpec.signature, rowOf(token)), depth);
  return system.typeOf(system.links?.classOfToken(scope, token) ?? assembly.definitionOf(token));
}

/** The type of something that holds a value. */
function readStoredType(scope: Scope, blob: BlobReader, depth = 0): Type {
  const type = readType(scope, blob, depth);
  if (type.isVoid) throw new BadImageError('a signature has void where a value belongs');
  return type;
}

/** Their number comes first. */
export function readTypeArguments(scope: Scope, blob: BlobReader, depth = 0): Type[] {
  const types: Type[] = [];
  for (let count = blob.compressed(); count > 0; count--) {
    const type = readType(scope, blob, depth);
    if (type.isVoid || type.kind === 'byRef' || type.kind === 'pointer' || type.kind === 'functionPointer')
      throw typeLoadError('A generic argument cannot be void, a pointer or a managed reference.');
    types.push(type);
  }
  return types;
}

export function readMethodSignature(scope: Scope, blob: BlobReader, depth = 0): Signature {
  const convention = blob.u8();
  if ((convention & CallingConvention.kind) === CallingConvention.variableArguments) {
    throw new ManagedError('System.InvalidProgramException', 'Vararg calling convention not supported.');
  }
  if (convention & CallingConvention.generic) blob.compressed();
  const count = blob.compressed();
  const returnType = readType(scope, blob, depth);
  const parameters: Type[] = [];
  while (parameters.length < count) parameters.push(readStoredType(scope, blob, depth));
  return {
    hasThis: (convention & (CallingConvention.hasThis | CallingConvention.explicitThis)) === CallingConvention.hasThis,
    returnType,
    parameters,
  };
}

export function readFieldType(scope: Scope, blob: BlobReader): Type {
  if (blob.u8() !== CallingConvention.field) throw new BadImageError('a field has the signature of something else');
  return readStoredType(scope, blob);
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
    locals.push({ isPinned: blob.peek() === ElementType.pinned, type: readStoredType(scope, blob) });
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

/** `Reflection.Emit` writes signatures from types that it has in hand, some of which are not complete yet. */
const isFromFile = (scope: Scope): boolean => scope.assembly.file !== undefined && !scope.typeOfHandle;

/** Only `ldtoken` and an instantiation may name a generic class without its arguments. */
export function typeWithArguments(scope: Scope, token: number, depth = 0): Type {
  const type = typeOfToken(scope, token, depth);
  if (type.typeArguments.length > 0 && tableOf(token) !== TypeSpec.id && isFromFile(scope))
    throw unloadable(type, 'it is used without its generic arguments');
  return type;
}

/** A signature says whether each class is a struct. If that has changed since, no code that uses it is right. */
function checkKind(scope: Scope, type: Type, code: number): Type {
  if (type.definition && type.isValueType !== (code === ElementType.valueType) && isFromFile(scope))
    throw missingType(type.definition.fullName, scope.assembly, ' due to value type mismatch');
  return type;
}

function readGenericClass(scope: Scope, blob: BlobReader, depth: number): TypeDefinition {
  const isNamed = blob.peek() === ElementType.class || blob.peek() === ElementType.valueType;
  const code = isNamed ? blob.u8() : 0;
  const { definition } = isNamed
    ? checkKind(scope, typeOfToken(scope, blob.typeToken(), depth), code)
    : readType(scope, blob, depth);
  if (!definition) throw new BadImageError('a signature instantiates a type that is not generic');
  return definition;
}

/** What an array holds, or a pointer points to. */
function readElement(scope: Scope, blob: BlobReader, code: number, depth: number): Type {
  const isArray = code === ElementType.vector || code === ElementType.array;
  const element = isArray ? readStoredType(scope, blob, depth) : readType(scope, blob, depth);
  if (element.kind === 'byRef') throw typeLoadError('An array or a pointer cannot hold a managed reference.');
  return element;
}

export function readType(scope: Scope, blob: BlobReader, outer = 0): Type {
  const { system } = scope.assembly;
  const depth = deeper(outer);
  skipModifiers(blob);
  const code = blob.u8();
  switch (code) {
    case ElementType.class:
    case ElementType.valueType:
      return checkKind(scope, typeWithArguments(scope, blob.typeToken(), depth), code);
    case ElementType.typeParameter:
      return genericArgument(scope.typeArguments, blob.compressed());
    case ElementType.methodParameter:
      return genericArgument(scope.methodArguments, blob.compressed());
    case ElementType.instantiation:
      return system.instantiate(readGenericClass(scope, blob, depth), readTypeArguments(scope, blob, depth));
    case ElementType.byRef:
      return system.byRef(readElement(scope, blob, code, depth));
    case ElementType.pointer:
      return system.pointer(readElement(scope, blob, code, depth));
    case ElementType.vector:
      return system.vector(readElement(scope, blob, code, depth));
    case ElementType.array: {
      const array = system.array(readElement(scope, blob, code, depth), blob.compressed());
      skipBounds(blob);
      return array;
    }
    case ElementType.functionPointer:
      return system.functionPointer(readMethodSignature(scope, blob, depth));
    case ElementType.handle:
      return scope.typeOfHandle?.(Number(blob.i64())) ?? system.primitive(code);
    case ElementType.pinned:
      return readType(scope, blob, depth);
    default:
      return system.primitive(code);
  }
}
