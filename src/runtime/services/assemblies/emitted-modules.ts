// Keeps the modules of `Reflection.Emit` alike on all nodes.
//
// One node at a time has the right to edit a module, and keeps it until another wants it. The origin
// passes that right on. The editor broadcasts its changes when it finishes a type, and when it gives up the right.

import { rowOf } from '../../../metadata/tables.ts';
import type { Assembly } from '../../../types/assembly.ts';
import { methodDefinitionOf, setMethodReference } from '../../../types/binding.ts';
import type { MethodDefinition } from '../../../types/definitions.ts';
import { ORIGIN } from '../../cluster.ts';
import { isSteps, type Steps } from '../../steps.ts';
import type { Vm } from '../../vm.ts';
import type { Broadcasts } from '../broadcasts.ts';
import type { LoadedAssemblies } from './loaded-assemblies.ts';
import { RecordedMetadata, type TableChange } from './recorded-metadata.ts';

/** What the type system must know of a module beside its tables. */
type Binding =
  | readonly ['assembly', row: number, target: string]
  | readonly ['method', row: number, home: string, token: number]
  | readonly ['finished', token: number];

type Change = TableChange | Binding;
type ModuleNews = readonly [key: string, editor: number, changes: Change[]];

interface Module {
  readonly key: string;
  readonly tables: RecordedMetadata;
  readonly untold: Change[];
  mayEdit: boolean;
  /** This node's request for the right, while it is out. */
  request?: Promise<void>;
  /** Threads here that are editing, or waiting to. */
  users: number;
  onUnused?: () => void;
  /** On the origin: the editor, once all requests so far have been granted. */
  lastEditor: Promise<number>;
}

export class EmittedModules {
  private readonly vm: Vm;
  private readonly assemblies: LoadedAssemblies;
  private readonly modules = new Map<string, Module>();
  private readonly tell: (news: ModuleNews) => void;

  readonly services = {
    requestModule: (key: string, node: number): Promise<number> => {
      const module = this.moduleAt(key);
      module.lastEditor = module.lastEditor.then(async (editor) => {
        const { services, cluster } = this.vm;
        const hasLeft = editor !== cluster.self && !services.broadcasts.peers().includes(editor);
        if (!hasLeft) await services.request(editor, 'giveUpModule', key);
        return node;
      });
      return module.lastEditor;
    },
    giveUpModule: async (key: string): Promise<void> => {
      const module = this.moduleAt(key);
      // A thread may start to edit between the last one's end and this function's turn.
      while (module.users > 0) await new Promise<void>((resolve) => (module.onUnused = resolve));
      module.mayEdit = false;
      this.tellChanges(module);
    },
  };

  constructor(vm: Vm, broadcasts: Broadcasts, assemblies: LoadedAssemblies) {
    this.vm = vm;
    this.assemblies = assemblies;
    this.tell = broadcasts.channel('emittedModule', (news: ModuleNews) => this.receive(news));
  }

  /** `describe` adds the first rows, which name the assembly. */
  create(describe: (tables: RecordedMetadata) => void): Assembly {
    const module = this.add(this.assemblies.newKey(), this.vm.cluster.self);
    describe(module.tables);
    this.tellChanges(module);
    return this.addAssembly(module);
  }

  /** Runs `work`, which may be `Steps`, with the right to edit. */
  edit(assembly: Assembly, work: () => unknown): unknown {
    return this.vm.cluster.isDistributed ? this.editShared(this.moduleOf(assembly), work) : work();
  }

  bindAssembly(assembly: Assembly, row: number, target: Assembly): void {
    this.bind(assembly, ['assembly', row, this.assemblies.keyOf(target)]);
  }

  bindMethod(assembly: Assembly, row: number, { assembly: home, token }: MethodDefinition): void {
    this.bind(assembly, ['method', row, this.assemblies.keyOf(home), token]);
  }

  /** From now on, any node may meet the type. */
  finishType(assembly: Assembly, token: number): void {
    this.bind(assembly, ['finished', token]);
    this.tellChanges(this.moduleOf(assembly));
  }

  /** For a node that is about to leave the run. */
  tellAllChanges(): void {
    for (const module of this.modules.values()) this.tellChanges(module);
  }

  private moduleAt(key: string): Module {
    return this.modules.get(key) as Module;
  }

  private moduleOf(assembly: Assembly): Module {
    return this.moduleAt(this.assemblies.keyOf(assembly));
  }

  private add(key: string, maker: number): Module {
    const { self, isDistributed } = this.vm.cluster;
    const tables = new RecordedMetadata();
    const untold: Change[] = [];
    if (isDistributed) tables.onChange = (change) => untold.push(change);
    const lastEditor = Promise.resolve(maker);
    return this.modules.getOrInsert(key, { key, tables, untold, mayEdit: maker === self, users: 0, lastEditor });
  }

  private addAssembly({ key, tables }: Module): Assembly {
    return this.assemblies.addUnlisted(key, this.vm.system.addUnlistedAssembly(tables));
  }

  private *editShared(module: Module, work: () => unknown): Steps<unknown> {
    const { services, scheduler, cluster } = this.vm;
    module.users++;
    try {
      if (!module.mayEdit) {
        module.request ??= services.request(ORIGIN, 'requestModule', module.key, cluster.self).then(() => {
          module.mayEdit = true;
          module.request = undefined;
        });
        yield* scheduler.waitUntil<void>('remote', (done) => module.request?.then(done));
      }
      const result = work();
      return isSteps(result) ? yield* result : result;
    } finally {
      if (--module.users === 0) module.onUnused?.();
    }
  }

  private tellChanges({ key, untold }: Module): void {
    if (untold.length > 0) this.tell([key, this.vm.cluster.self, untold.splice(0)]);
  }

  private receive([key, editor, changes]: ModuleNews): void {
    const isNew = !this.modules.has(key);
    const module = isNew ? this.add(key, editor) : this.moduleAt(key);
    for (const change of changes) {
      if (change[0] === 'assembly' || change[0] === 'method' || change[0] === 'finished')
        this.apply(this.assemblies.at(key), change);
      else module.tables.replay(change);
    }
    if (isNew) this.addAssembly(module);
  }

  private bind(assembly: Assembly, binding: Binding): void {
    this.apply(assembly, binding);
    this.moduleOf(assembly).untold.push(binding);
  }

  private apply(assembly: Assembly, binding: Binding): void {
    switch (binding[0]) {
      case 'assembly':
        assembly.setReference(binding[1], this.assemblies.at(binding[2]));
        break;
      case 'method':
        setMethodReference(assembly, binding[1], methodDefinitionOf(this.assemblies.at(binding[2]), binding[3]));
        break;
      case 'finished':
        assembly.forgetNames();
        (rowOf(binding[1]) === 0 ? assembly.moduleType : assembly.definitionOf(binding[1])).forgetMembers();
    }
  }
}
