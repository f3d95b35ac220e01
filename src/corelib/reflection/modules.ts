// `RuntimeModule` and `ModuleHandle`. Every assembly has exactly one module.

import { PeImage } from '../../metadata/pe-image.ts';
import { Module, tokenOf } from '../../metadata/tables.ts';
import type { HostFunction } from '../../runtime/implementations.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { Assembly } from '../../types/assembly.ts';
import { fieldOfToken, methodOfToken } from '../../types/binding.ts';
import type { TypeDefinition } from '../../types/definitions.ts';
import { type Scope, typeOfToken } from '../../types/signatures.ts';
import { always, type MemberTable } from '../members.ts';
import { fieldStub, returnText, returnType, typeArray, typesAt } from './handles.ts';

const METADATA_VERSION = 0x2_0000;
const Machine = { i386: 0x14c } as const;
const CliFlags = { ilOnly: 0x1, requires32Bit: 0x2, readyToRun: 0x4 } as const;
const PeKind = { ilOnly: 0x1, requires32Bit: 0x2, is64Bit: 0x4 } as const;

export const scopeName = ({ metadata }: Assembly): string => metadata.string(Module.name, 1);

export const definitionArray = (vm: Vm, definitions: readonly TypeDefinition[], element?: string): number =>
  typeArray(
    vm,
    definitions.map((definition) => vm.system.typeOf(definition)),
    element,
  );

/** A member that takes a module, a token, and two lists of generic arguments. */
const resolving =
  (resolve: (vm: Vm, scope: Scope, token: number, result: number) => unknown): HostFunction =>
  (vm, assembly: Assembly, token: number, ...rest: number[]) => {
    const [typeHandles, typeCount, methodHandles, methodCount, result] = rest;
    const typeArguments = typesAt(vm, typeHandles, typeCount);
    const methodArguments = typesAt(vm, methodHandles, methodCount);
    return resolve(vm, { assembly, typeArguments, methodArguments }, token, result);
  };

/** A ReadyToRun image reports the IL image that it was made from. */
function peKind({ memory }: Vm, { metadata: { image } }: Assembly, kind: number, machine: number): void {
  if (!(image instanceof PeImage)) {
    memory.write('i32', kind, 0);
    memory.write('i32', machine, 0);
    return;
  }
  const isPlain = !(image.cliFlags & CliFlags.readyToRun);
  const flags = (image.cliFlags & (CliFlags.ilOnly | CliFlags.requires32Bit)) | (image.is64Bit ? PeKind.is64Bit : 0);
  memory.write('i32', kind, isPlain ? flags : PeKind.ilOnly);
  memory.write('i32', machine, isPlain ? image.machine : Machine.i386);
}

export const MODULE_MEMBERS: MemberTable = {
  'System.ModuleHandle': {
    'GetToken(QCallModule)': always(tokenOf(Module.id, 1)),
    'GetMDStreamVersion(QCallModule)': always(METADATA_VERSION),
    'GetPEKind(QCallModule, Int32*, Int32*)': peKind,
    'GetModuleType(QCallModule, ObjectHandleOnStack)': (vm, assembly: Assembly, result: number) =>
      returnType(vm, result, vm.system.typeOf(assembly.moduleType)),
    'ResolveType(QCallModule, Int32, IntPtr*, Int32, IntPtr*, Int32, ObjectHandleOnStack)': resolving(
      (vm, scope, token, result) => returnType(vm, result, typeOfToken(scope, token)),
    ),
    'ResolveMethod(QCallModule, Int32, IntPtr*, Int32, IntPtr*, Int32)': resolving((_, scope, token) =>
      methodOfToken(scope, token),
    ),
    'ResolveField(QCallModule, Int32, IntPtr*, Int32, IntPtr*, Int32, ObjectHandleOnStack)': resolving(
      (vm, scope, token, result) => vm.memory.setPointer(result, fieldStub(vm, fieldOfToken(scope, token))),
    ),
  },
  'System.Reflection.RuntimeModule': {
    'GetScopeName(QCallModule, StringHandleOnStack)': (vm, assembly: Assembly, result: number) =>
      returnText(vm, result, scopeName(assembly)),
    'GetFullyQualifiedName(QCallModule, StringHandleOnStack)': (vm, assembly: Assembly, result: number) =>
      returnText(vm, result, assembly.path || (assembly.file ? '<Unknown>' : '<In Memory Module>')),
    'GetTypes(QCallModule, ObjectHandleOnStack)': (vm, assembly: Assembly, result: number) =>
      vm.memory.setPointer(result, definitionArray(vm, assembly.definedTypes, 'System.RuntimeType')),
  },
  'System.Runtime.CompilerServices.RuntimeHelpers': {
    'RunModuleConstructor(QCallModule)': (vm, assembly: Assembly) =>
      vm.classConstructors.initialize(vm.system.typeOf(assembly.moduleType)),
  },
};
