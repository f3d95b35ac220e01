// The names and structure of types.

import { TypeFlags } from '../../metadata/flags.ts';
import { HandleKind } from '../../runtime/handles.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { Assembly } from '../../types/assembly.ts';
import type { TypeDefinition } from '../../types/definitions.ts';
import { ManagedError } from '../../types/errors.ts';
import { fullTypeName, qualifiedTypeName, shortTypeName, typeName } from '../../types/names.ts';

import type { Type } from '../../types/type.ts';
import type { MemberTable } from '../members.ts';

const NameFormat = { namespace: 1, fullInstantiation: 2, assembly: 4 } as const;
const NO_TYPE_TOKEN = 0x0200_0000;

const rootOf = (type: Type): Type => (type.hasElement ? rootOf(type.element) : type);
const outermost = (definition: TypeDefinition): TypeDefinition =>
  definition.enclosing ? outermost(definition.enclosing) : definition;

function nameOf(type: Type, format: number): string {
  if (format & NameFormat.assembly) return qualifiedTypeName(type);
  if (format & NameFormat.fullInstantiation) return fullTypeName(type);
  return format & NameFormat.namespace ? typeName(type) : shortTypeName(type);
}

export function assemblyObject(vm: Vm, assembly: Assembly): number {
  return vm.constants.objectFor(assembly, () => vm.objects.create(vm.system.core('System.Reflection.RuntimeAssembly')));
}

function moduleObject(vm: Vm, assembly: Assembly): number {
  const { constants, objects, system } = vm;
  return constants.objectFor(assembly.metadata, () => {
    const module = objects.create(system.core('System.Reflection.RuntimeModule'));
    objects.set(module, 'm_runtimeAssembly', assemblyObject(vm, assembly));
    objects.set(module, 'm_runtimeType', constants.runtimeType(system.typeOf(assembly.moduleType)));
    return module;
  });
}

const typeArray = (vm: Vm, element: string, types: readonly Type[]): number =>
  vm.objects.references(
    vm.system.core(element),
    types.map((type) => vm.constants.runtimeType(type)),
  );

const result = (vm: Vm, handle: number, type: Type): void =>
  vm.memory.setPointer(handle, vm.constants.runtimeType(type));

function isVisible(type: Type): boolean {
  const isPublic = (definition: TypeDefinition | undefined): boolean =>
    !definition ||
    ((definition.flags & TypeFlags.visibility) === (definition.enclosing ? TypeFlags.nestedPublic : TypeFlags.public) &&
      isPublic(definition.enclosing));
  return isPublic(rootOf(type).definition) && rootOf(type).typeArguments.every(isVisible);
}

function instantiate(vm: Vm, { definition }: Type, handles: number, count: number, handle: number): void {
  if (!definition) throw new ManagedError('System.ArgumentException');
  const typeArguments = Array.from({ length: count }, (_, index) =>
    vm.tables.typeOfHandle(vm.memory.word(handles + 8 * index)),
  );
  result(vm, handle, vm.system.instantiate(definition, typeArguments));
}

export const TYPE_MEMBERS: MemberTable = {
  'System.RuntimeTypeHandle': {
    'ConstructName(QCallTypeHandle, TypeNameFormatFlags, StringHandleOnStack)': (
      vm,
      type: Type,
      format: number,
      handle: number,
    ) => vm.memory.setPointer(handle, vm.objects.string(nameOf(type, format))),
    'GetAssembly(RuntimeType)': (vm, type: Type) => assemblyObject(vm, type.assembly),
    'GetModule(RuntimeType)': (vm, type: Type) => moduleObject(vm, type.assembly),
    'GetAttributes(RuntimeType)': (_, type: Type) =>
      type.definition?.flags ?? TypeFlags.public | (type.isArray ? TypeFlags.sealed | TypeFlags.serializable : 0),
    'GetToken(RuntimeType)': (_, type: Type) => type.definition?.token ?? NO_TYPE_TOKEN,
    'GetElementTypeHandle(IntPtr)': (vm, handle: number) => {
      const type = vm.tables.typeOfHandle(handle);
      return type.hasElement ? type.element : 0;
    },
    'GetArrayRank(RuntimeType)': (_, type: Type) => type.rank,
    'GetDeclaringType(RuntimeType)': ({ system }, { definition, parameter }: Type) => {
      const owner = parameter && ('fields' in parameter.owner ? parameter.owner : parameter.owner.owner);
      const declaring = owner ?? definition?.enclosing;
      return declaring && system.typeOf(declaring);
    },
    'GetInterfaces(RuntimeType)': (vm, type: Type) => typeArray(vm, 'System.Type', type.interfaces),
    'GetInstantiation(QCallTypeHandle, ObjectHandleOnStack, BOOL)': (
      vm,
      type: Type,
      handle: number,
      asRuntimeTypes: number,
    ) =>
      vm.memory.setPointer(
        handle,
        type.typeArguments.length === 0
          ? 0
          : typeArray(vm, asRuntimeTypes ? 'System.RuntimeType' : 'System.Type', type.typeArguments),
      ),
    'GetGenericTypeDefinition(QCallTypeHandle, ObjectHandleOnStack)': (vm, type: Type, handle: number) =>
      result(vm, handle, vm.system.typeOf(type.definition as TypeDefinition)),
    'Instantiate(QCallTypeHandle, IntPtr*, Int32, ObjectHandleOnStack)': instantiate,
    'MakeSZArray(QCallTypeHandle, ObjectHandleOnStack)': (vm, type: Type, handle: number) =>
      result(vm, handle, vm.system.vector(type)),
    'MakeArray(QCallTypeHandle, Int32, ObjectHandleOnStack)': (vm, type: Type, rank: number, handle: number) =>
      result(vm, handle, vm.system.array(type, rank)),
    'MakeByRef(QCallTypeHandle, ObjectHandleOnStack)': (vm, type: Type, handle: number) =>
      result(vm, handle, vm.system.byRef(type)),
    'MakePointer(QCallTypeHandle, ObjectHandleOnStack)': (vm, type: Type, handle: number) =>
      result(vm, handle, vm.system.pointer(type)),
    'IsGenericVariable(RuntimeType)': (_, type: Type) => type.kind === 'parameter',
    'GetGenericVariableIndex(RuntimeType)': (_, type: Type) => type.rank,
    'ContainsGenericVariables(RuntimeType)': (_, type: Type) => type.isOpen,
    'IsVisible(RuntimeType)': (_, type: Type) => isVisible(type),
    'IsCollectible(QCallTypeHandle)': () => false,
    // A type's cache is held strongly, since types are never unloaded.
    'GetGCHandle(QCallTypeHandle, GCHandleType)': (vm) => vm.handles.allocate(HandleKind.normal, 0),
    'FreeGCHandle(QCallTypeHandle, IntPtr)': (vm, _: Type, handle: number) => vm.handles.free(handle),
  },
  'System.RuntimeType': {
    'get_Namespace()': (_, type: Type) => {
      const { definition } = rootOf(type);
      return (definition && outermost(definition).namespace) || 0;
    },
  },
};
