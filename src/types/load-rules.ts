// What .NET refuses to load although its metadata is well formed: layouts that it does not allow, and generic
// definitions that expand without end (ECMA-335 II.9.2). The framework is taken on trust.

import { TypeFlags } from '../metadata/flags.ts';
import { ClassLayout, InterfaceImpl, rowOf } from '../metadata/tables.ts';
import type { GenericParameter, TypeDefinition } from './definitions.ts';
import { attempt, ManagedError, unloadable } from './errors.ts';
import { scopeOfType, typeWithArguments } from './signatures.ts';
import type { Type } from './type.ts';

const FIXED_LAYOUT = TypeFlags.sequentialLayout | TypeFlags.explicitLayout;
const INLINE_ARRAY = 'System.Runtime.CompilerServices.InlineArrayAttribute';
const BAD_FORMAT = 'the format is invalid';

/** Throws a `TypeLoadException` if the type breaks a rule. `base` is absent for an interface. */
export function checkLoadRules(type: Type, definition: TypeDefinition, base: Type | undefined): void {
  if (definition.assembly.isFramework || !definition.assembly.file) return;
  const fault = layoutFault(type, definition, base) ?? inlineArrayFault(type, definition);
  if (fault) throw unloadable(type, fault);
  if (expansions.getOrInsertComputed(definition, expands))
    throw unloadable(type, 'it has recursive generic definition');
}

function layoutFault(
  type: Type,
  { flags, genericParameters }: TypeDefinition,
  base: Type | undefined,
): string | undefined {
  if ((flags & FIXED_LAYOUT) === 0 || type.isInterface) return undefined;
  if ((flags & FIXED_LAYOUT) === FIXED_LAYOUT) return BAD_FORMAT;
  if (flags & TypeFlags.explicitLayout && genericParameters.length > 0)
    return 'generic types cannot have explicit layout';
  const isRooted = type.isValueType || !base || base === type.system.object;
  return isRooted || base.hasFlag(FIXED_LAYOUT) ? undefined : BAD_FORMAT;
}

function inlineArrayFault(type: Type, definition: TypeDefinition): string | undefined {
  if (!type.isValueType || !definition.attribute(INLINE_ARRAY)) return undefined;
  const { metadata, row, fields } = definition;
  if (fields.filter(({ isStatic }) => !isStatic).length !== 1) return 'an inline array must have one instance field';
  if (type.hasFlag(TypeFlags.explicitLayout)) return 'an inline array cannot have explicit layout';
  const [layout] = metadata.rowsWhere(ClassLayout.owner, row);
  return layout && metadata.read(ClassLayout.size, layout) > 0
    ? 'an inline array cannot have explicit size'
    : undefined;
}

/** A parameter is passed for another in a base class or interface. The edge expands if it is passed inside a larger type. */
interface Edge {
  readonly from: GenericParameter;
  readonly to: GenericParameter;
  readonly isExpanding: boolean;
}

const expansions = new WeakMap<TypeDefinition, boolean>();
const edgeLists = new WeakMap<TypeDefinition, Edge[]>();

const partsOf = (type: Type): Type[] => [
  type,
  ...(type.hasElement ? [type.element] : type.typeArguments).flatMap(partsOf),
];

function edgesOf(definition: TypeDefinition): Edge[] {
  const { metadata, assembly, row, baseToken } = definition;
  const scope = scopeOfType(assembly.system.typeOf(definition));
  const interfaces = metadata
    .rowsWhere(InterfaceImpl.owner, row)
    .map((each) => metadata.read(InterfaceImpl.interface, each));
  // A supertype that does not bind fails when it is loaded.
  const supertypes = [baseToken, ...interfaces]
    .filter((token) => rowOf(token) !== 0)
    .map((token) => attempt(() => typeWithArguments(scope, token)))
    .filter((each): each is Type => !(each instanceof ManagedError));
  const edges: Edge[] = [];
  for (const { definition: used, typeArguments } of supertypes.flatMap(partsOf)) {
    // No definition of the framework leads back to one of the program's.
    if (!used || used.assembly.isFramework) continue;
    for (const [index, argument] of typeArguments.entries()) {
      for (const part of partsOf(argument))
        if (part.parameter)
          edges.push({ from: part.parameter, to: used.genericParameters[index], isExpanding: part !== argument });
    }
  }
  return edges;
}

const edgesFrom = (parameter: GenericParameter): Edge[] =>
  edgeLists.getOrInsertComputed(parameter.owner as TypeDefinition, edgesOf).filter(({ from }) => from === parameter);

function reachableFrom(starts: readonly GenericParameter[]): Set<GenericParameter> {
  const reached = new Set(starts);
  for (const parameter of reached) for (const { to } of edgesFrom(parameter)) reached.add(to);
  return reached;
}

/** Whether one of its parameters is on a cycle that has an expanding edge. */
function expands({ genericParameters }: TypeDefinition): boolean {
  return genericParameters.some((parameter) =>
    [...reachableFrom([parameter])]
      .flatMap(edgesFrom)
      .some(({ to, isExpanding }) => isExpanding && reachableFrom([to]).has(parameter)),
  );
}
