// Reads of one number from a mapped view. The library's own count a use of the view's handle, which from another node
// would be a round trip for each byte. These only see that it is open. A view's memory can be read from any node, and a
// read that races with `Dispose` gives some value and does no harm.

import { il, loadArguments } from '../../ir/assembler.ts';
import { code } from '../../runtime/implementations.ts';
import { fieldNamed } from '../../types/binding.ts';
import { sizeOf } from '../../types/layout.ts';
import { methodNamed } from '../../types/lookup.ts';
import type { MemberTable } from '../members.ts';
import { TOKEN_BIT } from './large-views.ts';

const read = code((method) => {
  const { owner, signature, argumentTypes } = method;
  const { system } = owner;
  const handleClass = system.core('System.Runtime.InteropServices.SafeHandle');
  const buffer = ['ldarg 0  ldfld', fieldNamed(owner, '_buffer')];
  return il`
    .local ${system.nativeInt}
    ldarg 0  ldarg 1  ldc.i4 ${sizeOf(signature.returnType)}  call ${methodNamed(owner, 'EnsureSafeToRead')}
    ${buffer}  call ${methodNamed(handleClass, 'get_IsClosed')}  brtrue counted
    ${buffer}  ldfld ${fieldNamed(handleClass, 'handle')}  dup  stloc 0  ldc.i4 ${TOKEN_BIT}  shr.un  brtrue counted
    ldloc 0  ldarg 0  ldfld ${fieldNamed(owner, '_offset')}  add  ldarg 1  add  ldobj ${signature.returnType}  ret
    counted: ${loadArguments(0, 2)}  call ${method.thunk('unlocked', signature.returnType, argumentTypes)}  ret`;
});

/** The other types are read as these. */
export const VIEW_READ_MEMBERS: MemberTable = {
  'System.IO.UnmanagedMemoryAccessor': Object.fromEntries(
    ['Byte', 'Int16', 'Int32', 'Int64'].map((type) => [`Read${type}(Int64)`, read]),
  ),
};
