// Synthetic methods that adapt one call to another, and the IL of those that need no help from the runtime.

import { ImplementationFlags } from '../metadata/flags.ts';
import { fieldNamed } from '../types/binding.ts';
import { methodNamed } from '../types/lookup.ts';
import type { Method } from '../types/members.ts';
import { Header } from '../types/object-layout.ts';
import type { Type } from '../types/type.ts';
import { il, loadArguments, type MethodCode } from './assembler.ts';

const FILTER_PREFIX = 'filter';

const withTarget = (method: Method, name: string, target: Type): Method =>
  method.thunk(name, method.signature.returnType, [target, ...method.signature.parameters]);

/** The entry that takes an object as `this`: for a struct's method, a thunk that steps into the box. */
export const objectEntry = (method: Method): Method =>
  method.owner.isValueType && !method.isStatic ? withTarget(method, 'unbox', method.owner.system.object) : method;

/** What a delegate runs when its function takes no target: it calls `_methodPtrAux` with the other arguments. */
export const openInvoker = (delegate: Type): Method => withTarget(methodNamed(delegate, 'Invoke'), 'open', delegate);

export const multicastInvoker = (delegate: Type): Method =>
  withTarget(methodNamed(delegate, 'Invoke'), 'multicast', delegate);

/** Calls a virtual method virtually, for a delegate that is not bound to one object. */
export const virtualEntry = (method: Method): Method => withTarget(method, 'virtual', method.owner);

/** The code of a filter, as a function of its method's handler record and the exception. */
export function filterFunclet(method: Method, clause: number): Method {
  const { system } = method.owner;
  return method.thunk(`${FILTER_PREFIX}${clause}`, system.int32, [system.byRef(system.int32), system.object]);
}

export const filterClauseOf = (method: Method): number | undefined =>
  method.wrapped && method.name.startsWith(FILTER_PREFIX) ? Number(method.name.slice(FILTER_PREFIX.length)) : undefined;

/** A synchronized method's own IL runs in this thunk, inside the lock. */
export const isUnlockedBody = (method: Method): boolean => method.wrapped !== undefined && method.name === 'unlocked';

/** Makes again the thunk that `name` stands for, as when it arrives from another node. */
export function thunkNamed(wrapped: Method, name: string): Method {
  if (name === 'unbox') return objectEntry(wrapped);
  if (name === 'virtual') return virtualEntry(wrapped);
  return name === 'open' ? openInvoker(wrapped.owner) : multicastInvoker(wrapped.owner);
}

const isAsynchronousInvoke = (method: Method): boolean =>
  (method.name === 'BeginInvoke' || method.name === 'EndInvoke') &&
  method.hasImplementationFlag(ImplementationFlags.runtime);

export function synthesizedCode(method: Method): MethodCode | undefined {
  if (method.hasImplementationFlag(ImplementationFlags.synchronized)) return synchronizedCode(method);
  if (isAsynchronousInvoke(method))
    return il`newobj ${methodNamed(method.owner.system.core('System.PlatformNotSupportedException'), '.ctor()')}  throw`;
  const { wrapped } = method;
  if (!wrapped) return undefined;
  const count = method.signature.parameters.length;
  const rest = loadArguments(1, count);
  switch (method.name) {
    case 'unbox':
      return il`ldarg 0  ldc.i4 ${Header.size}  add  ${rest}  call ${wrapped}  ret`;
    case 'virtual':
      return il`ldarg 0  ${rest}  callvirt ${wrapped}  ret`;
    case 'open':
      return il`${rest}  ldarg 0  ldfld ${fieldNamed(method.owner, '_methodPtrAux')}  tail. calli ${{ ...wrapped.signature, hasThis: false }}  ret`;
    case 'multicast':
      return multicastCode(wrapped, rest);
    default:
      return undefined;
  }
}

function multicastCode(invoke: Method, rest: string): MethodCode {
  const { owner, signature } = invoke;
  return il`
    .local ${owner.system.int32}
    next:
      ldarg 0  ldfld ${fieldNamed(owner, '_invocationList')}  ldloc 0  ldelem.ref  ${rest}  call ${invoke}
      ldloc 0  ldc.i4 1  add  dup  stloc 0  ldarg 0  ldfld ${fieldNamed(owner, '_invocationCount')}  bge done
      ${signature.returnType.isVoid ? '' : 'pop'}  br next
    done: ret`;
}

function synchronizedCode(method: Method): MethodCode {
  const { owner, argumentTypes, signature } = method;
  const { system } = owner;
  const monitor = system.core('System.Threading.Monitor');
  const hasResult = !signature.returnType.isVoid;
  return il`
    .local ${system.object}  .local ${hasResult ? signature.returnType : system.int32}
      ldtoken ${owner}  call ${methodNamed(system.core('System.Type'), 'GetTypeFromHandle')}  ${method.isStatic ? '' : 'pop  ldarg 0'}
      dup  stloc 0  call ${methodNamed(monitor, 'Enter(Object)')}
    body:
      ${loadArguments(0, argumentTypes.length)}  call ${method.thunk('unlocked', signature.returnType, argumentTypes)}
      ${hasResult ? 'stloc 1' : ''}  leave done
    unlock: ldloc 0  call ${methodNamed(monitor, 'Exit')}  endfinally
    done: ${hasResult ? 'ldloc 1' : ''}  ret
    .finally body unlock done`;
}
