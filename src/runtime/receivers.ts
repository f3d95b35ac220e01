// Guarded devirtualisation. The dispatch caches miss once for each class that a virtual method is called on, which
// is a profile for free. Where few classes have been seen, hot code tests for them and calls their methods directly.

import { il, loadArguments, type MethodCode } from '../ir/assembler.ts';
import { objectEntry } from '../ir/thunks.ts';
import { fieldNamed } from '../types/binding.ts';
import { resolveVirtual } from '../types/dispatch.ts';
import { methodNamed } from '../types/lookup.ts';
import type { Method } from '../types/members.ts';
import type { Type } from '../types/type.ts';

const MAX_GUARDS = 3;

function guardedCode(method: Method, [type, ...others]: readonly Type[], rest: Method | undefined): MethodCode {
  const { system } = method.owner;
  const handle = system.core('System.Runtime.CompilerServices.TypeHandle');
  const args = loadArguments(0, method.argumentTypes.length);
  return il`
    ldarg 0  call ${methodNamed(system.core('System.Runtime.CompilerServices.RuntimeHelpers'), 'GetMethodTable')}  conv.i4
    call ${methodNamed(handle, 'TypeHandleOf', type)}  ldfld ${fieldNamed(handle, 'm_asTAddr')}  conv.i4  bne.un other
    ${args}  call ${objectEntry(resolveVirtual(type, method))}  ret
    other: ${args}  ${others.length > 0 ? 'call' : 'callvirt'} ${rest ?? method}  ret`;
}

export class Receivers {
  private readonly define: (thunk: Method, code: () => MethodCode) => Method;
  private readonly seen = new Map<Method, Set<Type>>();

  constructor(define: (thunk: Method, code: () => MethodCode) => Method) {
    this.define = define;
  }

  note(method: Method, type: Type): void {
    const types = this.seen.getOrInsertComputed(method, () => new Set());
    if (types.size <= MAX_GUARDS) types.add(type);
  }

  guardedCall(method: Method, types = [...(this.seen.get(method) ?? [])]): Method | undefined {
    if (types.length === 0 || types.length > MAX_GUARDS) return undefined;
    const thunk = method.thunk(
      `guarded${types.map(({ id }) => id)}`,
      method.signature.returnType,
      method.argumentTypes,
    );
    return this.define(thunk, () => guardedCode(method, types, this.guardedCall(method, types.slice(1))));
  }
}
