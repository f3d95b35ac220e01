// Assemblies that the program loads or emits while it runs. Every node gets each of them, under one key.

import type { Assembly, AssemblyFile } from '../../../types/assembly.ts';
import { assemblyKey } from '../../../types/type-system.ts';
import type { Vm } from '../../vm.ts';
import type { Broadcasts } from '../broadcasts.ts';

interface FileNews {
  /** Absent in the default context, where an assembly is known by its name. */
  readonly key: string | undefined;
  readonly path: string;
  readonly bytes: Buffer;
  readonly symbols: Buffer | undefined;
}

type ReferenceNews = readonly [assembly: string, row: number, target: string];

export class LoadedAssemblies {
  private readonly vm: Vm;
  private readonly keys = new Map<Assembly, string>();
  private readonly unlisted = new Map<string, Assembly>();
  private readonly tellFile: (news: FileNews) => void;
  private readonly tellReference: (news: ReferenceNews) => void;

  constructor(vm: Vm, broadcasts: Broadcasts) {
    this.vm = vm;
    this.tellFile = broadcasts.channel('assemblyFile', (news: FileNews) => void this.open(news));
    this.tellReference = broadcasts.channel('assemblyReference', ([assembly, row, target]: ReferenceNews) =>
      this.at(assembly).setReference(row, this.at(target)),
    );
  }

  /** What any assembly is known by on every node. */
  keyOf(assembly: Assembly): string {
    return this.keys.get(assembly) ?? (assembly.culture ? assemblyKey(assembly.name, assembly.culture) : assembly.name);
  }

  at(key: string): Assembly {
    const assembly = this.unlisted.get(key) ?? this.vm.system.findAssembly(key);
    if (!assembly) throw new Error(`another node named the assembly ${key}, which this one lacks`);
    return assembly;
  }

  /** A key for an assembly that its name does not lead to. No name starts with a slash. */
  newKey(): string {
    return `/${this.vm.cluster.self}.${this.unlisted.size}`;
  }

  addUnlisted(key: string, assembly: Assembly): Assembly {
    this.keys.set(assembly, key);
    this.unlisted.set(key, assembly);
    return assembly;
  }

  load({ path, bytes, readSymbols }: AssemblyFile, isInDefaultContext: boolean): Assembly {
    const news = { key: isInDefaultContext ? undefined : this.newKey(), path, bytes, symbols: readSymbols?.() };
    const assembly = this.open(news);
    this.tellFile(news);
    return assembly;
  }

  /** Settles a reference of a loaded file, as its load context has decided. */
  bind(assembly: Assembly, row: number, target: Assembly): void {
    assembly.setReference(row, target);
    this.tellReference([this.keyOf(assembly), row, this.keyOf(target)]);
  }

  private open({ key, path, bytes, symbols }: FileNews): Assembly {
    const { system } = this.vm;
    const file = { path, bytes, isFramework: false, readSymbols: () => symbols };
    return key ? this.addUnlisted(key, system.addUnlistedAssembly(file)) : system.addAssembly(file);
  }
}
