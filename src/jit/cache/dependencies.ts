// The assemblies that a method's code was compiled from, by content.
//
// The type system remembers what it has worked out, so there is no telling which assemblies one compilation read. But
// it can only have got from one to another by a reference that has been bound. So code depends on the assemblies that
// it names, and on all that their bound references lead to. Few such lists occur, so each is stored once, under its
// own digest.

import { hash } from 'node:crypto';
import { stampOf } from '../../metadata/mapped-file.ts';
import { AssemblyRef } from '../../metadata/tables.ts';
import type { Assembly, AssemblyFile } from '../../types/assembly.ts';
import type { TypeSystem } from '../../types/type-system.ts';
import type { Store } from './store.ts';

type Dependency = readonly [assembly: string, digest: string];

/** 132 bits. */
const DIGEST_LENGTH = 22;

export const digestOf = (content: string | Uint8Array): string =>
  hash('sha256', content, 'base64url').slice(0, DIGEST_LENGTH);

export class Dependencies {
  private readonly system: TypeSystem;
  private readonly store: Store;
  private readonly loaded = new Map<Assembly, { digest: string | undefined; referenceCount: number }>();
  private readonly lists = new Map<string, readonly Dependency[] | undefined>();
  private readonly storedLists = new Set<string>();
  private readonly unloaded = new Map<string, string | undefined>();

  constructor(system: TypeSystem, store: Store) {
    this.system = system;
    this.store = store;
  }

  /**
   * Undefined unless its name alone leads to it, and the names in its references lead where they were bound. That
   * leaves out what was emitted, loaded into a context of its own, or bound by the program's own handlers.
   */
  digestOf(assembly: Assembly): string | undefined {
    const { file, boundReferences, metadata } = assembly;
    const known = this.loaded.getOrInsertComputed(assembly, () => ({
      digest: file && this.system.findLoaded(assembly.name) === assembly ? this.digestOfFile(file) : undefined,
      referenceCount: 0,
    }));
    if (known.referenceCount === boundReferences.size) return known.digest;
    known.referenceCount = boundReferences.size;
    for (const [row, target] of boundReferences)
      if (this.system.findLoaded(metadata.string(AssemblyRef.name, row)) !== target) known.digest = undefined;
    return known.digest;
  }

  /** Returns the key of a list. Undefined if another run could not tell whether it has the same assemblies. */
  record(named: readonly Assembly[]): string | undefined {
    const dependencies: Dependency[] = [];
    const reached = new Set([this.system.coreLibrary, ...named]);
    for (const assembly of reached) {
      const digest = this.digestOf(assembly);
      // A link leads out of the program's assemblies without a reference.
      if (digest === undefined || (this.system.links && !assembly.isFramework)) return undefined;
      dependencies.push([assembly.name, digest]);
      for (const target of assembly.boundReferences.values()) reached.add(target);
    }
    const text = JSON.stringify(dependencies.sort(([left], [right]) => (left < right ? -1 : 1)));
    const key = digestOf(text);
    // Storing it again also keeps it from being older than the entries that need it.
    if (!this.storedLists.has(key)) this.store.put(key, Buffer.from(text));
    this.storedLists.add(key);
    return key;
  }

  /** It loads no assembly, since the program can see which are loaded. */
  areMet(key: string): boolean {
    const dependencies = this.lists.getOrInsertComputed(key, () => {
      const text = this.store.get(key)?.toString();
      return text && JSON.parse(text);
    });
    return dependencies?.every((dependency) => this.digestNamed(dependency[0]) === dependency[1]) ?? false;
  }

  private digestNamed(name: string): string | undefined {
    const assembly = this.system.findLoaded(name);
    if (assembly) return this.digestOf(assembly);
    return this.unloaded.getOrInsertComputed(name, () => {
      try {
        const file = this.system.locate(name);
        return file && this.digestOfFile(file);
      } catch {
        // If the program needs the file, loading it will say what is wrong.
        return undefined;
      }
    });
  }

  /** The digest of a mapped file is stored, since working it out would read the whole file. */
  private digestOfFile({ bytes, isFramework }: AssemblyFile): string {
    const stamp = stampOf(bytes);
    let digest = stamp && this.store.get(stamp)?.toString();
    if (!digest) {
      digest = digestOf(bytes);
      if (stamp) this.store.put(stamp, Buffer.from(digest));
    }
    return `${Number(isFramework)}${digest}`;
  }
}
