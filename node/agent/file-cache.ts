// The files that runs have shipped to this host, each named by its SHA-256. Several agents may share the folder.
//
// A file appears whole, by a rename, and only once its hash is right. Its time of change is its last use.

import { createHash } from 'node:crypto';
import { accessSync, constants, mkdirSync } from 'node:fs';
import { open, readdir, rename, rm, stat, utimes } from 'node:fs/promises';
import { join } from 'node:path';
import { newId } from '../../src/protocol/authentication.ts';
import { FILE_CHUNK_BYTES } from '../../src/protocol/head-messages.ts';
import { RunError } from '../errors.ts';
import type { FileIdentity } from '../files/manifest.ts';
import type { FileRequest } from '../files/shipped-files.ts';

/** The folder may be one that the user keeps other things in. */
const OWN_FILE = /^[0-9a-f]{64}(\.[0-9a-f]{12}\.part)?$/;
const CHUNKS_AT_ONCE = 4;
/** A download that has not grown for this long was left by an agent that died. */
const ABANDONED_MS = 3_600_000;

/** Text says why there are no bytes. */
export type ReadChunk = (offset: number) => Promise<Uint8Array | string>;

/** It throws after the last if the hash is wrong. */
export async function* chunksOf({ sha256, size }: FileIdentity, read: ReadChunk): AsyncGenerator<Uint8Array> {
  const hash = createHash('sha256');
  const coming: ReturnType<ReadChunk>[] = [];
  for (let offset = 0; offset < size || coming.length > 0; ) {
    for (; offset < size && coming.length < CHUNKS_AT_ONCE; offset += FILE_CHUNK_BYTES) coming.push(read(offset));
    const bytes = (await coming.shift()) as Uint8Array | string;
    if (typeof bytes === 'string') throw new Error(bytes);
    hash.update(bytes);
    yield bytes;
  }
  if (hash.digest('hex') !== sha256) throw new Error('it has changed on the origin since the run began');
}

export class FileCache {
  private readonly folder: string;
  private readonly maxBytes: number;
  private readonly downloads = new Map<string, Promise<void>>();

  constructor(folder: string, maxBytes: number) {
    this.folder = folder;
    this.maxBytes = maxBytes;
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      accessSync(folder, constants.W_OK);
    } catch (error) {
      throw new RunError(`the cache ${folder} cannot be used: ${(error as Error).message}. Choose one with --cache.`);
    }
  }

  /** Returns the path of the file, and whether this call fetched it. */
  async obtain(request: FileRequest, read: ReadChunk): Promise<{ path: string; isFetched: boolean }> {
    const { sha256, isDamaged } = request;
    if (!OWN_FILE.test(sha256)) throw new Error('its name is not a hash');
    const path = join(this.folder, sha256);
    if (isDamaged) await rm(path, { force: true });
    for (;;) {
      const isThere = await utimes(path, new Date(), new Date()).then(
        () => true,
        () => false,
      );
      if (isThere) return { path, isFetched: false };
      const other = this.downloads.get(sha256);
      if (!other) break;
      // That one fails if its run ends, and then this one is tried.
      await other.catch(() => {});
    }
    const download = this.download(path, request, read).finally(() => this.downloads.delete(sha256));
    this.downloads.set(sha256, download);
    await download;
    return { path, isFetched: true };
  }

  /** Removes the files that have gone unused longest, until the rest fit. Those that `isInUse` names stay. */
  async trim(isInUse: (sha256: string) => boolean): Promise<void> {
    const names = (await readdir(this.folder)).filter((name) => OWN_FILE.test(name));
    const found = await Promise.all(
      names.map((name) =>
        stat(join(this.folder, name)).then(
          ({ size, mtimeMs }) => [{ name, size, mtimeMs }],
          () => [],
        ),
      ),
    );
    const files = found.flat().sort((left, right) => left.mtimeMs - right.mtimeMs);
    let bytes = files.reduce((sum, { size }) => sum + size, 0);
    for (const { name, size, mtimeMs } of files) {
      const isDue = name.endsWith('.part')
        ? Date.now() - mtimeMs > ABANDONED_MS
        : bytes > this.maxBytes && !isInUse(name);
      if (!isDue) continue;
      await rm(join(this.folder, name), { force: true });
      bytes -= size;
    }
  }

  private async download(path: string, identity: FileIdentity, read: ReadChunk): Promise<void> {
    const draft = `${path}.${newId()}.part`;
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    const file = await open(draft, 'wx', 0o600);
    try {
      for await (const bytes of chunksOf(identity, read)) await file.appendFile(bytes);
      await rename(draft, path);
    } finally {
      await file.close();
      await rm(draft, { force: true });
    }
  }
}
