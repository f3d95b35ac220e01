// `AssemblyDependencyResolver`. Its own constructor asks .NET's host, through callbacks from native code.

import { basename, dirname, extname } from 'node:path';
import { ORIGIN } from '../../runtime/cluster.ts';
import { call, type Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import { ManagedError } from '../../types/errors.ts';
import { methodNamed } from '../../types/lookup.ts';
import { Form } from '../../types/object-layout.ts';
import type { MemberTable } from '../members.ts';

function* construct(vm: Vm, resolver: number, pathObject: number): Steps {
  const { objects, system } = vm;
  if (pathObject === 0)
    throw new ManagedError('System.ArgumentNullException', "Value cannot be null. (Parameter 'componentAssemblyPath')");
  const path = vm.memory.text(pathObject);
  const component = yield* vm.services.ask(ORIGIN, 'resolveComponent', path);
  if (typeof component === 'string')
    throw new ManagedError(
      'System.InvalidOperationException',
      `Dependency resolution failed for component ${path}. Detailed error: ${component}`,
    );
  const type = system.core('System.Collections.Generic.Dictionary`2', system.string, system.string);
  const paths = objects.create(type);
  const comparer = yield* call(methodNamed(system.core('System.StringComparer'), 'get_OrdinalIgnoreCase'));
  yield* call(methodNamed(type, '.ctor(IEqualityComparer`1)'), paths, comparer);
  for (const each of component.assemblies)
    yield* call(
      methodNamed(type, 'set_Item'),
      paths,
      objects.string(basename(each, extname(each))),
      objects.string(each),
    );
  yield* vm.openObject(resolver, Form.unwritable);
  objects.set(resolver, '_assemblyPaths', paths);
  objects.set(resolver, '_nativeSearchPaths', objects.strings(component.nativeFolders));
  objects.set(resolver, '_resourceSearchPaths', objects.strings(component.resourceFolders));
  objects.set(resolver, '_assemblyDirectorySearchPaths', objects.strings([dirname(path)]));
}

export const COMPONENT_MEMBERS: MemberTable = {
  'System.Runtime.Loader.AssemblyDependencyResolver': { '.ctor(String)': construct },
};
