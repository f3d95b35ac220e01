// Keeps compiled code between runs, and shares it between programs and nodes. See docs/code-cache.md.
//
// The invariant: an entry is used only where all that its code assumes is true. Its links are filled in afterwards. What
// else it depends on is either in the key (the compiler, its settings and the method), or is checked before use (the
// assemblies, and the environment's answers). Code that depends on anything more is not kept.
//
// First-tier code is compiled as if nothing had run yet, so it serves every program. Optimised code relies on what its
// run has shown, and is kept for each program, once for the origin and once for the other nodes.

import { randomUUID } from 'node:crypto';
import { helperMethod } from '../../ir/helpers.ts';
import type { ImportEnvironment } from '../../ir/import/environment.ts';
import { isDeclaredPure } from '../../ir/pure-functions.ts';
import type { Assembly } from '../../types/assembly.ts';
import type { Field, Method } from '../../types/members.ts';
import { methodName } from '../../types/names.ts';
import type { Type } from '../../types/type.ts';
import type { TypeSystem } from '../../types/type-system.ts';
import type { ObjectModule } from '../object-module.ts';
import { type Assumptions, areTrue, describeSettled, noAssumptions } from './assumptions.ts';
import { Dependencies, digestOf } from './dependencies.ts';
import { decodeEntry, type Entry, encodeEntry } from './entries.ts';
import { MemberWriter, type Synthetics } from './member-table.ts';
import type { Store } from './store.ts';

/** The classes that virtual methods have been called on. */
export interface ReceiverProfile {
  /** Undefined if no guard will ever be made for the method. */
  classesOf(method: Method, declared: Type): readonly Type[] | undefined;
  note(method: Method, type: Type): void;
}

export interface CodeCacheOptions {
  readonly store: Store;
  readonly system: TypeSystem;
  /** Text that differs whenever the compiler or its settings do. */
  readonly compiler: string;
  readonly isDistributed: boolean;
  readonly isOrigin: boolean;
  readonly entryAssembly: Assembly;
  readonly environment: ImportEnvironment;
  /** Its answers do not depend on what has run so far. */
  readonly timeless: ImportEnvironment;
  readonly synthetics: Synthetics;
  readonly receivers: ReceiverProfile;
  /** Compiles the first tier of each method that it finds all the same, and fails if the code differs. */
  readonly isAudited: boolean;
}

export type Compile = (environment: ImportEnvironment, tag?: string) => ObjectModule;

/** An `eager` method is compiled as a hot one, but before anything is known of its run, so it may be compiled again. */
export type OptimizedTier = 'eager' | 'hot';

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
  private readonly options: CodeCacheOptions;
  private readonly dependencies: Dependencies;
  private readonly partition: string;
  private readonly keys = new Map<Method, string | undefined>();
  /** Hot code that has been read, and whose assumptions may yet come true. */
  private readonly waiting = new Map<Method, Entry | undefined>();
  private readonly unsteady = new Set<Field>();
  private programDigest: string | undefined;

  constructor(options: CodeCacheOptions) {
    this.options = options;
    this.dependencies = new Dependencies(options.system, options.store);
    this.partition = digestOf(JSON.stringify([options.compiler, options.system.bindingKey]));
  }

  findFirstTier(method: Method, compile: Compile): ObjectModule | undefined {
    const { timeless, isAudited } = this.options;
    const key = this.keyOf(method);
    const entry = this.read(key, method);
    if (!entry || !this.canUse(entry)) return undefined;
    if (isAudited && !isSameCode(entry.module, compile(timeless, key as string)))
      throw new Error(`the cached code of ${methodName(method)} is not what the compiler gives now`);
    return entry.module;
  }

  /** Undefined for a method that only this run has. */
  compileFirstTier(method: Method, compile: Compile): ObjectModule | undefined {
    const key = this.keyOf(method);
    return key === undefined ? undefined : this.compileAndKeep(key, key, compile, false);
  }

  /** It gives an entry once at most. Its profile is added to this run's, since guarded calls report no class. */
  findOptimized(method: Method, tier: OptimizedTier): Entry | undefined {
    const read = (): Entry | undefined => this.read(this.optimizedKeyOf(method, tier), method);
    const entry = tier === 'hot' ? this.waiting.getOrInsertComputed(method, read) : read();
    if (!entry || !this.canUse(entry)) return undefined;
    if (tier === 'hot') this.waiting.set(method, undefined);
    for (const { method: callee, types } of entry.assumptions.receivers)
      for (const type of types) this.options.receivers.note(callee, type);
    return entry;
  }

  /** Undefined for a method that only this run has. The tag is new each time, since older code may still be running. */
  compileOptimized(method: Method, tier: OptimizedTier, compile: Compile): ObjectModule | undefined {
    const key = this.optimizedKeyOf(method, tier);
    return key === undefined ? undefined : this.compileAndKeep(key, digestOf(randomUUID()), compile, true);
  }

  /** Whether a virtual call has seen a class that the code has no guard for, and compiling it again would add one. */
  isOutgrown({ receivers }: Assumptions): boolean {
    return receivers.some(({ method, declared, types }) =>
      this.options.receivers.classesOf(method, declared)?.some((type) => !types.includes(type)),
    );
  }

  private keyOf(method: Method): string | undefined {
    return this.keys.getOrInsertComputed(method, () => {
      const members = new MemberWriter(this.options.synthetics);
      members.add(method);
      const digests = members.assemblies.map((assembly) => this.dependencies.digestOf(assembly));
      if (!members.isComplete || digests.includes(undefined)) return undefined;
      return digestOf(JSON.stringify([this.partition, digests, members.stored]));
    });
  }

  private optimizedKeyOf(method: Method, tier: OptimizedTier): string | undefined {
    const key = this.keyOf(method);
    this.programDigest ??= this.dependencies.digestOf(this.options.entryAssembly);
    return key && this.programDigest && `${key} ${this.programDigest} ${tier} ${Number(this.options.isOrigin)}`;
  }

  private read(key: string | undefined, method: Method): Entry | undefined {
    const { store, synthetics } = this.options;
    const bytes = key === undefined ? undefined : store.get(key);
    const entry = bytes && decodeEntry(bytes, method, synthetics, this.dependencies);
    for (const field of entry?.assumptions.unsteady ?? []) this.unsteady.add(field);
    return entry;
  }

  private canUse({ assumptions }: Entry): boolean {
    return areTrue(assumptions, this.options.environment, (field) => this.unsteady.add(field));
  }

  private compileAndKeep(key: string, tag: string, compile: Compile, isOptimized: boolean): ObjectModule {
    const { store, synthetics, isDistributed } = this.options;
    const assumptions = noAssumptions();
    const environment = isOptimized ? this.watchRun(assumptions) : this.options.timeless;
    let isRepeatable = true;
    const module = compile(
      {
        ...environment,
        replacementOf(method) {
          const replacement = environment.replacementOf(method);
          if (synthetics.isTransient(method) || (!replacement && isUnsafeAccessor(method))) isRepeatable = false;
          if (isDistributed && !replacement && method.definition) assumptions.methods.add(method);
          return replacement;
        },
        factoryFor(method, site) {
          const factory = environment.factoryFor(method, site);
          if (factory) isRepeatable = false;
          if (isDistributed) assumptions.allocations.push({ method, site });
          return factory;
        },
      },
      tag,
    );
    if (isRepeatable && this.standsAlone(module)) {
      const entry = encodeEntry({ module, assumptions }, synthetics, this.dependencies);
      if (entry) store.put(key, entry);
    }
    return module;
  }

  /** An environment that answers for the run as it is now, and records each answer that another run may not give. */
  private watchRun(assumptions: Assumptions): ImportEnvironment {
    const { environment, timeless, receivers } = this.options;
    return {
      ...timeless,
      isInitialized(type) {
        if (timeless.isInitialized(type)) return true;
        if (environment.isInitialized(type)) assumptions.initialized.add(type);
        return assumptions.initialized.has(type);
      },
      settledValue: (field) => {
        if (this.unsteady.has(field)) return void assumptions.unsteady.add(field);
        const value = environment.settledValue(field);
        if (value) assumptions.settled.set(field, describeSettled(field, value));
        return value;
      },
      guardedCall(method, declared = method.owner) {
        const types = receivers.classesOf(method, declared);
        const isKnown = assumptions.receivers.some((each) => each.method === method && each.declared === declared);
        if (types && !isKnown) assumptions.receivers.push({ method, declared, types });
        return environment.guardedCall(method, declared);
      },
    };
  }

  /** Some imports are functions of this process alone. What failed to load in this run may load in another. */
  private standsAlone({ host, relocations }: ObjectModule): boolean {
    const raise = helperMethod(this.options.system, 'raise');
    return Object.keys(host).every(isDeclaredPure) && relocations.every(({ link }) => link.subject !== raise);
  }
}
