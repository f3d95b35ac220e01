// Who may use a member (ECMA-335 I.8.5.3.2).

import { MethodFlags } from '../metadata/flags.ts';
import type { TypeDefinition } from '../types/definitions.ts';
import type { Field, Method } from '../types/members.ts';

/** Fields have the same codes as methods. */
const Access = { private: 1, familyAndAssembly: 2, assembly: 3, family: 4, familyOrAssembly: 5, public: 6 } as const;

const withEnclosing = (type: TypeDefinition | undefined): TypeDefinition[] =>
  type ? [type, ...withEnclosing(type.enclosing)] : [];

export function canAccess(user: Method, { definition }: Method | Field): boolean {
  if (!definition || !user.definition) return true;
  const access = definition.flags & MethodFlags.access;
  if (access === Access.public) return true;
  const { owner, assembly } = definition;
  const users = withEnclosing(user.definition.owner);
  if (users.includes(owner)) return true;
  if (user.assembly.hasAttribute('System.Runtime.CompilerServices.IgnoresAccessChecksToAttribute')) return true;
  const isLocal = assembly === user.assembly;
  const isFriend = isLocal || assembly.hasAttribute('System.Runtime.CompilerServices.InternalsVisibleToAttribute');
  const isFamily = users.some((each) => {
    const type = assembly.system.typeOf(each);
    return type.ancestor(owner) !== undefined || type.interfaces.some((listed) => listed.definition === owner);
  });
  switch (access) {
    case Access.private:
      // Global members belong to all of their module.
      return isLocal && owner === assembly.moduleType;
    case Access.familyAndAssembly:
      return isFamily && isFriend;
    case Access.assembly:
      return isFriend;
    case Access.family:
      return isFamily;
    case Access.familyOrAssembly:
      return isFamily || isFriend;
    default:
      return isLocal;
  }
}
