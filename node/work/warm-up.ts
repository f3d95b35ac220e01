// Compiles, while a node waits for its first work, the methods that the program's last run needed away from the origin.
//
// The list is kept in the code cache. It only says what to compile early, so a wrong one costs time and nothing else.

import { Module } from '../../src/metadata/tables.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import type { Assembly } from '../../src/types/assembly.ts';
import type { WireNames } from '../heap/wire-names.ts';

const MAX_METHODS = 600;

interface List {
  /** The names and versions of the program's assemblies, since the methods are named by their tokens. */
  readonly assemblies: readonly (readonly [name: string, version: string])[];
  readonly methods: readonly (readonly [key: string, wasHot: boolean])[];
}

const versionOf = ({ metadata }: Assembly): string => metadata.guid(Module.mvid, 1).toString('hex');

export class WarmUp {
  private readonly vm: Vm;
  private readonly names: WireNames;
  private readonly key: string;

  constructor(vm: Vm, names: WireNames) {
    this.vm = vm;
    this.names = names;
    this.key = `warm-up ${vm.codeStore?.version} ${versionOf(vm.system.coreLibrary)} ${versionOf(vm.program.entryAssembly)}`;
  }

  /** It stops for good as soon as the node has anything else to do. */
  start(): void {
    const { codeStore, system, compiler, threads, pool, scheduler } = this.vm;
    const stored = system.links ? undefined : codeStore?.store.get(this.key);
    if (!stored) return;
    const { assemblies, methods } = JSON.parse(stored.toString()) as List;
    const isUnchanged = ([name, version]: List['assemblies'][number]): boolean => {
      const assembly = system.findAssembly(name);
      return assembly !== undefined && versionOf(assembly) === version;
    };
    const step = (index: number): void => {
      const hasWork = threads.threadsRun + pool.itemsRun + pool.pendingCount > 0;
      if (hasWork || scheduler.isPaused || index === methods.length) return;
      const [key, wasHot] = methods[index];
      compiler[wasHot ? 'compileAhead' : 'compile'](this.names.methodAt(key));
      setImmediate(step, index + 1);
    };
    if (assemblies.every(isUnchanged)) setImmediate(step, 0);
  }

  /** A program that loads or makes assemblies itself gets no list, since its methods may not bind before it has. */
  save(): void {
    const { codeStore, system, compiler, threads, pool } = this.vm;
    if (!codeStore || system.links || threads.threadsRun + pool.itemsRun === 0) return;
    const own = system.loadedAssemblies.filter(({ isFramework }) => !isFramework);
    const isFoundByName = (assembly: Assembly): boolean =>
      this.names.keyOfAssembly(assembly) === assembly.name && system.locate(assembly.name) !== undefined;
    if (!own.every(isFoundByName)) return;
    const methods = compiler.compiledMethods.filter(({ definition, wrapped }) => definition && !wrapped);
    const list: List = {
      assemblies: own.map((assembly) => [assembly.name, versionOf(assembly)]),
      methods: methods.slice(0, MAX_METHODS).map((method) => [this.names.keyOf(method), compiler.isHot(method)]),
    };
    codeStore.store.put(this.key, Buffer.from(JSON.stringify(list)));
  }
}
