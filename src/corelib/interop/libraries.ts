// Finds native libraries and their functions, in .NET's order.

import { dirname, isAbsolute, join } from 'node:path';
import { findAttribute } from '../../metadata/attributes.ts';
import { AssemblyDef, tokenOf } from '../../metadata/tables.ts';
import { ORIGIN } from '../../runtime/cluster.ts';
import type { Program } from '../../runtime/program.ts';
import { call, type Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { Assembly } from '../../types/assembly.ts';
import type { MethodDefinition } from '../../types/definitions.ts';
import { ManagedError } from '../../types/errors.ts';
import { methodNamed } from '../../types/lookup.ts';
import type { Method } from '../../types/members.ts';
import { assemblyObject } from '../reflection/handles.ts';
import { contextOf } from '../reflection/loading.ts';
import { nativeClusters, nativeSide } from './native-side.ts';

const SEARCH_ATTRIBUTE = 'System.Runtime.InteropServices.DefaultDllImportSearchPathsAttribute';
/** A bit of `DllImportSearchPath`. */
const ASSEMBLY_DIRECTORY = 2;

const loaded = new WeakMap<Assembly, Map<string, number>>();

/** The paths to try, in order. One without a folder is left to the system's loader. */
export function candidatesFor(name: string, folders: readonly string[]): string[] {
  if (isAbsolute(name)) return [name];
  const prefixed = name.includes('/') ? [name] : [name, `lib${name}`];
  const suffixed = prefixed.map((each) => `${each}.so`);
  const names = /\.so($|\.)/.test(name) ? [...prefixed, ...suffixed] : [...suffixed, ...prefixed];
  // `libc.so` is a script for the linker.
  return names.flatMap((each) => [
    ...folders.map((folder) => join(folder, each)),
    each === 'libc' ? 'libc.so.6' : each,
  ]);
}

/** The folders of the packages' libraries come first, then the framework's, and then the assembly's own. */
export function foldersFor(properties: Program['properties'], assembly: Assembly, searchPath?: number): string[] {
  const folders = [
    ...(properties.NATIVE_DLL_SEARCH_DIRECTORIES ?? '').split(/\/?:/).filter(Boolean),
    dirname(assembly.system.coreLibrary.path),
  ];
  if (assembly.path && (searchPath ?? ASSEMBLY_DIRECTORY) & ASSEMBLY_DIRECTORY) folders.push(dirname(assembly.path));
  return [...new Set(folders)];
}

export function searchPathOf({ metadata }: Assembly, method?: MethodDefinition): number | undefined {
  return (
    method?.attribute(SEARCH_ATTRIBUTE) ?? findAttribute(metadata, tokenOf(AssemblyDef.id, 1), SEARCH_ATTRIBUTE)
  )?.i32();
}

/** Returns the handle of the first that loads, or else the exception for the name. */
export function openFirst(vm: Vm, name: string, paths: readonly string[]): number | ManagedError {
  const { loader, gate } = nativeSide(vm);
  const errors = new Set<string>();
  for (const path of paths) {
    const outcome = loader.open(path);
    nativeClusters.get(vm)?.noteFloor(gate.pages.floor);
    if (typeof outcome === 'number') return outcome;
    errors.add(outcome);
  }
  const where = vm.cluster.self === ORIGIN ? '' : ` on node ${vm.cluster.self}`;
  return new ManagedError(
    'System.DllNotFoundException',
    `Unable to load shared library '${name}' or one of its dependencies${where}:\n${[...errors].join('\n')}\n`,
  );
}

/** Asks the assembly's load context, then searches, and then raises the context's event. */
export function* findLibrary(
  vm: Vm,
  name: string,
  assembly: Assembly,
  searchPath?: number,
): Steps<number | ManagedError> {
  const { system, objects, program } = vm;
  const contextClass = system.core('System.Runtime.Loader.AssemblyLoadContext');
  const custom = contextOf(assembly);
  const own = custom && (yield* call(methodNamed(contextClass, 'ResolveUnmanagedDll'), objects.string(name), custom));
  if (own) return own;
  const found = openFirst(vm, name, candidatesFor(name, foldersFor(program.properties, assembly, searchPath)));
  if (typeof found === 'number') return found;
  const context = custom ? vm.memory.pointer(custom) : yield* call(methodNamed(contextClass, 'get_Default'));
  const raise = methodNamed(contextClass, 'GetResolvedUnmanagedDll');
  return (yield* call(raise, context, assemblyObject(vm, assembly), objects.string(name))) || found;
}

const importOf = ({ nativeImport }: MethodDefinition): { library: string; entryPoint: string } =>
  nativeImport as NonNullable<typeof nativeImport>;

/** On the origin: the handle of a P/Invoke's library. The assembly's resolver is asked first, for each method. */
export function* libraryOf(vm: Vm, method: MethodDefinition): Steps<number> {
  const { assembly } = method;
  const { library } = importOf(method);
  const searchPath = searchPathOf(assembly, method);
  const resolve = methodNamed(
    vm.system.core('System.Runtime.InteropServices.NativeLibrary'),
    'LoadLibraryCallbackStub',
  );
  const args = [vm.objects.string(library), assemblyObject(vm, assembly), Number(searchPath !== undefined)];
  const resolved = yield* call(resolve, ...args, searchPath ?? 0);
  if (resolved !== 0) return resolved;
  const known = loaded.getOrInsertComputed(assembly, () => new Map());
  const handle = known.get(library) ?? (yield* findLibrary(vm, library, assembly, searchPath));
  if (typeof handle !== 'number') throw handle;
  known.set(library, handle);
  return handle;
}

/** The address of the function that a P/Invoke names. Another node loads the library that the origin has found. */
export function* bindImport(vm: Vm, method: Method): Steps<number> {
  const definition = method.definition as MethodDefinition;
  const { library, entryPoint } = importOf(definition);
  const cluster = vm.cluster.self === ORIGIN ? undefined : nativeClusters.get(vm);
  const handle = cluster
    ? openFirst(vm, library, [yield* cluster.libraryFromOrigin(method)])
    : yield* libraryOf(vm, definition);
  if (typeof handle !== 'number') throw handle;
  const address = nativeSide(vm).loader.symbol(handle, entryPoint);
  if (address !== 0) return address;
  throw new ManagedError(
    'System.EntryPointNotFoundException',
    `Unable to find an entry point named '${entryPoint}' in shared library '${library}'.`,
  );
}
