// `MethodBase.Invoke`. The library checks the arguments and passes the address of each; a thunk makes the call.

import { il, type MethodCode } from '../../ir/assembler.ts';
import { code } from '../../runtime/implementations.ts';
import { TypeFact } from '../../runtime/type-facts.ts';
import { fieldNamed } from '../../types/binding.ts';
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

/** The key is twice the method's id, and one more if it is to construct. */
const INVOKER_SLOT = new TypeFact(
  'invoker slot',
  (_, { system, methodIds, environment, compiler }, key) => {
    const [method, constructs] = [methodIds.at(key >> 1), key % 2 === 1];
    const name = constructs ? 'newByReflection' : 'callByReflection';
    const thunk = method.thunk(name, system.object, [system.object, system.nativeInt]);
    return compiler.table.slotOf(
      environment.define(
        thunk,
        code(() => invokerCode(method, constructs)),
      ),
    );
  },
  true,
);

/** The slots are kept with the method's class, or with `Signature` if it has none. */
const invoke = code(({ owner: { system }, signature: { parameters } }) => {
  const signature = system.core('System.Signature');
  const place = (argument: number): (string | object)[] => [
    `ldarg ${argument}  ldfld`,
    fieldNamed(parameters[0], '_ptr'),
  ];
  const [runtimeType, handle] = [system.core('System.RuntimeType'), fieldNamed(signature, '_pMethod')];
  const thunk = { hasThis: false, returnType: system.object, parameters: [system.object, system.nativeInt] };
  return il`
    .local ${signature}  .local ${runtimeType}
    ${place(2)}  ldind.ref  dup  stloc 0  ldfld ${fieldNamed(signature, '_declaringType')}  dup  stloc 1  brtrue known
    ldloc 0  call ${methodNamed(system.object, 'GetType')}  stloc 1
    known: ${place(4)}  ${place(0)}  ldind.ref  ldarg 1
      ldloc 1  ldfld ${fieldNamed(runtimeType, 'm_handle')}
      ldloc 0  ldflda ${handle}  ldfld ${handle.type.instanceFields[0]}  conv.i4  ldc.i4 1  shl  ldarg 3  ldc.i4 0  cgt.un  or
      call ${INVOKER_SLOT.method(system)}  conv.u  calli ${thunk}
    stind.ref  ret`;
});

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
