import { multicastInvoker } from '../ir/thunks.ts';
import type { Vm } from '../runtime/vm.ts';
import { methodNamed } from '../types/lookup.ts';
import type { Method } from '../types/members.ts';
import type { MemberTable } from './members.ts';

/** The method that a delegate with one target calls, behind any thunk. */
export function targetOf({ objects, compiler }: Vm, delegate: number): Method | undefined {
  const method = compiler.table.methodAt(objects.get(delegate, '_methodPtrAux') || objects.get(delegate, '_methodPtr'));
  return method?.wrapped ?? method;
}

export const DELEGATE_MEMBERS: MemberTable = {
  'System.Delegate': {
    'GetMulticastInvoke()': (vm, delegate: number) =>
      vm.compiler.table.slotOf(multicastInvoker(vm.tables.typeOf(delegate))),
    'InternalEqualMethodHandles(Delegate, Delegate)': (vm, left: number, right: number) =>
      targetOf(vm, left) === targetOf(vm, right),
    // It ends up in `_methodPtrAux`, which must always hold a function pointer.
    'GetInvokeMethod()': (vm, delegate: number) =>
      vm.compiler.table.slotOf(methodNamed(vm.tables.typeOf(delegate), 'Invoke')),
  },
};
