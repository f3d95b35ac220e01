// Making objects without `new`.

import { objectEntry } from '../../ir/thunks.ts';
import { TypeFlags } from '../../metadata/flags.ts';
import { allocateByHandle } from '../../runtime/allocation.ts';
import { call, type Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { TypeDefinition } from '../../types/definitions.ts';
import { ManagedError } from '../../types/errors.ts';
import { offsetOf, sizeOf } from '../../types/layout.ts';
import { defaultConstructor, isPublic } from '../../types/lookup.ts';
import type { Method } from '../../types/members.ts';
import type { Type } from '../../types/type.ts';
import type { MemberTable } from '../members.ts';

/** Gives the library a function of a method table that allocates an object of it. */
function setAllocator(vm: Vm, type: Type, allocator: number, argument: number): void {
  const { system, memory } = vm;
  const method = system.object.syntheticMethod('allocateFromTable', {
    hasThis: false,
    returnType: system.object,
    parameters: [system.nativeInt],
  });
  vm.environment.define(method, allocateByHandle);
  memory.setPointer(allocator, vm.compiler.table.slotOf(method));
  memory.setPointer(argument, vm.tables.handleOf(type));
}

function rejectAbstract(type: Type, exceptionType: string): void {
  if (type.isInterface) throw new ManagedError(exceptionType, 'Cannot create an instance of an interface.');
  if (type.hasFlag(TypeFlags.abstract)) throw new ManagedError(exceptionType, 'Cannot create an abstract class.');
}

function activationInfo(
  vm: Vm,
  handle: number,
  allocator: number,
  argument: number,
  onObject: number,
  onValue: number,
  isConstructorPublic: number,
): void {
  const { memory, compiler } = vm;
  const type = vm.tables.typeOfHandle(vm.objects.get(memory.pointer(handle), 'm_handle'));
  rejectAbstract(type, 'System.MissingMethodException');
  if (!type.definition) throw new ManagedError('System.MissingMethodException', 'Type is not supported.');
  if (type === vm.system.string)
    throw new ManagedError('System.MissingMethodException', 'Uninitialized Strings cannot be created.');
  const method = defaultConstructor(type);
  if (!method && !type.isValueType)
    throw new ManagedError('System.MissingMethodException', 'No parameterless constructor defined.');
  if (!type.isNullable) setAllocator(vm, type, allocator, argument);
  memory.setPointer(onObject, method ? compiler.table.slotOf(objectEntry(method)) : 0);
  memory.setPointer(onValue, method && type.isValueType ? compiler.table.slotOf(method) : 0);
  memory.write('i32', isConstructorPublic, Number(!method || isPublic(method)));
}

function* createForOtherArguments(vm: Vm, template: Type, handles: number, count: number, result: number): Steps {
  const typeArguments = Array.from({ length: count }, (_, index) =>
    vm.tables.typeOfHandle(vm.memory.word(handles + 8 * index)),
  );
  const type = vm.system.instantiate(template.definition as TypeDefinition, typeArguments);
  const object = vm.objects.create(type);
  yield* call(objectEntry(defaultConstructor(type) as Method), object);
  vm.memory.setPointer(result, object);
}

const contentOf = (type: Type): Type => (type.isNullable ? type.typeArguments[0] : type);

export const ACTIVATION_MEMBERS: MemberTable = {
  'System.RuntimeTypeHandle': {
    'GetActivationInfo(ObjectHandleOnStack, Object(Void*)*, Void**, Void(Object)*, Void(Byte&)*, BOOL*)':
      activationInfo,
    'CreateInstanceForAnotherGenericParameter(QCallTypeHandle, IntPtr*, Int32, ObjectHandleOnStack)':
      createForOtherArguments,
  },
  'System.RuntimeType+BoxCache': {
    'GetBoxInfo(QCallTypeHandle, Object(Void*)*, Void**, Int32*, UInt32*)': (
      vm,
      type: Type,
      allocator: number,
      argument: number,
      valueOffset: number,
      size: number,
    ) => {
      setAllocator(vm, contentOf(type), allocator, argument);
      vm.memory.write('i32', valueOffset, type.isNullable ? offsetOf(type.instanceFields[1]) : 0);
      vm.memory.write('i32', size, sizeOf(contentOf(type)));
    },
  },
  'System.RuntimeType+CreateUninitializedCache': {
    'GetCreateUninitializedInfo(QCallTypeHandle, Object(Void*)*, Void**)': function* (
      vm,
      type: Type,
      allocator: number,
      argument: number,
    ) {
      rejectAbstract(type, 'System.MemberAccessException');
      if (!type.definition || type === vm.system.string)
        throw new ManagedError('System.ArgumentException', 'Type is not supported.');
      if (!type.hasFlag(TypeFlags.beforeFieldInit)) yield* vm.classConstructors.initialize(type);
      setAllocator(vm, contentOf(type), allocator, argument);
    },
  },
};
