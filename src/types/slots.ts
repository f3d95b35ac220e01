// Numbers for virtual methods. Calls need none, but reflection tells an override from a new method by them.

import { MethodFlags } from '../metadata/flags.ts';
import type { MethodDefinition, TypeDefinition } from './definitions.ts';
import { slotRoot } from './dispatch.ts';
import type { Method } from './members.ts';
import type { Type } from './type.ts';

/** What a method that is not virtual has: it is beyond the slots of any class. */
export const NO_SLOT = 0xffff;

const rootLists = new WeakMap<TypeDefinition, readonly MethodDefinition[]>();

/** The method that introduced each slot, those of base classes first. */
function rootsOf(type: Type | undefined): readonly MethodDefinition[] {
  if (!type?.definition) return type ? rootsOf(type.base) : [];
  return rootLists.getOrInsertComputed(type.definition, ({ methods }) => [
    ...rootsOf(type.base),
    ...methods.filter((method) => method.flags & MethodFlags.virtual && slotRoot(method) === method),
  ]);
}

export const slotCount = (type: Type): number => rootsOf(type).length;

export const slotOf = ({ owner, definition, isVirtual }: Method): number =>
  definition && isVirtual ? rootsOf(owner).indexOf(slotRoot(definition)) : NO_SLOT;

/** The nearest method that fills a slot by name. */
export function methodInSlot(type: Type, slot: number): Method | undefined {
  const root = rootsOf(type)[slot];
  for (let each: Type | undefined = type; root && each; each = each.base) {
    const found = each.definition
      ?.methodsNamed(root.name)
      .find((method) => method.flags & MethodFlags.virtual && slotRoot(method) === root);
    if (found) return each.methodOf(found);
  }
  return undefined;
}
