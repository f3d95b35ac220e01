// Reads the files that .NET's host reads beside a program: `runtimeconfig.json` and `deps.json`.

import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { RunError } from '../../node/errors.ts';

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

interface DependenciesFile {
  runtimeTarget?: { name?: string };
  libraries?: Record<string, { type?: string }>;
  targets?: Record<
    string,
    Record<string, { runtime?: object; runtimeTargets?: Record<string, { rid?: string; assetType?: string }> }>
  >;
}

/** The platforms whose assets suit linux-x64, best first. */
const PLATFORMS = ['linux-x64', 'linux', 'unix-x64', 'unix', 'any'];

export const besideEntry = (entryPath: string, extension: string): string =>
  entryPath.replace(/(\.dll|\.exe)?$/i, extension);

/** .NET's host accepts a byte order mark and comments. */
function readJson<Content>(path: string): Content | undefined {
  if (!existsSync(path)) return undefined;
  try {
    const text = readFileSync(path, 'utf8').replace(/^\uFEFF/, '');
    return JSON.parse(text.replace(/("(?:[^"\\]|\\.)*")|\/\/.*|\/\*[\s\S]*?\*\//g, (_, string = ' ') => string));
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
  const libraries = Object.values(file?.targets?.[file.runtimeTarget?.name ?? ''] ?? {});
  return libraries.flatMap((library) => {
    const assets = Object.entries(library?.runtimeTargets ?? {}).filter(([, asset]) => asset?.assetType === 'runtime');
    const best = PLATFORMS.find((platform) => assets.some(([, { rid }]) => rid === platform));
    return assets
      .filter(([path, { rid }]) => best !== undefined && rid === best && /\.dll$/i.test(basename(path)))
      .map(([path]) => join(dirname(entryPath), path))
      .filter((path) => existsSync(path));
  });
}

/** The names of the assemblies that were built from source with the program, and do not come from packages. */
export function readProjectNames(entryPath: string): string[] {
  const file = readJson<DependenciesFile>(besideEntry(entryPath, '.deps.json'));
  return Object.entries(file?.targets?.[file.runtimeTarget?.name ?? ''] ?? {})
    .filter(([id]) => file?.libraries?.[id]?.type === 'project')
    .flatMap(([, library]) => Object.keys(library?.runtime ?? {}))
    .map((path) => basename(path).replace(/\.(dll|exe)$/i, ''));
}
