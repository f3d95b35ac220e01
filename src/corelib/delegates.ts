import { il } from '../ir/assembler.ts';
import { multicastInvoker } from '../ir/thunks.ts';
import { code } from '../runtime/implementations.ts';
import type { Vm } from '../runtime/vm.ts';
import { methodNamed } from '../types/lookup.ts';
import type { Method } from '../types/members.ts';
import { type MemberTable, perType } from './members.ts';

/** The method that a delegate with one target calls, behind any thunk. */
export function targetOf({ objects, compiler }: Vm, delegate: number): Method | undefined {
  const method = compiler.table.methodAt(objects.get(delegate, '_methodPtrAux') || objects.get(delegate, '_methodPtr'));
  return method?.wrapped ?? method;
}

export const DELEGATE_MEMBERS: MemberTable = {
  'System.Delegate': {
    'GetMulticastInvoke()': perType('object', 'multicast slot', (type, { compiler }) =>
      compiler.table.slotOf(multicastInvoker(type)),
    ),
    'InternalEqualMethodHandles(Delegate, Delegate)': (vm, left: number, right: number) =>
      targetOf(vm, left) === targetOf(vm, right),
    // The library's own takes what `GetInvokeMethod` returns for a method's handle.
    'DynamicInvokeImpl(Object[])': code(({ owner: { system } }) => {
      const getMethod = methodNamed(system.core('System.Type'), 'GetMethod(String)');
      const invoke = methodNamed(system.core('System.Reflection.MethodBase'), 'Invoke(Object, Object[])');
      return il`
        ldarg 0  call ${methodNamed(system.object, 'GetType')}  ldstr Invoke  callvirt ${getMethod}
        ldarg 0  ldarg 1  callvirt ${invoke}  ret`;
    }),
    // It ends up in `_methodPtrAux`, which must always hold a function pointer.
    'GetInvokeMethod()': perType('object', 'invoke slot', (type, { compiler }) =>
      compiler.table.slotOf(methodNamed(type, 'Invoke')),
    ),
  },
};
