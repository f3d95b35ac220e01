// `Assembly.Load` and `AssemblyLoadContext`.
//
// The default context is the type system's own list. Any other keeps its assemblies here, and its handle is a GC
// handle of its managed object. The compiler cannot call managed code, so a context is asked for all that an
// assembly refers to as that assembly loads, where .NET asks at the first use.

import { BadImageError } from '../../metadata/errors.ts';
import { Metadata } from '../../metadata/metadata.ts';
import { AssemblyDef, AssemblyRef, Module } from '../../metadata/tables.ts';
import { createException, throwObject } from '../../runtime/exceptions.ts';
import { HandleKind } from '../../runtime/handles.ts';
import { call, type Steps, tryCall } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { Assembly, AssemblyFile } from '../../types/assembly.ts';
import { ManagedError, MissingAssemblyError } from '../../types/errors.ts';
import { methodNamed } from '../../types/lookup.ts';
import type { Method } from '../../types/members.ts';
import { assemblyKey } from '../../types/type-system.ts';
import { always, type MemberTable, NOTHING } from '../members.ts';
import { ANY_VERSION, assemblyNameOfParts, displayNameOf, parseAssemblyName, readNameParts } from './assembly-names.ts';
import { assemblyObject, assemblyOfObject } from './handles.ts';
import { bytesOf } from './marshalling.ts';
import { markedCaller } from './stack-frames.ts';

const DEFAULT_CONTEXT = 0;

interface Request {
  readonly name: string;
  readonly culture: string;
  readonly version: readonly number[];
  readonly requester: Assembly | undefined;
  /** Makes the `AssemblyName` for the program's handlers. */
  createName(): Steps<number>;
}

const contexts = new WeakMap<Assembly, number>();

export const contextOf = (assembly: Assembly | undefined): number =>
  (assembly && contexts.get(assembly)) ?? DEFAULT_CONTEXT;

/** `object` is an `AssemblyLoadContext`. */
export const handleOfContext = (vm: Vm, object: number): number => vm.objects.get(object, '_nativeAssemblyLoadContext');

export const setContext = (assembly: Assembly, context: number): void => void contexts.set(assembly, context);

const contextMethod = (vm: Vm, key: string): Method =>
  methodNamed(vm.system.core('System.Runtime.Loader.AssemblyLoadContext'), key);

const loadedIn = (vm: Vm, context: number, key: string): Assembly | undefined =>
  vm.system.loadedAssemblies.find(
    (each) => each.file && contextOf(each) === context && assemblyKey(each.name, each.culture) === key,
  );

function isNewEnough({ metadata }: Assembly, wanted: readonly number[]): boolean {
  const parts = [AssemblyDef.major, AssemblyDef.minor, AssemblyDef.build, AssemblyDef.revision];
  for (const [index, part] of parts.entries()) {
    if (wanted[index] === undefined || wanted[index] === ANY_VERSION) break;
    if (metadata.read(part, 1) !== wanted[index]) return metadata.read(part, 1) > wanted[index];
  }
  return true;
}

const badImage = (what: string, error: unknown): unknown =>
  error instanceof BadImageError
    ? new ManagedError('System.BadImageFormatException', `Could not load file or assembly '${what}': ${error.message}.`)
    : error;

function findInDefault(vm: Vm, { name, culture, version, requester }: Request): Assembly | undefined {
  // A link's substitute serves whatever its version.
  const substitute = culture ? undefined : vm.system.links?.assemblyFor(name, requester);
  if (substitute) return substitute;
  const key = assemblyKey(name, culture);
  try {
    const found = culture ? loadedIn(vm, DEFAULT_CONTEXT, key) : vm.system.findAssembly(name);
    return found && isNewEnough(found, version) ? found : undefined;
  } catch (error) {
    throw badImage(name, error);
  }
}

/** The steps of .NET's binder, in its order. */
function* resolve(vm: Vm, context: number, request: Request): Steps<Assembly | undefined> {
  const isDefault = context === DEFAULT_CONTEXT;
  const known = isDefault
    ? findInDefault(vm, request)
    : loadedIn(vm, context, assemblyKey(request.name, request.culture));
  if (known) return known;
  const name = yield* request.createName();
  const owner = isDefault ? yield* call(contextMethod(vm, 'get_Default')) : vm.memory.pointer(context);
  const ask = (key: string): Steps<number> => call(contextMethod(vm, `${key}(AssemblyName)`), owner, name);
  let found = isDefault ? 0 : yield* ask('ResolveUsingLoad');
  const shared = found || isDefault ? undefined : findInDefault(vm, request);
  if (shared) return shared;
  if (request.culture) found ||= yield* ask('ResolveSatelliteAssembly');
  found ||= yield* ask('ResolveUsingEvent');
  const requester = request.requester ? assemblyObject(vm, request.requester) : 0;
  found ||= yield* call(
    contextMethod(vm, 'OnAssemblyResolve'),
    requester,
    vm.objects.string(yield* displayNameOf(vm, name)),
  );
  return found === 0 ? undefined : assemblyOfObject(vm, found);
}

function* bindReferences(vm: Vm, assembly: Assembly): Steps {
  const { metadata } = assembly;
  for (let row = 1; row <= metadata.rowCount(AssemblyRef); row++) {
    const found = yield* resolve(vm, contextOf(assembly), {
      name: metadata.string(AssemblyRef.name, row),
      culture: metadata.string(AssemblyRef.culture, row),
      version: [],
      requester: assembly,
      createName: () => parseAssemblyName(vm, assembly.referenceName(row)),
    });
    if (found) vm.services.assemblies.bind(assembly, row, found);
  }
}

export const announce = (vm: Vm, assembly: Assembly): Steps<number> =>
  call(contextMethod(vm, 'OnAssemblyLoad'), assemblyObject(vm, assembly));

function* loadFile(vm: Vm, context: number, file: AssemblyFile): Steps<number> {
  const { system } = vm;
  let metadata: Metadata;
  let key: string;
  try {
    metadata = new Metadata(file.bytes);
    key = assemblyKey(metadata.string(AssemblyDef.name, 1), metadata.string(AssemblyDef.culture, 1));
  } catch (error) {
    throw badImage(file.path || `${file.bytes.length} bytes`, error);
  }
  const existing = context === DEFAULT_CONTEXT ? system.findAssembly(key) : loadedIn(vm, context, key);
  if (existing?.metadata.guid(Module.mvid, 1).equals(metadata.guid(Module.mvid, 1)))
    return assemblyObject(vm, existing);
  if (existing) {
    throw new ManagedError(
      'System.IO.FileLoadException',
      `Could not load file or assembly '${existing.displayName}'. Assembly with same name is already loaded`,
    );
  }
  const assembly = vm.services.assemblies.load(file, context === DEFAULT_CONTEXT);
  setContext(assembly, context);
  yield* bindReferences(vm, assembly);
  yield* announce(vm, assembly);
  return assemblyObject(vm, assembly);
}

/** The file is read by the library, and so on the origin, whichever node asks. */
function* loadFromPath(vm: Vm, context: number, pathString: number, _: number, result: number): Steps {
  const path = vm.memory.text(pathString);
  const readAll = methodNamed(vm.system.core('System.IO.File'), 'ReadAllBytes');
  const { value, exception } = yield* tryCall(readAll, pathString);
  if (exception !== 0) return yield* throwMissing(vm, path);
  const bytes = yield* bytesOf(vm, value);
  const symbols = yield* tryCall(readAll, vm.objects.string(path.replace(/(\.dll|\.exe)?$/i, '.pdb')));
  const pdb = symbols.exception === 0 ? yield* bytesOf(vm, symbols.value) : undefined;
  vm.memory.setPointer(
    result,
    yield* loadFile(vm, context, { path, bytes, isFramework: false, readSymbols: () => pdb }),
  );
}

function* loadFromStream(
  vm: Vm,
  context: number,
  address: number,
  size: number,
  symbolsAddress: number,
  symbolsSize: number,
  result: number,
): Steps {
  const bytes = yield* vm.readBytes(address, size);
  const pdb = symbolsSize > 0 ? yield* vm.readBytes(symbolsAddress, symbolsSize) : undefined;
  const file = { path: '', bytes, isFramework: false, readSymbols: () => pdb };
  vm.memory.setPointer(result, yield* loadFile(vm, context, file));
}

function* throwMissing(vm: Vm, name: string): Steps {
  const exception = yield* createException(vm, new MissingAssemblyError(name, name));
  vm.objects.set(exception, '<FileName>k__BackingField', vm.objects.string(name));
  yield* throwObject(vm, exception, false);
}

function* loadByName(
  vm: Vm,
  parts: number,
  requesting: number,
  mark: number,
  throwsIfMissing: number,
  contextObject: number,
  result: number,
): Steps {
  const { memory } = vm;
  const given = memory.pointer(requesting);
  const requester = given ? assemblyOfObject(vm, given) : markedCaller(vm, mark)?.assembly;
  const context = memory.pointer(contextObject)
    ? handleOfContext(vm, memory.pointer(contextObject))
    : contextOf(requester);
  const request = { ...readNameParts(vm, parts), requester, createName: () => assemblyNameOfParts(vm, parts) };
  const found = yield* resolve(vm, context, request);
  if (found) memory.setPointer(result, assemblyObject(vm, found));
  else if (throwsIfMissing) yield* throwMissing(vm, yield* displayNameOf(vm, yield* request.createName()));
}

export const LOADING_MEMBERS: MemberTable = {
  'System.Reflection.RuntimeAssembly': {
    'InternalLoad(NativeAssemblyNameParts*, ObjectHandleOnStack, StackCrawlMarkHandle, Boolean, ObjectHandleOnStack, ObjectHandleOnStack)':
      loadByName,
  },
  'System.Reflection.Assembly': {
    'GetEntryAssemblyNative(ObjectHandleOnStack)': (vm, result: number) =>
      vm.memory.setPointer(result, assemblyObject(vm, vm.program.entryAssembly)),
    'GetAssemblyCount()': (vm) => vm.system.loadedAssemblies.length,
  },
  'System.Runtime.Loader.AssemblyLoadContext': {
    'InitializeAssemblyLoadContext(IntPtr, Boolean, Boolean)': (vm, handle: number, isDefault: number) =>
      isDefault ? DEFAULT_CONTEXT : vm.handles.allocate(HandleKind.normal, vm.memory.pointer(handle)),
    'GetLoadContextForAssembly(QCallAssembly)': (_, assembly: Assembly) => contextOf(assembly),
    'LoadFromPath(IntPtr, String, String, ObjectHandleOnStack)': loadFromPath,
    'LoadFromStream(IntPtr, IntPtr, Int32, IntPtr, Int32, ObjectHandleOnStack)': loadFromStream,
    'GetLoadedAssemblies(ObjectHandleOnStack)': (vm, result: number) => {
      const assemblies = vm.system.loadedAssemblies.map((assembly) => assemblyObject(vm, assembly));
      vm.memory.setPointer(result, vm.objects.references(vm.system.core('System.Reflection.Assembly'), assemblies));
    },
    'IsTracingEnabled()': always(false),
    // `Unload` raises its event, and the assemblies stay.
    'PrepareForAssemblyLoadContextRelease(IntPtr, IntPtr)': NOTHING,
    // Profiles only guide .NET's compiler at start-up.
    'InternalSetProfileRoot(String)': NOTHING,
    'InternalStartProfile(String, IntPtr)': NOTHING,
  },
};
