// `RuntimeAssembly`: an assembly's name, types and resources.

import { PeImage } from '../../metadata/pe-image.ts';
import { embeddedResources } from '../../metadata/resources.ts';
import {
  AssemblyDef,
  AssemblyRef,
  ExportedType,
  MethodDef,
  rowOf,
  TypeDef,
  tableOf,
  tokenOf,
} from '../../metadata/tables.ts';
import type { HostFunction } from '../../runtime/implementations.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { Assembly } from '../../types/assembly.ts';
import { methodOfToken } from '../../types/binding.ts';
import type { TypeDefinition } from '../../types/definitions.ts';
import { Form, REFERENCE_SIZE } from '../../types/object-layout.ts';
import { always, type MemberTable } from '../members.ts';
import { parseAssemblyName } from './assembly-names.ts';
import { assemblyAt, assemblyOfObject, methodStub, moduleObject, returnText, returnType } from './handles.ts';
import { byteArray } from './marshalling.ts';
import { nestedRows } from './metadata-import.ts';
import { definitionArray, scopeName } from './modules.ts';
import { isExported } from './types.ts';

const EMBEDDED_IN_MANIFEST = 0x5;
const NO_RESOURCE = -1;

const textOf =
  (read: (assembly: Assembly) => string): HostFunction =>
  (vm, assembly: Assembly, result: number) =>
    returnText(vm, result, read(assembly));

const objectOf =
  (create: (vm: Vm, assembly: Assembly) => number): HostFunction =>
  (vm, assembly: Assembly, result: number) =>
    vm.memory.setPointer(result, create(vm, assembly));

function findIgnoringCase(assembly: Assembly, [outer, ...inner]: readonly string[]): TypeDefinition | undefined {
  const isSame = (left: string, right: string): boolean => left.toLowerCase() === right.toLowerCase();
  const exact = [...assembly.topLevelNames].find((name) => isSame(name, outer));
  let found = exact === undefined ? undefined : assembly.findType(exact);
  for (const name of inner) {
    if (!found) break;
    const home = found.assembly;
    found = nestedRows(home.metadata, found.row)
      .map((row) => home.definitionOf(tokenOf(TypeDef.id, row)))
      .find((nested) => isSame(nested.name, name));
  }
  return found;
}

function findExactly(assembly: Assembly, [outer, ...inner]: readonly string[]): TypeDefinition | undefined {
  let found = assembly.findTopLevel(outer);
  for (const name of inner) found = found?.assembly.findNested(found, name);
  return found;
}

const typeFinder = (find: typeof findExactly): HostFunction =>
  function* (vm, assembly: Assembly, name: number, nested: number, count: number, _: number, result: number) {
    const { memory } = vm;
    yield* vm.openRange(nested, count * REFERENCE_SIZE, Form.unreadable);
    const inner = Array.from({ length: count }, (__, index) => memory.pointer(nested + index * REFERENCE_SIZE));
    const found = find(
      assembly,
      [name, ...inner].map((string) => memory.text(string)),
    );
    if (found) returnType(vm, result, vm.system.typeOf(vm.system.bindClass(found)));
  };

function* referencedAssemblies(vm: Vm, assembly: Assembly, result: number): Steps {
  const names: number[] = [];
  for (let row = 1; row <= assembly.metadata.rowCount(AssemblyRef); row++)
    names.push(yield* parseAssemblyName(vm, assembly.referenceName(row)));
  vm.memory.setPointer(result, vm.objects.references(vm.system.core('System.Reflection.AssemblyName'), names));
}

function forwardedType(vm: Vm, assembly: Assembly, token: number, result: number): void {
  const { metadata } = assembly;
  if (tableOf(metadata.read(ExportedType.implementation, rowOf(token))) !== AssemblyRef.id) return;
  const parts = [ExportedType.namespace, ExportedType.name].map((column) => metadata.string(column, rowOf(token)));
  const found = assembly.findTopLevel(parts.filter(Boolean).join('.'));
  if (found) returnType(vm, result, vm.system.typeOf(found));
}

/** By an assembly's image, and the place in it. */
const lentCopies = new WeakMap<ArrayBufferLike, Map<string, number>>();

/** The address of bytes that the library reads in place, with their length. */
function lend(vm: Vm, bytes: Buffer | undefined, length: number): number {
  vm.memory.write('i32', length, bytes?.length ?? 0);
  if (!bytes) return 0;
  const copies = lentCopies.getOrInsertComputed(bytes.buffer, () => new Map());
  return copies.getOrInsertComputed(`${bytes.byteOffset} ${bytes.length}`, () => vm.constants.lastingCopy(bytes));
}

export const ASSEMBLY_MEMBERS: MemberTable = {
  'System.Reflection.RuntimeAssembly': {
    'GetFullName(QCallAssembly, StringHandleOnStack)': textOf((assembly) => assembly.displayName),
    'GetSimpleName(QCallAssembly, StringHandleOnStack)': textOf((assembly) => assembly.name),
    'GetLocale(QCallAssembly, StringHandleOnStack)': textOf((assembly) => assembly.culture),
    'GetLocation(QCallAssembly, StringHandleOnStack)': textOf((assembly) => assembly.path),
    'GetImageRuntimeVersion(QCallAssembly, StringHandleOnStack)': textOf(() => 'v4.0.30319'),
    'GetCodeBase(QCallAssembly, StringHandleOnStack)': (vm, { path }: Assembly, result: number) => {
      returnText(vm, result, path && `file://${path}`);
      return true;
    },
    'GetVersion(QCallAssembly, Int32&, Int32&, Int32&, Int32&)': (vm, { metadata }: Assembly, ...results: number[]) => {
      const parts = [AssemblyDef.major, AssemblyDef.minor, AssemblyDef.build, AssemblyDef.revision];
      for (const [index, part] of parts.entries()) vm.memory.write('i32', results[index], metadata.read(part, 1));
    },
    'GetFlags(QCallAssembly)': (_, { metadata }: Assembly) => metadata.read(AssemblyDef.flags, 1),
    'GetHashAlgorithm(QCallAssembly)': (_, { metadata }: Assembly) => metadata.read(AssemblyDef.hashAlgorithm, 1),
    'GetPublicKey(QCallAssembly, ObjectHandleOnStack)': objectOf((vm, { metadata }) =>
      byteArray(vm, metadata.blob(AssemblyDef.publicKey, 1).rest()),
    ),
    'GetIsDynamic(IntPtr)': (vm, handle: number) => !assemblyAt(vm, handle).file,
    'GetIsCollectible(QCallAssembly)': always(false),
    'GetTokenInternal(RuntimeAssembly)': always(tokenOf(AssemblyDef.id, 1)),
    'GetEntryPoint(QCallAssembly, ObjectHandleOnStack)': objectOf((vm, assembly) => {
      const token = assembly.metadata.image.entryPointToken;
      if (tableOf(token) !== MethodDef.id) return 0;
      return methodStub(vm, methodOfToken({ assembly, typeArguments: [], methodArguments: [] }, token));
    }),
    'GetManifestModule(RuntimeAssembly)': (vm, object: number) => moduleObject(vm, assemblyOfObject(vm, object)),
    'GetModule(QCallAssembly, String, ObjectHandleOnStack)': (vm, assembly: Assembly, name: number, result: number) => {
      if (name !== 0 && vm.memory.text(name).toLowerCase() === scopeName(assembly).toLowerCase())
        vm.memory.setPointer(result, moduleObject(vm, assembly));
    },
    'GetModules(QCallAssembly, Boolean, Boolean, ObjectHandleOnStack)': (
      vm,
      assembly: Assembly,
      _: number,
      __: number,
      result: number,
    ) =>
      vm.memory.setPointer(
        result,
        vm.objects.references(vm.system.core('System.Reflection.RuntimeModule'), [moduleObject(vm, assembly)]),
      ),
    'GetTypeCore(QCallAssembly, String, ReadOnlySpan`1, Int32, ObjectHandleOnStack)': typeFinder(findExactly),
    'GetTypeCoreIgnoreCase(QCallAssembly, String, ReadOnlySpan`1, Int32, ObjectHandleOnStack)':
      typeFinder(findIgnoringCase),
    'GetExportedTypes(QCallAssembly, ObjectHandleOnStack)': objectOf((vm, assembly) =>
      definitionArray(vm, assembly.definedTypes.filter(isExported)),
    ),
    'GetForwardedType(QCallAssembly, MetadataToken, ObjectHandleOnStack)': forwardedType,
    'GetReferencedAssemblies(QCallAssembly, ObjectHandleOnStack)': referencedAssemblies,
    'GetManifestResourceNames(QCallAssembly, ObjectHandleOnStack)': objectOf((vm, { metadata }) =>
      vm.objects.strings([...embeddedResources(metadata).keys()]),
    ),
    'GetManifestResourceInfo(QCallAssembly, String, ObjectHandleOnStack, StringHandleOnStack)': (
      vm,
      { metadata }: Assembly,
      name: number,
    ) => (embeddedResources(metadata).has(vm.memory.text(name)) ? EMBEDDED_IN_MANIFEST : NO_RESOURCE),
    'GetResource(QCallAssembly, String, UInt32&)': (vm, { metadata }: Assembly, name: number, length: number) =>
      lend(vm, embeddedResources(metadata).get(vm.memory.text(name)), length),
  },
  'System.Reflection.Metadata.AssemblyExtensions': {
    'InternalTryGetRawMetadata(QCallAssembly, Byte*&, Int32&)': (
      vm,
      { metadata: { image } }: Assembly,
      address: number,
      length: number,
    ) => {
      const bytes = image instanceof PeImage ? image.at(image.metadataAddress).take(image.metadataSize) : undefined;
      vm.memory.setPointer(address, lend(vm, bytes, length));
      return bytes !== undefined;
    },
  },
};
