import { objectEntry, openInvoker } from '../ir/thunks.ts';
import { ManagedError } from '../types/errors.ts';
import { methodNamed } from '../types/lookup.ts';
import type { Vm } from './vm.ts';

/** Does what a delegate's constructor does. */
export function bindDelegate(vm: Vm, delegate: number, target: number, slot: number): void {
  const { objects, compiler } = vm;
  const type = vm.tables.typeOf(delegate);
  const method = compiler.table.methodAt(slot);
  if (!method) throw new ManagedError('System.ArgumentNullException', "Value cannot be null. (Parameter 'method')");
  const isOpen = method.argumentTypes.length === methodNamed(type, 'Invoke').signature.parameters.length;
  if (!isOpen && !method.isStatic && target === 0)
    throw new ManagedError('System.ArgumentException', "Delegate to an instance method cannot have null 'this'.");
  objects.set(delegate, '_target', isOpen ? delegate : target);
  objects.set(delegate, '_methodPtr', compiler.table.slotOf(isOpen ? openInvoker(type) : objectEntry(method)));
  objects.set(delegate, '_methodPtrAux', isOpen ? slot : 0);
}
