// What a caller may use of a class: its static methods, constructors, properties and fields, and their parameters.

import { findAttribute } from '../metadata/attributes.ts';
import type { BlobReader } from '../metadata/blob-reader.ts';
import { ElementType, FieldFlags, MethodFlags, TypeFlags } from '../metadata/flags.ts';
import type { ModuleMetadata } from '../metadata/metadata.ts';
import { Constant, MethodDef, Param, Property, PropertyMap, tokenOf } from '../metadata/tables.ts';
import type { MethodDefinition, TypeDefinition } from '../types/definitions.ts';
import { isPublic } from '../types/lookup.ts';
import type { Field, Method } from '../types/members.ts';
import type { Type } from '../types/type.ts';
import { SCALAR_VIEWS } from './boxes.ts';

const ParameterFlags = { in: 0x1, out: 0x2, optional: 0x10 } as const;
const COMPILER_SERVICES = 'System.Runtime.CompilerServices';

export interface Parameter {
  readonly name: string;
  /** For an `in` parameter, what it refers to. */
  readonly type: Type;
  /** `ref` or `out`. */
  readonly isWritten: boolean;
  /** `params`. */
  readonly takesRest: boolean;
  readonly isOptional: boolean;
  /** As an argument would give it. Undefined is C#'s `default`. */
  readonly defaultValue: unknown;
}

/** A property without an index, or a field. */
export interface DataMember {
  readonly name: string;
  readonly type: Type;
  readonly reader: Method | Field | undefined;
  readonly writer: Method | Field | undefined;
  readonly isRequired: boolean;
}

function constantOf(metadata: ModuleMetadata, token: number): unknown {
  const [row] = metadata.rowsWhere(Constant.parent, token);
  if (!row) return undefined;
  const code = metadata.read(Constant.type, row) & 0xff;
  const bytes = metadata.blob(Constant.value, row).rest();
  if (code === ElementType.string || code === ElementType.char) return bytes.toString('utf16le');
  if (code === ElementType.boolean) return bytes[0] !== 0;
  const View = SCALAR_VIEWS.get(code);
  return View && new View(Uint8Array.from(bytes).buffer, 0, 1)[0];
}

/** The text of a `DecimalConstantAttribute`: a scale, a sign and three words, the highest first. */
function decimalText(attribute: BlobReader): string {
  const [scale, sign] = [attribute.u8(), attribute.u8()];
  const words = [attribute.u32(), attribute.u32(), attribute.u32()];
  const digits = `${words.reduce((sum, word) => (sum << 32n) + BigInt(word), 0n)}`.padStart(scale + 1, '0');
  return `${sign ? '-' : ''}${digits.slice(0, digits.length - scale)}.${digits.slice(digits.length - scale)}`;
}

const parameterLists = new WeakMap<Method, Parameter[]>();

export function parametersOf(method: Method): Parameter[] {
  return parameterLists.getOrInsertComputed(method, () => {
    const { metadata, row: methodRow } = method.definition as MethodDefinition;
    const rows = metadata.members(MethodDef.parameters, methodRow);
    return method.signature.parameters.map((type, index) => {
      const row = rows.find((each) => metadata.read(Param.sequence, each) === index + 1);
      const token = tokenOf(Param.id, row ?? 0);
      const flags = row ? metadata.read(Param.flags, row) : 0;
      const attribute = (name: string): BlobReader | undefined => findAttribute(metadata, token, name);
      const decimal = attribute(`${COMPILER_SERVICES}.DecimalConstantAttribute`);
      return {
        name: row ? metadata.string(Param.name, row) : `argument ${index + 1}`,
        type: type.kind === 'byRef' ? type.element : type,
        isWritten: type.kind === 'byRef' && (flags & (ParameterFlags.in | ParameterFlags.out)) !== ParameterFlags.in,
        takesRest: ['System.ParamArrayAttribute', `${COMPILER_SERVICES}.ParamCollectionAttribute`].some(attribute),
        isOptional: (flags & ParameterFlags.optional) !== 0,
        defaultValue: decimal ? decimalText(decimal) : constantOf(metadata, token),
      };
    });
  });
}

export const publicMethods = (type: Type, name: string): Method[] =>
  (type.definition?.methodsNamed(name) ?? []).map((definition) => type.methodOf(definition)).filter(isPublic);

export function isVisible({ flags, enclosing }: TypeDefinition): boolean {
  const visibility = flags & TypeFlags.visibility;
  return enclosing ? visibility === TypeFlags.nestedPublic && isVisible(enclosing) : visibility === TypeFlags.public;
}

/** Each name once. Accessors are among them, as `get_Name`. */
export function staticMethodNames({ methods }: TypeDefinition): string[] {
  const wanted = MethodFlags.public | MethodFlags.static;
  const mask = MethodFlags.access | MethodFlags.static | MethodFlags.abstract;
  return [...new Set(methods.filter(({ flags }) => (flags & mask) === wanted).map(({ name }) => name))];
}

export function enumValues({ definition }: Type): Map<string, bigint> {
  const literals = definition?.fields.filter(({ flags }) => flags & FieldFlags.literal) ?? [];
  return new Map(literals.map(({ name, metadata, token }) => [name, BigInt(constantOf(metadata, token) as number)]));
}

function declaredProperties(type: Type): DataMember[] {
  const { metadata, row: typeRow } = type.definition as TypeDefinition;
  const rows = metadata
    .rowsWhere(PropertyMap.owner, typeRow)
    .flatMap((map) => metadata.members(PropertyMap.properties, map));
  return rows.flatMap((row) => {
    const name = metadata.string(Property.name, row);
    const accessor = (verb: string, count: number): Method | undefined =>
      publicMethods(type, `${verb}_${name}`).find(
        (each) => !each.isStatic && each.signature.parameters.length === count,
      );
    const [reader, writer] = [accessor('get', 0), accessor('set', 1)];
    const propertyType = reader?.signature.returnType ?? writer?.signature.parameters[0];
    const required = findAttribute(metadata, tokenOf(Property.id, row), `${COMPILER_SERVICES}.RequiredMemberAttribute`);
    return propertyType ? { name, type: propertyType, reader, writer, isRequired: required !== undefined } : [];
  });
}

const declaredFields = (type: Type): DataMember[] =>
  type.instanceFields
    .filter(({ definition }) => (definition.flags & FieldFlags.access) === FieldFlags.public)
    .map((field) => ({
      name: field.name,
      type: field.type,
      reader: field,
      writer: field.definition.flags & FieldFlags.initOnly ? undefined : field,
      isRequired: field.definition.attribute(`${COMPILER_SERVICES}.RequiredMemberAttribute`) !== undefined,
    }));

const memberLists = new WeakMap<Type, DataMember[]>();

/** Those of its base classes come first. */
export function dataMembers(type: Type): DataMember[] {
  return memberLists.getOrInsertComputed(type, () => {
    const all = [...(type.base ? dataMembers(type.base) : []), ...declaredFields(type), ...declaredProperties(type)];
    return [...new Map(all.map((member) => [member.name, member])).values()];
  });
}
