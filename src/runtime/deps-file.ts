// Reads a `deps.json`: the libraries of a program, plug-in or framework, and their files for linux-x64.

import { existsSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';

export interface Library {
  /** `Name/version`. */
  readonly id: string;
  /** `project`, `package`, `reference` or `runtimepack`. */
  readonly type: string;
  /** Its folder, from a folder of packages. */
  readonly path: string;
}

export interface Asset {
  readonly library: Library;
  /** From the library's folder. */
  readonly path: string;
  /** From the program's folder. */
  readonly localPath: string;
  readonly assemblyVersion?: string;
  readonly fileVersion?: string;
}

export interface Dependencies {
  /** Such as `.NETCoreApp,Version=v10.0/linux-x64`. */
  readonly target: string;
  assets(kind: AssetKind): Asset[];
}

export type AssetKind = 'runtime' | 'native' | 'resources';

type AssetTable = Record<
  string,
  { rid?: string; assetType?: string; localPath?: string; assemblyVersion?: string; fileVersion?: string } | null
>;

interface DependenciesFile {
  runtimeTarget?: string | { name?: string };
  libraries?: Record<string, { type?: string; path?: string } | null>;
  targets?: Record<string, Record<string, Partial<Record<AssetKind | 'runtimeTargets', AssetTable>> | null>>;
}

/** The platforms whose assets suit linux-x64, best first. */
const PLATFORMS = ['linux-x64', 'linux', 'unix-x64', 'unix', 'any'];
/** Stands for "no file". */
const PLACEHOLDER = '_._';

/** A build copies a package's files into the program's folder, and a satellite assembly into its culture's. */
const flattened = (path: string, kind: AssetKind): string =>
  path
    .split('/')
    .slice(kind === 'resources' ? -2 : -1)
    .join('/');

export type Reviver = (key: string, value: unknown, context?: { source?: string }) => unknown;

/** .NET's host accepts a byte order mark and comments. Undefined if there is no such file. */
export function readHostJson<Content>(path: string, reviver?: Reviver): Content | undefined {
  if (!existsSync(path)) return undefined;
  const text = readFileSync(path, 'utf8').replace(/^\uFEFF/, '');
  const bare = text.replace(/("(?:[^"\\]|\\.)*")|\/\/.*|\/\*[\s\S]*?\*\//g, (_, string = ' ') => string);
  return JSON.parse(bare, reviver);
}

/** Undefined if there is no such file. */
export function readDepsFile(path: string): Dependencies | undefined {
  const file = readHostJson<DependenciesFile | null>(path);
  if (file === undefined) return undefined;
  const target = (typeof file?.runtimeTarget === 'string' ? file.runtimeTarget : file?.runtimeTarget?.name) ?? '';
  const assets = (kind: AssetKind): Asset[] =>
    Object.entries(file?.libraries ?? {}).flatMap(([id, details]) => {
      const library = { id, type: `${details?.type}`.toLowerCase(), path: `${details?.path ?? id}` };
      const tables = file?.targets?.[target]?.[id];
      // A library's files for the best platform take the place of all its others.
      const specific = Object.entries(tables?.runtimeTargets ?? {}).filter(([, asset]) => asset?.assetType === kind);
      const best = PLATFORMS.find((platform) => specific.some(([, asset]) => asset?.rid === platform));
      const chosen = best ? specific.filter(([, asset]) => asset?.rid === best) : Object.entries(tables?.[kind] ?? {});
      return chosen
        .filter(([path]) => basename(path) !== PLACEHOLDER)
        .map(([path, asset]) => ({
          ...asset,
          library,
          path,
          localPath: `${asset?.localPath || (best || library.type === 'runtimepack' ? path : flattened(path, kind))}`,
        }));
    });
  return { target, assets };
}
