// Reads the files that .NET's host reads beside a program: `runtimeconfig.json` and `deps.json`.

import { basename, dirname } from 'node:path';
import { RunError } from '../../node/errors.ts';
import { type DependenciesFile, librariesOf, platformAssets, readHostJson } from '../runtime/deps-file.ts';

export interface FrameworkReference {
  readonly name: string;
  readonly version: string;
}

export interface RuntimeConfig {
  readonly properties: Record<string, string>;
  readonly frameworks: readonly FrameworkReference[];
}

interface RuntimeConfigFile {
  runtimeOptions?: { configProperties?: object; framework?: FrameworkReference; frameworks?: FrameworkReference[] };
}

export const besideEntry = (entryPath: string, extension: string): string =>
  entryPath.replace(/(\.dll|\.exe)?$/i, extension);

function readJson<Content>(path: string): Content | undefined {
  try {
    return readHostJson(path);
  } catch (error) {
    throw new RunError(`${path} is not valid JSON (${(error as Error).message}). Build the program again.`);
  }
}

export function readRuntimeConfig(entryPath: string): RuntimeConfig {
  const options = readJson<RuntimeConfigFile>(besideEntry(entryPath, '.runtimeconfig.json'))?.runtimeOptions;
  const properties = Object.entries(options?.configProperties ?? {}).map(([name, value]) => [name, `${value}`]);
  return {
    properties: Object.fromEntries(properties),
    frameworks: [options?.framework, options?.frameworks].flat().filter((each) => each !== undefined && each !== null),
  };
}

/** The assemblies that packages have for this platform. They take the place of those beside the program. */
export function readPlatformAssemblies(entryPath: string): string[] {
  const file = readJson<DependenciesFile>(besideEntry(entryPath, '.deps.json'));
  return platformAssets(file, dirname(entryPath), 'runtime').filter((path) => /\.dll$/i.test(path));
}

/** The names of the assemblies that were built from source with the program, and do not come from packages. */
export function readProjectNames(entryPath: string): string[] {
  const file = readJson<DependenciesFile>(besideEntry(entryPath, '.deps.json'));
  return librariesOf(file)
    .filter(([id]) => file?.libraries?.[id]?.type === 'project')
    .flatMap(([, library]) => Object.keys(library?.runtime ?? {}))
    .map((path) => basename(path).replace(/\.(dll|exe)$/i, ''));
}
