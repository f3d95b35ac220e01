// The origin's files that other hosts may ask for. They are asked for by content, so no request can name another file.

import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { open, readFile } from 'node:fs/promises';
import { FILE_CHUNK_BYTES } from '../../src/protocol/head-messages.ts';
import { RunError } from '../errors.ts';
import { keptPathOf } from './pinned-files.ts';

export interface FileIdentity {
  readonly sha256: string;
  readonly size: number;
}

/** By the origin's path. */
export type Manifest = Readonly<Record<string, FileIdentity>>;

const FILES_AT_ONCE = 8;

export const sha256Of = (bytes: Uint8Array): string => createHash('sha256').update(bytes).digest('hex');

async function identify(path: string): Promise<FileIdentity> {
  try {
    const bytes = await readFile(keptPathOf(path));
    return { sha256: sha256Of(bytes), size: bytes.length };
  } catch (error) {
    throw new RunError(`${path} cannot be read: ${(error as Error).message}`);
  }
}

export class Shipment {
  readonly manifest: Manifest;
  bytesSent = 0;
  private readonly paths: ReadonlyMap<string, string>;

  private constructor(manifest: Manifest) {
    this.manifest = manifest;
    this.paths = new Map(Object.entries(manifest).map(([path, { sha256 }]) => [sha256, path]));
  }

  /** Paths that lead to nothing are left out. */
  static async of(paths: readonly string[]): Promise<Shipment> {
    const remaining = new Set(paths).values().filter((path) => existsSync(path));
    const manifest: Record<string, FileIdentity> = {};
    const work = async (): Promise<void> => {
      for (const path of remaining) manifest[path] = await identify(path);
    };
    await Promise.all(Array.from({ length: FILES_AT_ONCE }, work));
    return new Shipment(manifest);
  }

  /** Text says why there are no bytes. */
  async read(sha256: string, offset: number): Promise<Uint8Array | string> {
    const path = this.paths.get(sha256);
    if (path === undefined) return 'it is not one of the files of the run';
    try {
      await using file = await open(keptPathOf(path));
      const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(FILE_CHUNK_BYTES), 0, FILE_CHUNK_BYTES, offset);
      this.bytesSent += bytesRead;
      return buffer.subarray(0, bytesRead);
    } catch (error) {
      return `the origin cannot read it: ${(error as Error).message}`;
    }
  }
}
