// Guarded devirtualisation. The dispatch caches miss once for each class that a virtual method is called on, which
// is a profile for free. Where few classes have been seen, hot code tests for them and calls their methods directly.
// Only those count that the receiver's declared type allows, so `MoveNext` on an `IEnumerator<T>` has few, however many
// enumerators the program has. A delegate is tested in the same way, for the last few lambdas of its signature that have begun to run.

import { il, loadArguments, type MethodCode } from '../ir/assembler.ts';
import { objectEntry } from '../ir/thunks.ts';
import type { Member } from '../jit/cache/member-table.ts';
import { fieldNamed } from '../types/binding.ts';
import { canCast } from '../types/casting.ts';
import { resolveVirtual } from '../types/dispatch.ts';
import { methodNamed } from '../types/lookup.ts';
import { Method } from '../types/members.ts';
import type { Type } from '../types/type.ts';

const MAX_GUARDS = 3;
const MAX_SEEN = 256;
const MAX_LAMBDA_GUARDS = 2;
/** How C# and Visual Basic name them. */
const LAMBDA = />b__|^_Lambda\$__/;

const signatureKey = ({ signature }: Method): string =>
  [signature.returnType, ...signature.parameters].map(({ id }) => id).join();

function guardedInvokeCode(invoke: Method, lambda: Method, rest: Method): MethodCode {
  const { owner, argumentTypes } = invoke;
  const args = loadArguments(1, argumentTypes.length);
  return il`
    ldarg 0  ldfld ${fieldNamed(owner, '_methodPtr')}  ldftn ${lambda}  bne.un other
    ldarg 0  ldfld ${fieldNamed(owner, '_target')}  ${args}  call ${lambda}  ret
    other: ldarg 0  ${args}  call ${rest}  ret`;
}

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
  /** By `signatureKey`, the latest last. */
  private readonly lambdas = new Map<string, readonly Method[]>();
  private readonly seen = new Map<Method, Set<Type>>();
  private readonly guardParts = new Map<Method, readonly Member[]>();

  constructor(define: (thunk: Method, code: () => MethodCode) => Method) {
    this.define = define;
  }

  note(method: Method, type: Type): void {
    const types = this.seen.getOrInsertComputed(method, () => new Set());
    if (types.size < MAX_SEEN) types.add(type);
  }

  noteCompiled(method: Method): void {
    if (method.isStatic || method.owner.isValueType || !method.definition || !LAMBDA.test(method.name)) return;
    const key = signatureKey(method);
    this.lambdas.set(key, [...(this.lambdas.get(key) ?? []), method].slice(-MAX_LAMBDA_GUARDS));
  }

  classesOf(method: Method, declared: Type): readonly Type[] | undefined {
    const seen = this.seen.get(method);
    if (method.owner.isDelegate || seen?.size === MAX_SEEN) return undefined;
    const types = [...(seen ?? [])].filter((type) => canCast(type, declared));
    return types.length > MAX_GUARDS ? undefined : types;
  }

  guardedCall(method: Method, declared: Type): Method | undefined {
    if (!method.owner.isDelegate) return this.guardedVirtual(method, this.classesOf(method, declared) ?? []);
    let chain: Method | undefined;
    for (const lambda of this.lambdas.get(signatureKey(method)) ?? [])
      chain = this.guardedInvoke(method, lambda, chain ?? method);
    return chain;
  }

  partsOfGuard(method: Method): readonly Member[] | undefined {
    return this.guardParts.get(method);
  }

  guardFrom([method, ...targets]: readonly Member[]): Method {
    const [lambda, rest] = targets;
    return lambda instanceof Method
      ? this.guardedInvoke(method as Method, lambda, rest as Method)
      : (this.guardedVirtual(method as Method, targets as Type[]) as Method);
  }

  private guardedInvoke(invoke: Method, lambda: Method, rest: Method): Method {
    const name = `guarded${lambda.owner.id} ${lambda.name} ${lambda.methodArguments.map(({ id }) => id)}`;
    const thunk = rest.thunk(name, invoke.signature.returnType, invoke.argumentTypes);
    this.guardParts.set(thunk, [invoke, lambda, rest]);
    return this.define(thunk, () => guardedInvokeCode(invoke, lambda, rest));
  }

  private guardedVirtual(method: Method, types: readonly Type[]): Method | undefined {
    if (types.length === 0) return undefined;
    const thunk = method.thunk(
      `guarded${types.map(({ id }) => id)}`,
      method.signature.returnType,
      method.argumentTypes,
    );
    this.guardParts.set(thunk, [method, ...types]);
    return this.define(thunk, () => guardedCode(method, types, this.guardedVirtual(method, types.slice(1))));
  }
}
