// `GCHandle`s and dependent handles. The library reads a handle as the address of its target. On several nodes that address
// is in an array of one element, a cell, so the handle can be shared like any pointer. A cell is a root at its home until
// it is freed. `node/heap/handle-cells.ts` has the collector's part.

import { HandleKind, HandleLayout } from '../runtime/handles.ts';
import type { Steps } from '../runtime/steps.ts';
import type { Vm } from '../runtime/vm.ts';
import { ArrayLayout, Form, REFERENCE_SIZE } from '../types/object-layout.ts';
import type { Type } from '../types/type.ts';
import type { TypeSystem } from '../types/type-system.ts';

/** From the start of the element, which begins as a real handle does. */
export const CellLayout = { ...HandleLayout, kind: 16, isFreed: 20, size: 24 } as const;

const cellTypes = new WeakMap<TypeSystem, readonly [strong: Type, weak: Type]>();

/** The last item is of an enum that no program can name, so that no array of a program's is taken for a cell. */
function cellTypesOf(system: TypeSystem): readonly [strong: Type, weak: Type] {
  const word = system.core('System.UInt64');
  const cell = (target: Type): Type =>
    system.vector(system.core('System.ValueTuple`4', target, word, system.int32, system.core('Interop+BOOL')));
  return [cell(system.object), cell(word)];
}

const strongCellType = (system: TypeSystem): Type => cellTypes.getOrInsertComputed(system, cellTypesOf)[0];
export const weakCellType = (system: TypeSystem): Type => cellTypes.getOrInsertComputed(system, cellTypesOf)[1];

export const isCellType = (type: Type): boolean =>
  cellTypes.getOrInsertComputed(type.system, cellTypesOf).includes(type);

export function allocateHandle(vm: Vm, target: number, kind: number, dependent = 0): number {
  const { cluster, handles, memory, objects, system } = vm;
  if (!cluster.isDistributed) return handles.allocate(kind, target, dependent);
  const isStrong = kind === HandleKind.normal || kind === HandleKind.pinned;
  const cell = objects.vector(isStrong ? strongCellType(system) : weakCellType(system), 1);
  const handle = cell + ArrayLayout.elements;
  memory.setPointer(handle + CellLayout.target, target);
  memory.setPointer(handle + CellLayout.dependent, dependent);
  memory.setWord(handle + CellLayout.kind, kind);
  handles.cells.add(cell);
  if (kind === HandleKind.pinned) handles.expose(target);
  return handle;
}

function* freeCell(vm: Vm, handle: number): Steps {
  yield* vm.openRange(handle, CellLayout.size, Form.unwritable);
  vm.memory.setWord(handle + CellLayout.isFreed, 1);
  vm.memory.setPointer(handle + CellLayout.target, 0);
}

export function freeHandle(vm: Vm, handle: number): Steps | undefined {
  if (vm.heap.objectAt(handle) !== 0) return freeCell(vm, handle);
  vm.handles.free(handle);
  return undefined;
}

/** `place` is that of a handle's target or dependent. */
export function* setInHandle(vm: Vm, place: number, object: number): Steps {
  yield* vm.openRange(place, REFERENCE_SIZE, Form.unwritable);
  vm.memory.setPointer(place, object);
}

export function* dependentOf(vm: Vm, handle: number): Steps<number> {
  yield* vm.openRange(handle, HandleLayout.size, Form.unreadable);
  return vm.memory.pointer(handle) && vm.memory.pointer(handle + HandleLayout.dependent);
}
