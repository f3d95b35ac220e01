// Finds the library members that the VM itself calls.

import { MethodFlags } from '../metadata/flags.ts';
import { unloadable } from './errors.ts';
import type { Method } from './members.ts';
import { memberKey, typeName } from './names.ts';
import type { Type } from './type.ts';

const found = new WeakMap<Type, Map<string, Method>>();

/** `member` is a name, or a `memberKey` where the name is overloaded. */
export function methodNamed(owner: Type, member: string, ...methodArguments: Type[]): Method {
  const method = found
    .getOrInsertComputed(owner, () => new Map())
    .getOrInsertComputed(member, () => {
      const [name] = member.split('(');
      const overloads = owner.definition?.methodsNamed(name).map((definition) => owner.methodOf(definition)) ?? [];
      const matches = name === member ? overloads : overloads.filter((each) => memberKey(each) === member);
      if (matches.length === 1) return matches[0];
      // Of a program's classes, the VM looks only into those with a fixed form, such as delegates.
      if (!owner.assembly.isFramework) throw unloadable(owner, `it must have exactly one method named ${member}`);
      throw new Error(`${typeName(owner)} has ${matches.length} methods that match ${member}`);
    });
  return method.instantiate(methodArguments);
}

export function defaultConstructor(type: Type): Method | undefined {
  return type.definition
    ?.methodsNamed('.ctor')
    .map((definition) => type.methodOf(definition))
    .find((method) => method.signature.parameters.length === 0);
}

export const isPublic = (method: Method): boolean =>
  ((method.definition?.flags ?? 0) & MethodFlags.access) === MethodFlags.public;
