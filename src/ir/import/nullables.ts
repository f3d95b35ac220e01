// Boxing and unboxing of `Nullable<T>`, as synthetic methods of that type.

import { fieldNamed } from '../../types/binding.ts';
import type { Method } from '../../types/members.ts';
import type { Type } from '../../types/type.ts';
import { il, type MethodCode } from '../assembler.ts';

export const boxNullable = (type: Type): Method =>
  type.syntheticMethod('$box', { hasThis: false, returnType: type.system.object, parameters: [type] });

export const unboxNullable = (type: Type): Method =>
  type.syntheticMethod('$unbox', { hasThis: false, returnType: type, parameters: [type.system.object] });

export function nullableCode({ owner, name }: Method): MethodCode | undefined {
  if (!owner.isNullable) return undefined;
  const [content] = owner.typeArguments;
  const hasValue = fieldNamed(owner, 'hasValue');
  const value = fieldNamed(owner, 'value');
  if (name === '$box')
    return il`ldarg 0  ldfld ${hasValue}  brtrue some  ldnull  ret  some: ldarg 0  ldfld ${value}  box ${content}  ret`;
  // An enum and its integer type do not stand for each other here, so the cast comes first.
  return il`
    .local ${owner}
    ldarg 0  brfalse done
    ldloca 0  ldarg 0  castclass ${content}  unbox.any ${content}  stfld ${value}
    ldloca 0  ldc.i4 1  stfld ${hasValue}
    done: ldloc 0  ret`;
}
