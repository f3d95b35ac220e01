// Finds what the program calls an object that a thread waits for, from the IL around the place where it waits.

import type { Site } from '../src/ir/nodes.ts';
import type { Instruction } from '../src/metadata/il-body.ts';
import { fieldOfToken } from '../src/types/binding.ts';
import { canCast } from '../src/types/casting.ts';
import type { Field, Method } from '../src/types/members.ts';
import { typeName } from '../src/types/names.ts';
import type { Type } from '../src/types/type.ts';
import type { SharedUse } from './report-format.ts';

/** How many instructions are searched. A method that is all one `lock` waits before it has loaded its lock. */
const Reach = { back: 32, backToLock: 8, ahead: 4 } as const;
const FIELD_USE = /^(ld|st)s?flda?$/;
/** The compiler's names for a property's field, a hoisted variable and a constructor's parameter. */
const MANGLED = /^<(\w+)>/;

/** A captured variable is a field of a class that the compiler made, which would mean nothing to the reader. */
function nameOf({ name, owner }: Field): string {
  const plain = MANGLED.exec(name)?.[1] ?? name;
  return /^<|@/.test(owner.definition?.name ?? '') ? plain : `${typeName(owner)}.${plain}`;
}

/** `callee` is the library's method that the site is in a call of, if it is. Without a field, it gives a class. */
export function nameObjectAt({ method, offset }: Site, callee: Method | undefined, type: Type, use: SharedUse): string {
  const instructions = method.definition?.body?.instructions ?? [];
  const at = instructions.findLastIndex((each) => each.offset <= offset);
  const first = Math.max(0, at - (use === 'lock' && !callee?.signature.hasThis ? Reach.backToLock : Reach.back));
  const nearby = [...instructions.slice(first, at + 1).reverse(), ...instructions.slice(at + 1, at + Reach.ahead)];
  const subject = callee?.signature.hasThis ? callee.owner : type;
  const isSubject = (field: Field, instruction: Instruction): boolean => {
    if (use !== 'lock' && subject === type && (instruction === nearby[0] || instruction.name.endsWith('flda')))
      return true;
    if (field.type === type.system.object) return use === 'lock' && subject === type;
    return canCast(subject, field.type) || canCast(field.type, subject);
  };
  for (const instruction of nearby.filter(({ name }) => FIELD_USE.test(name))) {
    const field = fieldOfToken(method, instruction.operand as number);
    if (!field.name.startsWith('<>') && isSubject(field, instruction)) return nameOf(field);
  }
  return typeName(subject);
}
