// Keeps first-tier code between runs, and shares it between programs and nodes. See docs/code-cache.md.
//
// The invariant: an entry is used only where compiling the method again would give the same code. So the code is
// compiled as if nothing had run yet, and its links are filled in afterwards. What else it depends on is either in
// the key (the compiler, its settings and the method), or is checked before use (the assemblies, and the rewriting
// loader's answers). Code that depends on anything more is not kept.

import { helperMethod } from '../../ir/helpers.ts';
import type { ImportEnvironment } from '../../ir/import/environment.ts';
import type { Site } from '../../ir/nodes.ts';
import type { Method } from '../../types/members.ts';
import { methodName } from '../../types/names.ts';
import type { TypeSystem } from '../../types/type-system.ts';
import type { ObjectModule } from '../object-module.ts';
import { Dependencies, digestOf } from './dependencies.ts';
import { decodeEntry, encodeEntry, type Unrewritten } from './entries.ts';
import { MemberWriter } from './member-table.ts';
import type { Store } from './store.ts';

export interface CodeCacheOptions {
  readonly store: Store;
  readonly system: TypeSystem;
  /** Text that differs whenever the compiler or its settings do. */
  readonly compiler: string;
  readonly isDistributed: boolean;
  /** Its answers do not depend on what has run so far. */
  readonly environment: ImportEnvironment;
  /** Compiles each method that it finds all the same, and fails if the code differs. */
  readonly isAudited: boolean;
  /** Whether the method was given its body at run time. */
  isTransient(method: Method): boolean;
}

export type Compile = (environment: ImportEnvironment, tag: string) => ObjectModule;

/** Such a method finds its target by the name of a type, in whatever assembly. */
const isUnsafeAccessor = ({ definition }: Method): boolean =>
  definition?.codeSize === 0 &&
  definition.attribute('System.Runtime.CompilerServices.UnsafeAccessorAttribute') !== undefined;

const isSameCode = (left: ObjectModule, right: ObjectModule): boolean => {
  const links = new Map(left.relocations.map(({ offset, link }) => [offset, link]));
  return (
    Buffer.compare(left.bytes, right.bytes) === 0 &&
    right.relocations.every(
      ({ offset, link }) => links.get(offset)?.to === link.to && links.get(offset)?.subject === link.subject,
    )
  );
};

export class CodeCache {
  hits = 0;
  private readonly options: CodeCacheOptions;
  private readonly dependencies: Dependencies;
  private readonly partition: string;

  constructor(options: CodeCacheOptions) {
    this.options = options;
    this.dependencies = new Dependencies(options.system, options.store);
    this.partition = digestOf(JSON.stringify([options.compiler, options.system.bindingKey]));
  }

  /** The method's stored code, or else what `compile` gives. Undefined for a method that only this run has. */
  obtain(method: Method, compile: Compile): ObjectModule | undefined {
    const key = this.keyOf(method);
    if (key === undefined) return undefined;
    const stored = this.load(key, method);
    if (stored && this.options.isAudited && !isSameCode(stored, compile(this.options.environment, key)))
      throw new Error(`the cached code of ${methodName(method)} is not what the compiler gives now`);
    return stored ?? this.compileAndKeep(key, compile);
  }

  private keyOf(method: Method): string | undefined {
    const members = new MemberWriter(this.options.isTransient);
    members.add(method);
    const digests = members.assemblies.map((assembly) => this.dependencies.digestOf(assembly));
    if (!members.isComplete || digests.includes(undefined)) return undefined;
    return digestOf(JSON.stringify([this.partition, digests, members.stored]));
  }

  private load(key: string, method: Method): ObjectModule | undefined {
    const { store, system } = this.options;
    const bytes = store.get(key);
    const entry = bytes && decodeEntry(bytes, method, system, this.dependencies);
    if (!entry || !this.isStill(entry.unrewritten)) return undefined;
    this.hits++;
    return entry.module;
  }

  private isStill({ methods, allocations }: Unrewritten): boolean {
    const { environment } = this.options;
    for (const method of methods) if (environment.replacementOf(method)) return false;
    return allocations.every(({ method, site }) => !environment.factoryFor(method, site));
  }

  private compileAndKeep(key: string, compile: Compile): ObjectModule {
    const { store, environment, isDistributed, isTransient } = this.options;
    const methods = new Set<Method>();
    const allocations: { method: Method; site: Site }[] = [];
    let isRepeatable = true;
    const module = compile(
      {
        ...environment,
        replacementOf(method) {
          const replacement = environment.replacementOf(method);
          if (isTransient(method) || (!replacement && isUnsafeAccessor(method))) isRepeatable = false;
          if (isDistributed && !replacement && method.definition) methods.add(method);
          return replacement;
        },
        factoryFor(method, site) {
          const factory = environment.factoryFor(method, site);
          if (factory) isRepeatable = false;
          if (isDistributed) allocations.push({ method, site });
          return factory;
        },
      },
      key,
    );
    if (isRepeatable && this.standsAlone(module)) {
      const entry = encodeEntry(module, { methods, allocations }, this.dependencies, isTransient);
      if (entry) store.put(key, entry);
    }
    return module;
  }

  /** A module with imports needs functions of this process. What failed to load in this run may load in another. */
  private standsAlone({ host, relocations }: ObjectModule): boolean {
    const raise = helperMethod(this.options.system, 'raise');
    return Object.keys(host).length === 0 && relocations.every(({ link }) => link.subject !== raise);
  }
}
