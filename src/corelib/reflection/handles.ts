// The managed objects that stand for assemblies and members, and the way back from them.
// An assembly's handle, which is also its module's, is its id.

import { NAMED } from '../../runtime/constants.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { Assembly } from '../../types/assembly.ts';
import type { Field, Method } from '../../types/members.ts';
import { Header, REFERENCE_SIZE } from '../../types/object-layout.ts';
import type { Type } from '../../types/type.ts';

export const assemblyAt = (vm: Vm, handle: number): Assembly => vm.system.loadedAssemblies[handle - 1];

export function assemblyObject({ constants, objects, system, memory }: Vm, assembly: Assembly): number {
  return constants.objectFor(assembly, () => {
    const object = objects.create(system.core('System.Reflection.RuntimeAssembly'));
    objects.set(object, 'm_assembly', assembly.id);
    memory.bytes[object + Header.form] = NAMED;
    return object;
  });
}

export function moduleObject(vm: Vm, assembly: Assembly): number {
  const { constants, objects, system } = vm;
  return constants.objectFor(assembly.metadata, () => {
    const module = objects.create(system.core('System.Reflection.RuntimeModule'));
    objects.set(module, 'm_runtimeAssembly', assemblyObject(vm, assembly));
    objects.set(module, 'm_pData', assembly.id);
    vm.memory.bytes[module + Header.form] = NAMED;
    return module;
  });
}

export const assemblyOfObject = (vm: Vm, object: number): Assembly =>
  assemblyAt(vm, vm.objects.get(object, 'm_assembly'));

export const assemblyOfModule = (vm: Vm, module: number): Assembly => assemblyAt(vm, vm.objects.get(module, 'm_pData'));

export const typeOfObject = (vm: Vm, runtimeType: number): Type =>
  vm.tables.typeOfHandle(vm.objects.get(runtimeType, 'm_handle'));

/** An `IRuntimeMethodInfo`. */
export const methodStub = (vm: Vm, subject: Method): number => vm.environment.resolve({ to: 'methodInfo', subject });

/** An `IRuntimeFieldInfo`. */
export const fieldStub = (vm: Vm, subject: Field): number => vm.environment.resolve({ to: 'fieldInfo', subject });

/** The method of any `IRuntimeMethodInfo`. */
export function methodOfInfo(vm: Vm, info: number): Method {
  const isStub = vm.tables.typeOf(info).is('System.RuntimeMethodInfoStub');
  return vm.methodIds.at(vm.objects.get(info, isStub ? 'm_value' : 'm_handle'));
}

/** The field of any `IRuntimeFieldInfo`. */
export const fieldOfInfo = (vm: Vm, info: number): Field => vm.fieldIds.at(vm.objects.get(info, 'm_fieldHandle'));

export const typesAt = (vm: Vm, handles: number, count: number): Type[] =>
  Array.from({ length: count }, (_, index) => vm.tables.typeOfHandle(vm.memory.word(handles + REFERENCE_SIZE * index)));

/** A `Type[]`, or an array of the subclass `element`. */
export const typeArray = (vm: Vm, types: readonly Type[], element = 'System.Type'): number =>
  vm.objects.references(
    vm.system.core(element),
    types.map((type) => vm.constants.runtimeType(type)),
  );

/** Fills an `ObjectHandleOnStack`. */
export const returnType = (vm: Vm, handle: number, type: Type): void =>
  vm.memory.setPointer(handle, vm.constants.runtimeType(type));

/** Fills a `StringHandleOnStack`. */
export const returnText = (vm: Vm, handle: number, text: string): void =>
  vm.memory.setPointer(handle, vm.objects.string(text));
