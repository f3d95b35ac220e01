// Chooses the file for each assembly's name, by the rules of .NET's host (dotnet/runtime, docs/design/features/
// assembly-conflict-resolution.md and host-probing.md).
//
// The program's `deps.json` lists its assemblies; without one, all that are in its folder count. Each framework adds
// its own. Of two with one name the higher assembly version wins, then the higher file version, and then the
// framework's. The versions are those in the `deps.json`, so a file that is in none always loses.

import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, delimiter, dirname, join, resolve } from 'node:path';
import { RunError } from '../../../node/errors.ts';
import { assembliesIn } from '../../../node/program-files.ts';
import type { Asset, AssetKind, Dependencies } from '../../runtime/deps-file.ts';
import { findFramework, findSharedFramework } from '../framework.ts';
import { besideEntry, readDependencies } from './files.ts';
import { type FrameworkReference, type RuntimeConfig, readRuntimeConfig } from './runtime-config.ts';

const BASE_FRAMEWORK = 'Microsoft.NETCore.App';
export const FRAMEWORK_MAJOR = 10;
/** What the trimmer leaves of the class library cannot serve. It always drops this facade. */
const UNTRIMMED_SIGN = 'mscorlib.dll';

export interface Resolution {
  readonly frameworkDirectory: string;
  /** The assemblies that are not the base framework's, one for each name. */
  readonly assemblies: readonly string[];
  readonly properties: Readonly<Record<string, string>>;
}

interface Candidate extends Pick<Asset, 'assemblyVersion' | 'fileVersion'> {
  readonly file: string;
}

interface Framework {
  readonly folder: string;
  readonly dependenciesPath: string;
}

const nameOf = (file: string): string => basename(file).toLowerCase();
const pathsIn = (variable: string): string[] => (process.env[variable] ?? '').split(delimiter).filter(Boolean);
const frameworkAt = (folder: string, name: string): Framework => ({
  folder,
  dependenciesPath: join(folder, `${basename(name)}.deps.json`),
});

/** A part that is missing comes before zero. */
function compareVersions(left: string | undefined, right: string | undefined): number {
  const partsOf = (version = ''): number[] => (`${version}`.match(/\d+/g) ?? []).map(Number);
  const [ours, theirs] = [partsOf(left), partsOf(right)];
  return [0, 1, 2, 3].map((index) => (ours[index] ?? -1) - (theirs[index] ?? -1)).find(Boolean) ?? 0;
}

const isNewer = (one: Candidate, other: Candidate): boolean =>
  (compareVersions(one.assemblyVersion, other.assemblyVersion) || compareVersions(one.fileVersion, other.fileVersion)) >
  0;

function assembliesOf({ folder, dependenciesPath }: Framework): Candidate[] {
  const listed = readDependencies(dependenciesPath)?.assets('runtime');
  return (
    listed?.map((asset) => ({ ...asset, file: join(folder, asset.localPath) })) ??
    assembliesIn(folder).map((file) => ({ file }))
  );
}

/** The shared frameworks beside the base one, such as ASP.NET Core, each before those that it is built on. */
function otherFrameworks(path: string, references: readonly FrameworkReference[], base: string): Framework[] {
  const found = new Map<string, Framework>();
  const names = new Set(references.map(({ name }) => `${name}`));
  for (const name of names) {
    if (name === BASE_FRAMEWORK) continue;
    const folder = findSharedFramework(name, base);
    if (!folder) throw new RunError(`${path} needs the framework ${name}. Install its version ${FRAMEWORK_MAJOR}.0.`);
    found.set(name, frameworkAt(folder, name));
    for (const each of readRuntimeConfig(join(folder, `${basename(name)}.dll`)).frameworks) names.add(`${each.name}`);
  }
  return [...found.values()];
}

/** `DOTNET_ADDITIONAL_DEPS` names files, or folders that have them under `shared/FRAMEWORK/VERSION`. */
function additionalDependencies(frameworks: readonly Framework[]): string[] {
  return pathsIn('DOTNET_ADDITIONAL_DEPS').flatMap((path) => {
    if (path.endsWith('.deps.json')) return existsSync(path) ? [resolve(path)] : [];
    return frameworks.flatMap(({ folder, dependenciesPath }) => {
      const parent = resolve(path, 'shared', basename(dependenciesPath, '.deps.json'));
      const suits = (version: string): boolean =>
        version.startsWith(`${FRAMEWORK_MAJOR}.0.`) && compareVersions(version, basename(folder)) <= 0;
      const version = (existsSync(parent) ? readdirSync(parent) : []).filter(suits).sort(compareVersions).at(-1);
      const names = version ? readdirSync(join(parent, version)).filter((name) => name.endsWith('.deps.json')) : [];
      return names.map((name) => join(parent, `${version}`, name));
    });
  });
}

/** The folders of packages that are searched after the program's own. */
function probingFolders({ probingPaths, tfm }: RuntimeConfig): string[] {
  const stores = pathsIn('DOTNET_SHARED_STORE').map((store) => join(store, 'x64', tfm));
  const configured = probingPaths.map((path) => path.replace(/\|arch\|[\\/]\|tfm\|/, () => join('x64', tfm)));
  return [...stores, ...configured].filter((folder) => existsSync(folder)).map((folder) => resolve(folder));
}

/** A file that is nowhere is left out, and is a `FileNotFoundException` where it is first used. */
function locate(asset: Asset, folder: string, probed: readonly string[]): Candidate[] {
  const places = [join(folder, asset.localPath), ...probed.map((each) => join(each, asset.library.path, asset.path))];
  const file = places.find((place) => statSync(place, { throwIfNoEntry: false })?.isFile());
  return file ? [{ ...asset, file }] : [];
}

/** Whether a self-contained program has a class library that will do. If not, the installed one stands in. */
function hasOwnFramework(folder: string, config: RuntimeConfig, dependencies: Dependencies | undefined): boolean {
  const version = config.includedFrameworks.find(({ name }) => name === BASE_FRAMEWORK)?.version;
  return (
    Number.parseInt(`${version}`, 10) === FRAMEWORK_MAJOR &&
    dependencies?.target.endsWith('/linux-x64') === true &&
    existsSync(join(folder, UNTRIMMED_SIGN))
  );
}

/** `givenFramework` is the folder that `--framework` names. */
export function resolveProgram(entryPath: string, givenFramework: string | undefined): Resolution {
  const folder = dirname(entryPath);
  const config = readRuntimeConfig(entryPath);
  for (const { name, version } of [...config.frameworks, ...config.includedFrameworks]) {
    if (Number.parseInt(version, 10) <= FRAMEWORK_MAJOR || version === undefined) continue;
    throw new RunError(
      `${entryPath} is built for ${name} ${version}. Build it for net${FRAMEWORK_MAJOR}.0 or earlier.`,
    );
  }
  const dependenciesPath = besideEntry(entryPath, '.deps.json');
  const dependencies = readDependencies(dependenciesPath);
  const isSelfContained = config.includedFrameworks.length > 0;
  const usesOwn = givenFramework === undefined && hasOwnFramework(folder, config, dependencies);
  const base = frameworkAt(findFramework(usesOwn ? folder : givenFramework), BASE_FRAMEWORK);
  const frameworks = otherFrameworks(entryPath, config.frameworks, base.folder);
  const shared = isSelfContained ? [] : [...frameworks, base];
  const additional = additionalDependencies(shared);
  const probed = probingFolders(config);

  const isOfBasePack = ({ library }: Asset): boolean => library.id.startsWith(`runtimepack.${BASE_FRAMEWORK}.`);
  const lists = [dependencies, ...additional.map(readDependencies)];
  const listed = (kind: AssetKind): Candidate[] =>
    lists
      .flatMap((each) => each?.assets(kind) ?? [])
      .filter((asset) => !isOfBasePack(asset))
      .flatMap((asset) => locate(asset, folder, probed));
  const chosen = new Map<string, Candidate>();
  for (const candidate of [
    ...(dependencies ? [] : assembliesIn(folder).map((file) => ({ file }))),
    ...listed('runtime'),
    ...frameworks.flatMap(assembliesOf),
  ]) {
    const rival = chosen.get(nameOf(candidate.file));
    if (!rival || !isNewer(rival, candidate)) chosen.set(nameOf(candidate.file), candidate);
  }
  const inBase = assembliesIn(base.folder);
  // Most programs have no assembly with a name of the base framework's, and need not read its long list.
  if (!usesOwn && inBase.some((file) => chosen.has(nameOf(file)))) {
    for (const candidate of assembliesOf(base)) {
      const rival = chosen.get(nameOf(candidate.file));
      if (rival && !isNewer(rival, candidate)) chosen.delete(nameOf(candidate.file));
    }
  }
  if (/\.dll$/i.test(entryPath) && !chosen.has(nameOf(entryPath))) chosen.set(nameOf(entryPath), { file: entryPath });

  const assemblies = Array.from(chosen.values(), ({ file }) => file);
  const nativeFolders = new Set([
    ...(dependencies ? [] : [folder]),
    ...listed('native').map(({ file }) => dirname(file)),
    base.folder,
  ]);
  const hooks = [process.env.DOTNET_STARTUP_HOOKS, config.properties.STARTUP_HOOKS].filter(Boolean).join(delimiter);
  const dependencyFiles = [dependenciesPath, ...shared.map((each) => each.dependenciesPath), ...additional];
  return {
    frameworkDirectory: base.folder,
    assemblies,
    properties: {
      APP_CONTEXT_BASE_DIRECTORY: join(folder, '/'),
      APP_CONTEXT_DEPS_FILES: dependencyFiles.join(';'),
      FX_DEPS_FILE: isSelfContained ? '' : base.dependenciesPath,
      NATIVE_DLL_SEARCH_DIRECTORIES: Array.from(nativeFolders, (each) => `${join(each, '/')}${delimiter}`).join(''),
      PROBING_DIRECTORIES: probed.map((each) => each + delimiter).join(''),
      RUNTIME_IDENTIFIER: 'linux-x64',
      TRUSTED_PLATFORM_ASSEMBLIES: [...assemblies, ...inBase.filter((file) => !chosen.has(nameOf(file)))].join(
        delimiter,
      ),
      ...config.properties,
      ...(hooks && { STARTUP_HOOKS: hooks }),
    },
  };
}
