// Strong and pinning `GCHandle`s. The library reads a handle as the address of its target. On several nodes that address
// is in an array, so the handle can be shared like any pointer. A real handle, on the node that made it, holds the array.

import { HandleKind } from '../runtime/handles.ts';
import type { Steps } from '../runtime/steps.ts';
import type { Vm } from '../runtime/vm.ts';
import { fieldNamed } from '../types/binding.ts';
import { offsetOf } from '../types/layout.ts';
import { ArrayLayout, Form, REFERENCE_SIZE } from '../types/object-layout.ts';
import type { Type } from '../types/type.ts';
import type { TypeSystem } from '../types/type-system.ts';

/** One element: the target, then the node and the real handle, which must not be taken for a pointer. */
export const handleArrayType = (system: TypeSystem): Type =>
  system.vector(system.core('System.ValueTuple`3', system.object, system.int32, system.core('System.UInt32')));

const fieldOf = ({ system }: Vm, array: number, name: string): number =>
  array + ArrayLayout.elements + offsetOf(fieldNamed(handleArrayType(system).element, name));

export function allocateHandle(vm: Vm, target: number, kind: number): number {
  const { cluster, handles, memory, objects, system } = vm;
  if (!cluster.isDistributed || kind < HandleKind.normal) return handles.allocate(kind, target);
  const array = objects.vector(handleArrayType(system), 1);
  memory.setPointer(fieldOf(vm, array, 'Item1'), target);
  memory.setWord(fieldOf(vm, array, 'Item2'), cluster.self);
  memory.setWord(fieldOf(vm, array, 'Item3'), handles.allocate(HandleKind.normal, array));
  return fieldOf(vm, array, 'Item1');
}

function* freeShared(vm: Vm, array: number): Steps {
  yield* vm.openObject(array, Form.unreadable);
  const [node, handle] = ['Item2', 'Item3'].map((name) => vm.memory.word(fieldOf(vm, array, name)));
  vm.services.notify(node, 'freeHandle', handle);
}

export function freeHandle(vm: Vm, handle: number): Steps | undefined {
  const array = vm.heap.objectAt(handle);
  if (array !== 0) return freeShared(vm, array);
  vm.handles.free(handle);
  return undefined;
}

export function* setHandleTarget(vm: Vm, handle: number, target: number): Steps {
  yield* vm.openRange(handle, REFERENCE_SIZE, Form.unwritable);
  vm.memory.setPointer(handle, target);
}
