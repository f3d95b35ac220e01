// The files that .NET's host reads beside a program.

import { basename } from 'node:path';
import { RunError } from '../../../node/errors.ts';
import { type Dependencies, readDepsFile } from '../../runtime/deps-file.ts';

export const besideEntry = (entryPath: string, extension: string): string =>
  entryPath.replace(/(\.dll|\.exe)?$/i, extension);

export function refusingBadJson<Content>(path: string, read: (path: string) => Content): Content {
  try {
    return read(path);
  } catch (error) {
    throw new RunError(`${path} is not valid JSON (${(error as Error).message}). Build the program again.`);
  }
}

export const readDependencies = (path: string): Dependencies | undefined => refusingBadJson(path, readDepsFile);

/** The names of the assemblies that were built from source with the program, and do not come from packages. */
export const readProjectNames = (entryPath: string): string[] =>
  (readDependencies(besideEntry(entryPath, '.deps.json'))?.assets('runtime') ?? [])
    .filter(({ library }) => library.type === 'project')
    .map(({ path }) => basename(path).replace(/\.(dll|exe)$/i, ''));
