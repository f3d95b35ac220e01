// A `deps.json`: the assemblies and native libraries that a program or a plug-in has from its packages.

import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export interface DependenciesFile {
  runtimeTarget?: { name?: string };
  libraries?: Record<string, { type?: string }>;
  targets?: Record<string, Record<string, Library>>;
}

interface Library {
  runtime?: object;
  resources?: object;
  runtimeTargets?: Record<string, { rid?: string; assetType?: string }>;
}

/** The platforms whose assets suit linux-x64, best first. */
const PLATFORMS = ['linux-x64', 'linux', 'unix-x64', 'unix', 'any'];

/** .NET's host accepts a byte order mark and comments. Undefined if there is no such file. */
export function readHostJson<Content>(path: string): Content | undefined {
  if (!existsSync(path)) return undefined;
  const text = readFileSync(path, 'utf8').replace(/^\uFEFF/, '');
  return JSON.parse(text.replace(/("(?:[^"\\]|\\.)*")|\/\/.*|\/\*[\s\S]*?\*\//g, (_, string = ' ') => string));
}

export const librariesOf = (file: DependenciesFile | undefined): [id: string, Library][] =>
  Object.entries(file?.targets?.[file.runtimeTarget?.name ?? ''] ?? {});

/** The files of one type that packages have for this platform, of those that are in `folder`. */
export function platformAssets(
  file: DependenciesFile | undefined,
  folder: string,
  type: 'runtime' | 'native',
): string[] {
  return librariesOf(file).flatMap(([, library]) => {
    const assets = Object.entries(library?.runtimeTargets ?? {}).filter(([, asset]) => asset?.assetType === type);
    const best = PLATFORMS.find((platform) => assets.some(([, { rid }]) => rid === platform));
    return assets
      .filter(([, { rid }]) => best !== undefined && rid === best)
      .map(([path]) => join(folder, path))
      .filter((path) => existsSync(path));
  });
}
