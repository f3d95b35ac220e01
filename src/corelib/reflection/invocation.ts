// `MethodBase.Invoke`. The library checks the arguments and passes the address of each; a thunk makes the call.

import { il, type MethodCode } from '../../ir/assembler.ts';
import { code } from '../../runtime/implementations.ts';
import { call, type Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import { methodNamed } from '../../types/lookup.ts';
import type { Method } from '../../types/members.ts';
import { REFERENCE_SIZE } from '../../types/object-layout.ts';
import type { Type } from '../../types/type.ts';
import { always, type MemberTable, NOTHING } from '../members.ts';

/** Instructions that turn a value of the type into the object that reflection returns. */
function boxing(type: Type): (string | object)[] {
  const { system } = type;
  if (type.isVoid) return ['ldnull'];
  if (type.kind === 'byRef') return ['ldobj', type.element, ...boxing(type.element)];
  if (type.kind === 'functionPointer') return ['box', system.nativeInt];
  if (type.kind !== 'pointer') return ['box', type];
  const fromHandle = methodNamed(system.core('System.Type'), 'GetTypeFromHandle');
  return ['ldtoken', type, 'call', fromHandle, 'call', methodNamed(system.core('System.Reflection.Pointer'), 'Box')];
}

function invokerCode(method: Method, constructs: boolean): MethodCode {
  const { owner, signature } = method;
  const loads = signature.parameters.flatMap((type, index) => [
    `ldarg 1  ldc.i4 ${index * REFERENCE_SIZE}  add  ldobj`,
    type.kind === 'byRef' ? type : owner.system.byRef(type),
    ...(type.kind === 'byRef' ? [] : ['ldobj', type]),
  ]);
  if (constructs) return il`${loads}  newobj ${method}  ${boxing(owner)}  ret`;
  const target = method.isStatic ? [] : owner.isValueType ? ['ldarg 0  unbox', owner] : ['ldarg 0'];
  const instruction = method.isStatic || owner.isValueType ? 'call' : 'callvirt';
  return il`${target}  ${loads}  ${instruction} ${method}  ${boxing(signature.returnType)}  ret`;
}

function* invoke(vm: Vm, target: number, args: number, signature: number, constructs: number, result: number): Steps {
  const { memory, system } = vm;
  const method = vm.methodIds.at(vm.objects.get(memory.pointer(signature), '_pMethod'));
  const invoker = vm.environment.define(
    method.thunk(constructs ? 'newByReflection' : 'callByReflection', system.object, [system.object, system.nativeInt]),
    code(() => invokerCode(method, constructs !== 0)),
  );
  memory.setPointer(result, yield* call(invoker, memory.pointer(target), args));
}

export const INVOCATION_MEMBERS: MemberTable = {
  'System.RuntimeMethodHandle': {
    'InvokeMethod(ObjectHandleOnStack, Void**, ObjectHandleOnStack, BOOL, ObjectHandleOnStack)': invoke,
  },
  // Otherwise the library emits a thunk of its own for the second call, and the method is compiled twice.
  'System.LocalAppContextSwitches': { 'get_ForceInterpretedInvoke()': always(true) },
  // The collector scans all of a stack, so references in `stackalloc` memory are roots already.
  'System.Runtime.GCFrameRegistration': {
    'RegisterForGCReporting(GCFrameRegistration*)': NOTHING,
    'UnregisterForGCReporting(GCFrameRegistration*)': NOTHING,
  },
};
