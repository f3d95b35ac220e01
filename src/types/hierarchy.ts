// Loads a type's base class and interfaces. What it returns has no cycle, so the rest of the VM can walk it freely.

import { TypeFlags } from '../metadata/flags.ts';
import { MAX_HIERARCHY_DEPTH, MAX_INTERFACES } from '../metadata/limits.ts';
import { InterfaceImpl, rowOf } from '../metadata/tables.ts';
import { unloadable } from './errors.ts';
import { LoadGuard, tooDeep, tooLarge } from './load-guard.ts';
import { checkLoadRules } from './load-rules.ts';
import { scopeOfType, typeWithArguments } from './signatures.ts';
import type { Type } from './type.ts';

const ARRAY_INTERFACES = ['IList`1', 'ICollection`1', 'IEnumerable`1', 'IReadOnlyList`1', 'IReadOnlyCollection`1'];

// The key is the definition, since `A<T> : A<A<T>>` never meets the same type twice.
const bases = new LoadGuard('it inherits from itself');
const interfaceLists = new LoadGuard('it extends itself');

export function loadBase(type: Type): Type | undefined {
  const { definition, system } = type;
  if (!definition) return type.isArray ? system.core('System.Array') : type.isStaticsClass ? system.object : undefined;
  if (rowOf(definition.baseToken) === 0) {
    const isRoot = type.isInterface || definition.row === 1 || definition.fullName === 'System.Object';
    if (!isRoot && definition.assembly.file) throw unloadable(type, 'it has no parent type');
    checkLoadRules(type, definition, undefined);
    return undefined;
  }
  const base = typeWithArguments(scopeOfType(type), definition.baseToken);
  if (!base.definition) throw unloadable(type, 'the parent type is not a class');
  if (base.isInterface) throw unloadable(type, 'it has an interface as a parent');
  if (base.hasFlag(TypeFlags.sealed) || base.isValueType) throw unloadable(type, 'the parent type is sealed');
  if (base.is('System.Array')) throw unloadable(type, 'only arrays derive from System.Array');
  if (type.isInterface && base !== system.object) throw unloadable(type, 'an interface cannot extend a class');
  if (bases.run(definition, type, () => base.inheritanceDepth) >= MAX_HIERARCHY_DEPTH) throw tooDeep(type);
  checkLoadRules(type, definition, base);
  return base;
}

/** The interfaces that a type lists itself, with those that they extend. */
export function loadDeclaredInterfaces(type: Type): Type[] {
  const { definition, system } = type;
  if (type.kind === 'vector' && (type.element.isReference || type.element.isValueType))
    return ARRAY_INTERFACES.map((name) => system.core(`System.Collections.Generic.${name}`, type.element));
  if (!definition) return [];
  const { metadata } = definition;
  const rows = metadata.rowsWhere(InterfaceImpl.owner, definition.row);
  if (rows.length === 0) return [];
  return interfaceLists.run(definition, type, () => {
    const all = new Set<Type>();
    for (const row of rows) {
      const listed = typeWithArguments(scopeOfType(type), metadata.read(InterfaceImpl.interface, row));
      if (!listed.isInterface) throw unloadable(type, 'it attempts to implement a class as an interface');
      all.add(listed);
      for (const inherited of listed.interfaces) all.add(inherited);
      if (all.size > MAX_INTERFACES) throw tooLarge(type, `it has more than ${MAX_INTERFACES} interfaces`);
    }
    return [...all];
  });
}

/** The type, then its base classes. */
export function hierarchyOf(type: Type): Type[] {
  const types: Type[] = [];
  for (let each: Type | undefined = type; each; each = each.base) types.push(each);
  return types;
}
