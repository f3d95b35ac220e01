// Finds a plug-in's assemblies and native libraries, for `AssemblyDependencyResolver`.

import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type AssetKind, readDepsFile } from '../deps-file.ts';

export interface Component {
  /** Of two with one name, the later counts. */
  readonly assemblies: string[];
  readonly nativeFolders: string[];
  readonly resourceFolders: string[];
}

function resolve(path: string): Component {
  const folder = dirname(path);
  const dependencies = readDepsFile(path.replace(/\.(dll|exe)$/i, '.deps.json'));
  const isAssembly = (file: string): boolean => /\.(dll|exe)$/i.test(file);
  if (!dependencies) {
    const assemblies = readdirSync(folder)
      .filter(isAssembly)
      .map((file) => join(folder, file));
    return { assemblies, nativeFolders: [folder], resourceFolders: [folder] };
  }
  const filesOf = (kind: AssetKind): string[] =>
    dependencies
      .assets(kind)
      .map(({ localPath }) => join(folder, localPath))
      .filter((file) => existsSync(file));
  return {
    assemblies: filesOf('runtime').filter(isAssembly),
    nativeFolders: [...new Set(filesOf('native').map((file) => dirname(file)))],
    resourceFolders: [...new Set(filesOf('resources').map((file) => dirname(dirname(file))))],
  };
}

export const COMPONENT_SERVICES = {
  /** Text says what is wrong. */
  resolveComponent(path: string): Component | string {
    if (!existsSync(path)) return `Failed to locate managed application [${path}]`;
    try {
      return resolve(realpathSync(path));
    } catch (error) {
      return `Its .deps.json cannot be read: ${(error as Error).message}`;
    }
  },
};
