// Gives a node a library that keeps no state, as the origin has it. A file is asked for by its hash, and only if this
// host has nothing with the same bytes at the same path. A library of the system's is each host's own.

import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { libraryOf, openFirst } from '../../src/corelib/interop/libraries.ts';
import { nativeSide } from '../../src/corelib/interop/native-side.ts';
import { memoryFile } from '../../src/native/c-library.ts';
import { ExportReader } from '../../src/native/elf-exports.ts';
import { ORIGIN } from '../../src/runtime/cluster.ts';
import type { Steps } from '../../src/runtime/steps.ts';
import type { MethodDefinition } from '../../src/types/definitions.ts';
import { ManagedError } from '../../src/types/errors.ts';
import type { Method } from '../../src/types/members.ts';
import { sha256Of } from '../files/manifest.ts';
import type { ParcelContext } from '../heap/parcels.ts';
import type { Procedure, Procedures } from '../procedures.ts';

interface LibraryFile {
  readonly path: string;
  /** Absent for a library that the system's loader finds by its name. */
  readonly sha256?: string;
}

/** It is given a P/Invoke, and returns the libraries beside its own that that needs, and then its own. */
const FIND: Procedure<string, LibraryFile[]> = 'findLibrary';
const READ: Procedure<string, Uint8Array | undefined> = 'readLibrary';

export class LibraryFiles {
  private readonly context: ParcelContext;
  private readonly procedures: Procedures;
  /** On the origin, by the library's path. */
  private readonly found = new Map<string, LibraryFile[]>();
  /** Paths here, by hash. */
  private readonly paths = new Map<string, string>();

  constructor(context: ParcelContext, procedures: Procedures) {
    this.context = context;
    this.procedures = procedures;
    procedures.define(FIND, (key) => this.find(context.names.methodAt(key)));
    procedures.define(READ, (sha256) => {
      const path = this.paths.get(sha256);
      return { write: () => (path !== undefined && existsSync(path) ? readFileSync(path) : undefined) };
    });
  }

  /** Loads what a P/Invoke's library needs, and returns that library's path here. */
  *obtain(method: Method): Steps<string> {
    const { vm, names } = this.context;
    const files = yield* this.procedures.call(
      ORIGIN,
      FIND,
      () => names.keyOf(method),
      (reply) => reply,
    );
    const paths: string[] = [];
    for (const file of files) paths.push(yield* this.place(file));
    // What fails to load is reported for the library that needs it.
    for (const path of paths.slice(0, -1)) openFirst(vm, path, [path]);
    return paths[paths.length - 1];
  }

  private *find({ definition }: Method): Steps<{ write: () => LibraryFile[] }> {
    const { vm } = this.context;
    const path = nativeSide(vm).loader.pathOf(yield* libraryOf(vm, definition as MethodDefinition));
    const files = this.found.getOrInsertComputed(path, () => {
      const reader = new ExportReader();
      if (!path.includes('/') || !reader.find(path)) return [{ path }];
      const own = reader.closureOf(path).paths.filter((each) => each.startsWith(`${dirname(path)}/`));
      return own.reverse().map((each) => ({ path: each, sha256: sha256Of(readFileSync(each)) }));
    });
    for (const { path: each, sha256 } of files) if (sha256) this.paths.set(sha256, each);
    return { write: () => files };
  }

  private *place({ path, sha256 }: LibraryFile): Steps<string> {
    if (sha256 === undefined) return path;
    if (!this.paths.has(sha256) && existsSync(path) && sha256Of(readFileSync(path)) === sha256)
      this.paths.set(sha256, path);
    const bytes = this.paths.has(sha256)
      ? undefined
      : yield* this.procedures.call(
          ORIGIN,
          READ,
          () => sha256,
          (reply) => reply,
        );
    return this.paths.getOrInsertComputed(sha256, () => {
      if (!bytes || sha256Of(bytes) !== sha256)
        throw new ManagedError('System.DllNotFoundException', `${path} has changed since the origin loaded it.`);
      const descriptor = memoryFile('ilmesh-library');
      writeFileSync(descriptor, bytes);
      return `/proc/self/fd/${descriptor}`;
    });
  }
}
