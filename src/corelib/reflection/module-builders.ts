// `AssemblyBuilder` and `ModuleBuilder`: a new assembly, and the tokens by which its code refers to others.

import { randomBytes } from 'node:crypto';
import { il } from '../../ir/assembler.ts';
import type { EmittedMetadata } from '../../metadata/emitted-metadata.ts';
import { FieldFlags } from '../../metadata/flags.ts';
import {
  AssemblyDef,
  AssemblyRef,
  FieldDef,
  FieldRva,
  MemberRef,
  MethodDef,
  Module,
  rowOf,
  TypeDef,
  TypeRef,
  TypeSpec,
  tableOf,
} from '../../metadata/tables.ts';
import { code, type HostFunction } from '../../runtime/implementations.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { Assembly } from '../../types/assembly.ts';
import { methodDefinitionOf } from '../../types/binding.ts';
import type { MethodDefinition } from '../../types/definitions.ts';
import type { Method } from '../../types/members.ts';
import type { Type } from '../../types/type.ts';
import type { MemberTable } from '../members.ts';
import { ANY_VERSION, readNameParts } from './assembly-names.ts';
import { assemblyObject } from './handles.ts';
import { announce, handleOfContext, setContext } from './loading.ts';
import { bytesOf } from './marshalling.ts';

/** Only the library's builders ask, and only about their own modules. */
export const tablesOf = (assembly: Assembly): EmittedMetadata => assembly.metadata as EmittedMetadata;

/** Members whose first argument is a module that they change. */
export const editors = (members: Readonly<Record<string, HostFunction>>): Record<string, HostFunction> =>
  Object.fromEntries(
    Object.entries(members).map(([key, run]) => [
      key,
      (vm: Vm, ...args: never[]) => vm.services.emittedModules.edit(args[0], () => run(vm, ...args)),
    ]),
  );

export function splitTypeName(fullName: string): { namespace: string; name: string } {
  const dot = fullName.lastIndexOf('.');
  return dot > 0
    ? { namespace: fullName.slice(0, dot), name: fullName.slice(dot + 1) }
    : { namespace: '', name: fullName };
}

function* createAssembly(
  vm: Vm,
  context: number,
  parts: number,
  hashAlgorithm: number,
  _: number,
  result: number,
): Steps {
  const { version, ...identity } = readNameParts(vm, parts);
  const [major, minor, build, revision] = version.map((part) => (part === ANY_VERSION ? 0 : part));
  const assembly = vm.services.emittedModules.create((tables) => {
    tables.add(AssemblyDef, { ...identity, hashAlgorithm, major, minor, build, revision });
    tables.add(Module, { name: 'RefEmit_InMemoryManifestModule', mvid: randomBytes(16) });
    tables.add(TypeDef, { name: '<Module>' });
  });
  if (vm.memory.pointer(context) !== 0) setContext(assembly, handleOfContext(vm, vm.memory.pointer(context)));
  vm.memory.setPointer(result, assemblyObject(vm, assembly));
  yield* announce(vm, assembly);
}

const referenceTokens = new WeakMap<Assembly, Map<Assembly, number>>();

function assemblyReference(vm: Vm, module: Assembly, target: Assembly): number {
  return referenceTokens
    .getOrInsertComputed(module, () => new Map())
    .getOrInsertComputed(target, ({ name, culture, metadata }) => {
      const [major, minor, build, revision] = [
        AssemblyDef.major,
        AssemblyDef.minor,
        AssemblyDef.build,
        AssemblyDef.revision,
      ].map((part) => metadata.read(part, 1));
      const publicKey = metadata.blob(AssemblyDef.publicKey, 1).rest();
      const flags = Number(publicKey.length > 0);
      const token = tablesOf(module).add(AssemblyRef, {
        name,
        culture,
        major,
        minor,
        build,
        revision,
        publicKey,
        flags,
      });
      vm.services.emittedModules.bindAssembly(module, rowOf(token), target);
      return token;
    });
}

/** The signature's tokens stay those of the method's own module: the row is bound here, so nothing reads them. */
function methodReference(vm: Vm, module: Assembly, parent: number, definition: MethodDefinition): number {
  const signature = definition.signatureBlob.rest();
  const token = tablesOf(module).add(MemberRef, { parent, name: definition.name, signature });
  vm.services.emittedModules.bindMethod(module, rowOf(token), definition);
  return token;
}

function fieldReference(module: Assembly, parent: number, { metadata }: Assembly, field: number): number {
  const name = metadata.string(FieldDef.name, rowOf(field));
  return tablesOf(module).findOrAdd(MemberRef, {
    parent,
    name,
    signature: metadata.blob(FieldDef.signature, rowOf(field)).rest(),
  });
}

/** A class of the same module may be unfinished, so a reference to its method is bound at its first use. */
function builderReference(vm: Vm, module: Assembly, home: Assembly, parent: number, token: number): number {
  if (tableOf(token) === FieldDef.id) return fieldReference(module, parent, home, token);
  const { metadata } = home;
  const name = metadata.string(MethodDef.name, rowOf(token));
  const signature = metadata.blob(MethodDef.signature, rowOf(token)).rest();
  if (home === module) return tablesOf(module).findOrAdd(MemberRef, { parent, name, signature });
  return methodReference(vm, module, parent, methodDefinitionOf(home, token));
}

function* signedReference(
  vm: Vm,
  module: Assembly,
  parent: number,
  name: number,
  bytes: number,
  size: number,
): Steps<number> {
  const signature = yield* bytesOf(vm, bytes, size);
  return tablesOf(module).findOrAdd(MemberRef, { parent, name: vm.memory.text(name), signature });
}

export const MODULE_BUILDER_MEMBERS: MemberTable = {
  'System.Reflection.Emit.RuntimeAssemblyBuilder': {
    'CreateDynamicAssembly(ObjectHandleOnStack, NativeAssemblyNameParts*, AssemblyHashAlgorithm, AssemblyBuilderAccess, ObjectHandleOnStack)':
      createAssembly,
    // The library's own is the `RuntimeAssembly`'s, of which each node has one.
    'get_SyncRoot()': code(() => il`ldarg 0  ret`),
  },
  'System.Reflection.Emit.RuntimeModuleBuilder': editors({
    'GetTypeRef(QCallModule, String, QCallModule, Int32)': (
      vm,
      module: Assembly,
      name: number,
      home: Assembly,
      enclosing: number,
    ) =>
      tablesOf(module).findOrAdd(TypeRef, {
        scope: enclosing || assemblyReference(vm, module, home),
        ...splitTypeName(vm.memory.text(name).replace(/\\(.)/g, '$1')),
      }),
    'GetMemberRef(QCallModule, QCallModule, Int32, Int32)': builderReference,
    'GetMemberRefOfMethodInfo(QCallModule, Int32, RuntimeMethodHandleInternal)': (
      vm,
      module: Assembly,
      parent: number,
      method: Method,
    ) => methodReference(vm, module, parent, method.definition as MethodDefinition),
    'GetMemberRefOfFieldInfo(QCallModule, Int32, QCallTypeHandle, Int32)': (
      _,
      module: Assembly,
      parent: number,
      owner: Type,
      field: number,
    ) => fieldReference(module, parent, owner.assembly, field),
    'GetMemberRefFromSignature(QCallModule, Int32, String, Byte[], Int32)': signedReference,
    'GetArrayMethodToken(QCallModule, Int32, String, Byte[], Int32)': signedReference,
    'GetTokenFromTypeSpec(QCallModule, Byte[], Int32)': function* (vm, module: Assembly, bytes: number, size: number) {
      return tablesOf(module).findOrAdd(TypeSpec, { signature: yield* bytesOf(vm, bytes, size) });
    },
    'GetStringConstant(QCallModule, String, Int32)': (vm, module: Assembly, text: number) =>
      tablesOf(module).addUserString(vm.memory.text(text)),
    'SetFieldRVAContent(QCallModule, Int32, Byte[], Int32)': function* (
      vm,
      module: Assembly,
      field: number,
      bytes: number,
      size: number,
    ) {
      const tables = tablesOf(module);
      const data = Buffer.concat([yield* bytesOf(vm, bytes)], size);
      tables.add(FieldRva, { field: rowOf(field), address: tables.addData(data) });
      tables.setFlag(FieldDef.flags, rowOf(field), FieldFlags.hasAddress);
    },
  }),
};
