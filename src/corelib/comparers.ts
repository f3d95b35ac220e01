// The default comparers. Choosing them while importing makes their classes known, so that calls of them are direct.

import { linked } from '../ir/expressions.ts';
import { exactly, scalar } from '../ir/import/values.ts';
import { expand, type Implementation } from '../runtime/implementations.ts';
import { canCast } from '../types/casting.ts';
import type { Type } from '../types/type.ts';
import type { MemberTable } from './members.ts';

export const singleton = (choose: (type: Type) => Type): Implementation =>
  expand((_, __, { typeArguments, methodArguments }) => {
    const type = choose(typeArguments[0] ?? methodArguments[0]);
    return scalar(linked('ref', { to: 'singleton', subject: type }), exactly(type));
  });

function comparerFor(type: Type, family: 'Comparer' | 'EqualityComparer', contract: string): Type {
  const { system } = type;
  const comparer = (kind: string, argument: Type): Type =>
    system.core(`System.Collections.Generic.${kind}${family}\`1`, argument);
  if (type === system.string && family === 'EqualityComparer')
    return system.core('System.Collections.Generic.StringEqualityComparer');
  if (canCast(type, system.core(contract, type))) return comparer('Generic', type);
  if (type.isNullable) return comparer('Nullable', type.typeArguments[0]);
  return comparer(type.isEnum ? 'Enum' : 'Object', type);
}

export const COMPARER_MEMBERS: MemberTable = {
  'System.Collections.Generic.Comparer`1': {
    'get_Default()': singleton((type) => comparerFor(type, 'Comparer', 'System.IComparable`1')),
  },
  'System.Collections.Generic.EqualityComparer`1': {
    'get_Default()': singleton((type) => comparerFor(type, 'EqualityComparer', 'System.IEquatable`1')),
  },
};
