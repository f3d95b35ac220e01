// The origin's files as a node on another host reads them: through its agent's cache, when they are first needed.
//
// The type system cannot wait, so the node blocks on its fifth stream. It writes a request as a line of JSON, and the
// agent answers with another.

import { readSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { mapFile } from '../../src/metadata/mapped-file.ts';
import { RunError } from '../errors.ts';
import { type FileSource, isAssemblyFile } from '../program-files.ts';
import { type FileIdentity, type Manifest, sha256Of } from './manifest.ts';

export const FILE_DESCRIPTOR = 4;
const READ_BYTES = 64 << 10;
const NEWLINE = 0x0a;

export interface FileRequest extends FileIdentity {
  /** The cache's copy has turned out wrong or missing. */
  readonly isDamaged: boolean;
}

/** The agent sends the file itself if its cache cannot take it. */
export type FileAnswer = { readonly path: string } | { readonly base64: string } | { readonly problem: string };

function ask(request: FileRequest): FileAnswer {
  writeSync(FILE_DESCRIPTOR, `${JSON.stringify(request)}\n`);
  const parts: Buffer[] = [];
  do {
    const part = Buffer.allocUnsafe(READ_BYTES);
    const count = readSync(FILE_DESCRIPTOR, part, 0, part.length, null);
    if (count === 0) return { problem: 'the agent has gone' };
    parts.push(part.subarray(0, count));
  } while (parts.at(-1)?.at(-1) !== NEWLINE);
  return JSON.parse(Buffer.concat(parts).toString());
}

function readIfIntact(path: string, sha256: string): Buffer | undefined {
  try {
    const bytes = mapFile(path);
    return sha256Of(bytes) === sha256 ? bytes : undefined;
  } catch {
    return undefined;
  }
}

export function shippedFiles(manifest: Manifest): FileSource {
  const exists = (path: string): boolean => Object.hasOwn(manifest, path);
  /** A file that is read again, as happens when the node stops, needs no agent. */
  const answers = new Map<string, FileAnswer>();
  return {
    exists,
    assembliesIn: (folder) => Object.keys(manifest).filter((path) => dirname(path) === folder && isAssemblyFile(path)),
    read(path) {
      const refuse = (problem: string): RunError => new RunError(`${path} could not be fetched: ${problem}`);
      if (!exists(path)) throw refuse('it is not one of the files of the run');
      for (const isDamaged of [false, true]) {
        if (isDamaged) answers.delete(path);
        const answer = answers.getOrInsertComputed(path, () => ask({ ...manifest[path], isDamaged }));
        if ('problem' in answer) throw refuse(answer.problem);
        if ('base64' in answer) return Buffer.from(answer.base64, 'base64');
        const bytes = readIfIntact(answer.path, manifest[path].sha256);
        if (bytes) return bytes;
      }
      throw refuse("the host's cache does not keep it intact");
    },
  };
}
