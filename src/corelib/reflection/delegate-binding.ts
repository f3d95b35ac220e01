// `Delegate.CreateDelegate`: decides whether a method fits a delegate type, and in which shape.

import { objectEntry, openInvoker, virtualEntry } from '../../ir/thunks.ts';
import type { Vm } from '../../runtime/vm.ts';
import { canCast } from '../../types/casting.ts';
import { resolveVirtual } from '../../types/dispatch.ts';
import { ManagedError } from '../../types/errors.ts';
import { methodNamed } from '../../types/lookup.ts';
import type { Method } from '../../types/members.ts';
import { Form } from '../../types/object-layout.ts';
import type { Type } from '../../types/type.ts';
import { targetOf } from '../delegates.ts';
import type { MemberTable } from '../members.ts';
import { methodOfInfo, methodStub } from './handles.ts';
import { declaredMethods } from './methods.ts';

/** `DelegateBindingFlags`. */
const Binding = {
  staticOnly: 0x1,
  instanceOnly: 0x2,
  openOnly: 0x4,
  closedOnly: 0x8,
  neverCloseOverNull: 0x10,
  ignoreCase: 0x20,
  relaxedSignature: 0x40,
} as const;

/** Whether a value of `source` can be passed as `target` without a change of its bits. */
function isPassable(source: Type, target: Type, flags: number): boolean {
  if (source === target) return true;
  if (!(flags & Binding.relaxedSignature)) return false;
  if (source.isReference) return target.isReference && canCast(source, target);
  return (source.isEnum || target.isEnum) && source.underlying === target.underlying;
}

function shapeOf(vm: Vm, delegate: Type, target: number, method: Method, flags: number): 'open' | 'closed' | undefined {
  const { parameters, returnType } = methodNamed(delegate, 'Invoke').signature;
  const { argumentTypes, isStatic, owner } = method;
  if (flags & (isStatic ? Binding.instanceOnly : Binding.staticOnly)) return undefined;
  const bound = argumentTypes.length - parameters.length;
  if (bound === 0) {
    if (flags & Binding.closedOnly || target !== 0) return undefined;
  } else if (bound === 1) {
    const first = isStatic ? argumentTypes[0] : owner;
    if (flags & Binding.openOnly || (isStatic && !first.isReference)) return undefined;
    if (target === 0 ? flags & Binding.neverCloseOverNull : !canCast(vm.tables.typeOf(target), first)) return undefined;
  } else {
    return undefined;
  }
  const fits =
    parameters.every((type, index) => isPassable(type, argumentTypes[index + bound], flags)) &&
    isPassable(method.signature.returnType, returnType, flags);
  return fits ? (bound === 0 ? 'open' : 'closed') : undefined;
}

function bind(vm: Vm, delegate: number, target: number, method: Method, flags: number): boolean {
  const { objects, tables } = vm;
  const { table } = vm.compiler;
  const type = tables.typeOf(delegate);
  if (method.isOpen) {
    throw new ManagedError(
      'System.ArgumentException',
      'Cannot bind to the target method because its signature is not compatible with that of the delegate type.',
    );
  }
  const shape = shapeOf(vm, type, target, method, flags);
  const dispatches = method.isVirtual && !method.isStatic && !method.owner.isValueType;
  if (shape === 'open') {
    objects.set(delegate, '_target', delegate);
    objects.set(delegate, '_methodPtr', table.slotOf(openInvoker(type)));
    objects.set(delegate, '_methodPtrAux', table.slotOf(dispatches ? virtualEntry(method) : method));
  } else if (shape === 'closed') {
    const exact = dispatches && target !== 0 ? resolveVirtual(tables.typeOf(target), method) : method;
    objects.set(delegate, '_target', target);
    objects.set(delegate, '_methodPtr', table.slotOf(objectEntry(exact)));
  }
  return shape !== undefined;
}

function bindByName(vm: Vm, delegate: number, target: number, type: Type, name: number, flags: number): boolean {
  const fold = (text: string): string => (flags & Binding.ignoreCase ? text.toUpperCase() : text);
  const wanted = fold(vm.memory.text(name));
  for (let each: Type | undefined = type; each; each = each.base) {
    const named = declaredMethods(each).filter(
      (method) => fold(method.name) === wanted && method.methodArguments.length === 0,
    );
    if (named.some((method) => bind(vm, delegate, target, method, flags))) return true;
  }
  return false;
}

export const DELEGATE_BINDING_MEMBERS: MemberTable = {
  'System.Delegate': {
    'BindToMethodInfo(Object, IRuntimeMethodInfo, RuntimeType, DelegateBindingFlags)': (
      vm,
      delegate: number,
      target: number,
      info: number,
      _: Type,
      flags: number,
    ) => bind(vm, delegate, target, methodOfInfo(vm, info), flags),
    'BindToMethodName(Object, RuntimeType, String, DelegateBindingFlags)': bindByName,
    'FindMethodHandle()': function* (vm, delegate: number) {
      yield* vm.openObject(delegate, Form.unreadable);
      return methodStub(vm, targetOf(vm, delegate) as Method);
    },
  },
};
