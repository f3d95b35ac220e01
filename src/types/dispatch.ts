// Which method a virtual or interface call reaches (ECMA-335 II.10.3 and II.12.2).
//
// No vtable is built. Each question is answered from metadata when it is first asked, and the runtime caches the
// answer. Names and signatures are matched on generic definitions, so that `Pick(T)` and `Pick(int)` stay two
// methods in `Overloads<int>`.

import { MethodFlags } from '../metadata/flags.ts';
import { MemberRef, MethodDef, MethodImpl, rowOf, tableOf } from '../metadata/tables.ts';
import { methodOfToken, sameSignature } from './binding.ts';
import { isVariantOf } from './casting.ts';
import type { MethodDefinition, TypeDefinition } from './definitions.ts';
import { ManagedError, unloadable } from './errors.ts';
import { isPublic, methodNamed } from './lookup.ts';
import type { Method } from './members.ts';
import { methodName, typeName } from './names.ts';
import { scopeOfType } from './signatures.ts';
import type { Type } from './type.ts';

type Declared = Method & { readonly definition: MethodDefinition };

const slotRoots = new WeakMap<MethodDefinition, MethodDefinition>();
const overrideRows = new WeakMap<TypeDefinition, Map<string, number[]>>();

/** The method that runs when `declared` is called on an object, or for a static virtual a type, of exactly `type`. */
export function resolveVirtual(type: Type, declared: Method): Method {
  if (!declared.isVirtual) return declared;
  if (type.kind === 'vector' && declared.owner.isInterface && declared.owner.typeArguments.length === 1) {
    return arrayInterfaceMethod(type, declared);
  }
  const target = declared.owner.isInterface
    ? (classImplementation(type, declared as Declared) ?? defaultImplementation(type, declared as Declared))
    : mostDerived(type, declared as Declared);
  if (!target || target.hasFlag(MethodFlags.abstract)) {
    throw new ManagedError(
      'System.EntryPointNotFoundException',
      `${typeName(type)} does not implement ${methodName(declared)}.`,
    );
  }
  if (!target.assembly.isFramework && target !== declared && !canStandFor(target, declared))
    throw unloadable(target.owner, `the signature of ${target.name} does not match the method that it overrides`);
  return target.instantiate(declared.methodArguments);
}

/** Variance and covariant returns let an override differ from its declaration, but only in which class an object is. */
function canStandFor(target: Method, declared: Method): boolean {
  if (target.methodArguments.length !== declared.methodArguments.length) return false;
  const own = target.instantiate(declared.methodArguments).signature;
  const wanted = declared.signature;
  const agree = (left: Type, right: Type): boolean =>
    left === right || (left.isReference && right.isReference) || left.isOpen || right.isOpen;
  return (
    own.hasThis === wanted.hasThis &&
    agree(own.returnType, wanted.returnType) &&
    own.parameters.length === wanted.parameters.length &&
    own.parameters.every((type, index) => agree(type, wanted.parameters[index]))
  );
}

function arrayInterfaceMethod(array: Type, declared: Method): Method {
  const [asked] = declared.owner.typeArguments;
  return methodNamed(array.system.core('System.SZArrayHelper'), declared.name, asked);
}

const openTypeOf = (type: Type): Type => type.system.typeOf(type.definition as TypeDefinition);

/** The method of `type` itself that has the name and signature of `wanted`. */
function matchIn(type: Type, wanted: Declared, accepts: (method: Method) => boolean): Declared | undefined {
  for (const definition of type.definition?.methodsNamed(wanted.name) ?? []) {
    if (definition.genericParameters.length !== wanted.methodArguments.length) continue;
    const candidate = type.methodOf(definition);
    if (
      accepts(candidate) &&
      sameSignature(candidate.instantiate(wanted.methodArguments).signature, wanted.signature)
    ) {
      return candidate as Declared;
    }
  }
  return undefined;
}

/** The method that introduced the slot which `definition` fills by name. */
export function slotRoot(definition: MethodDefinition): MethodDefinition {
  if (definition.flags & MethodFlags.newSlot) return definition;
  return slotRoots.getOrInsertComputed(definition, () => {
    const owner = definition.assembly.system.typeOf(definition.owner);
    for (let type = owner.base; type; type = type.base) {
      const overridden = matchIn(type, owner.methodOf(definition) as Declared, (method) => method.isVirtual);
      if (overridden) return slotRoot(overridden.definition);
    }
    return definition;
  });
}

/** The body that `type` names, by a MethodImpl row, for a declaration that `accepts` takes. */
function explicitOverride(type: Type, name: string, accepts: (declaration: Declared) => boolean): Declared | undefined {
  const { definition } = type;
  if (!definition) return undefined;
  const { metadata } = definition;
  const rowsByName = overrideRows.getOrInsertComputed(definition, () =>
    Map.groupBy(metadata.rowsWhere(MethodImpl.owner, definition.row), (row) => {
      const token = metadata.read(MethodImpl.declaration, row);
      return metadata.string(tableOf(token) === MethodDef.id ? MethodDef.name : MemberRef.name, rowOf(token));
    }),
  );
  for (const row of rowsByName.get(name) ?? []) {
    const scope = scopeOfType(type);
    const declaration = methodOfToken(scope, metadata.read(MethodImpl.declaration, row));
    if (!declaration.definition || !accepts(declaration as Declared)) continue;
    return onAncestor(type, methodOfToken(scope, metadata.read(MethodImpl.body, row)).definition);
  }
  return undefined;
}

function onAncestor(type: Type, definition: MethodDefinition | undefined): Declared {
  const method = definition && type.ancestor(definition.owner)?.methodOf(definition);
  if (!method) throw unloadable(type, 'it overrides a method with one of another class');
  return method as Declared;
}

/** `passed` holds the slots that have led here, through explicit overrides. */
function mostDerived(exact: Type, declared: Declared, passed: readonly MethodDefinition[] = []): Method | undefined {
  if (!declared.isVirtual || declared.isStatic) return declared;
  const root = slotRoot(declared.definition);
  if (passed.includes(root)) throw unloadable(exact, 'its methods override each other in a circle');
  for (let type: Type | undefined = exact; type; type = type.base) {
    const body = explicitOverride(type, root.name, (declaration) => slotRoot(declaration.definition) === root);
    // The body has a slot of its own, which a subclass may override in turn: covariant returns work so.
    if (body) return slotRoot(body.definition) === root ? body : mostDerived(exact, body, [...passed, root]);
    const named = type.definition
      ?.methodsNamed(root.name)
      .find((each) => each.flags & MethodFlags.virtual && slotRoot(each) === root);
    if (named) return type.methodOf(named);
  }
  return undefined;
}

function classImplementation(exact: Type, declared: Declared): Method | undefined {
  for (let type: Type | undefined = exact; type; type = type.base) {
    const found =
      implementationAt(type, declared, (each) => each === declared.owner) ??
      (declared.owner.typeArguments.length > 0
        ? implementationAt(type, declared, (each) => isVariantOf(each, declared.owner))
        : undefined);
    if (found) return mostDerived(exact, found);
  }
  return undefined;
}

/** How one class of the hierarchy maps the interface method, if it does so itself. */
function implementationAt(type: Type, declared: Declared, fits: (candidate: Type) => boolean): Declared | undefined {
  const { definition } = declared;
  const explicit = explicitOverride(type, declared.name, (each) => each.definition === definition && fits(each.owner));
  if (explicit || !type.definition || declared.isStatic) return explicit;
  const open = openTypeOf(type);
  for (const listed of open.declaredInterfaces) {
    if (listed.definition !== definition.owner) continue;
    const closed = substitute(listed, type.typeArguments);
    if (!fits(closed)) continue;
    const wanted = listed.methodOf(definition) as Declared;
    // An inherited method serves only where no base class has mapped the interface already.
    const isMappedByBase =
      type.base?.interfaces.includes(closed) && classImplementation(type.base, closed.methodOf(definition) as Declared);
    for (let each: Type | undefined = open; each; each = isMappedByBase ? undefined : each.base) {
      const match = matchIn(each, wanted, (method) => method.isVirtual && isPublic(method));
      if (match) return onAncestor(type, match.definition);
    }
  }
  return undefined;
}

function defaultImplementation(type: Type, declared: Declared): Method | undefined {
  const interfaces = type.isInterface ? [type, ...type.interfaces] : type.interfaces;
  const owner = interfaces.includes(declared.owner)
    ? declared.owner
    : interfaces.find((each) => isVariantOf(each, declared.owner));
  if (!owner) return undefined;
  const own = owner.methodOf(declared.definition);
  const candidates = interfaces.flatMap((each) => {
    if (each === owner) return [own];
    return each.interfaces.includes(owner)
      ? (explicitOverride(each, own.name, (overridden) => overridden === own) ?? [])
      : [];
  });
  const specific = candidates.filter(
    (each) => !candidates.some((other) => other.owner.interfaces.includes(each.owner)),
  );
  if (specific.length <= 1) return specific[0];
  throw new ManagedError(
    'System.Runtime.AmbiguousImplementationException',
    `Could not call method '${methodName(declared)}' with type '${typeName(type)}' because there are multiple incompatible interface methods overriding this method.`,
  );
}

/** Puts a class's generic arguments in place of its parameters. */
function substitute(type: Type, typeArguments: readonly Type[]): Type {
  const { system } = type;
  if (!type.isOpen) return type;
  if (type.kind === 'parameter') return typeArguments[type.rank];
  if (type.definition)
    return system.instantiate(
      type.definition,
      type.typeArguments.map((each) => substitute(each, typeArguments)),
    );
  const element = substitute(type.element, typeArguments);
  if (type.kind === 'array') return system.array(element, type.rank);
  return type.kind === 'vector' ? system.vector(element) : system.pointer(element);
}
