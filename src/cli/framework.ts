// Finds the class library: the linux-x64 build of Microsoft.NETCore.App 10.0.

import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { basename, delimiter, dirname, join, resolve } from 'node:path';
import { RunError } from '../../node/errors.ts';

const CORE_LIBRARY = 'System.Private.CoreLib.dll';
const RUNTIME_PACK = 'microsoft.netcore.app.runtime.linux-x64';
const RUNTIME_PACK_VERSION = '10.0.12';
const ADVICE = 'Install .NET 10, or pass --framework with the folder of Microsoft.NETCore.App 10.0 for linux-x64.';

function dotnetRoots(): string[] {
  const onPath = (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, 'dotnet'));
  const installed = onPath.filter((path) => existsSync(path)).map((path) => dirname(realpathSync(path)));
  return [
    process.env.DOTNET_ROOT ?? [],
    installed,
    '/usr/share/dotnet',
    '/usr/lib/dotnet',
    join(homedir(), '.dotnet'),
  ].flat();
}

/** The folder of the latest 10.0 release among the version folders in `parent`. */
function latestIn(parent: string, inner: string, required = CORE_LIBRARY): string | undefined {
  const patches = (existsSync(parent) ? readdirSync(parent) : []).flatMap(
    (name) => /^10\.0\.(\d+)$/.exec(name)?.[1] ?? [],
  );
  return patches
    .sort((left, right) => Number(right) - Number(left))
    .map((patch) => join(parent, `10.0.${patch}`, inner))
    .find((folder) => existsSync(join(folder, required)));
}

function installedFramework(): string | undefined {
  if (process.platform !== 'linux' || process.arch !== 'x64') return undefined;
  return dotnetRoots()
    .map((root) => latestIn(join(root, 'shared', 'Microsoft.NETCore.App'), ''))
    .find(Boolean);
}

const packageFolder = (): string => process.env.NUGET_PACKAGES ?? join(homedir(), '.nuget', 'packages');

/** The pack keeps CoreLib with the managed libraries. */
const restoredPack = (): string | undefined =>
  latestIn(join(packageFolder(), RUNTIME_PACK), 'runtimes/linux-x64/lib/net10.0');

function restorePack(): string | undefined {
  const scratch = mkdtempSync(join(tmpdir(), 'ilmesh-'));
  try {
    writeFileSync(
      join(scratch, 'pack.csproj'),
      `<Project Sdk="Microsoft.NET.Sdk"><PropertyGroup><TargetFramework>netstandard2.1</TargetFramework>
<DisableImplicitFrameworkReferences>true</DisableImplicitFrameworkReferences></PropertyGroup>
<ItemGroup><PackageDownload Include="${RUNTIME_PACK}" Version="[${RUNTIME_PACK_VERSION}]"/></ItemGroup></Project>`,
    );
    spawnSync('dotnet', ['restore', '--packages', packageFolder()], { cwd: scratch, stdio: 'ignore' });
    return restoredPack();
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

export function findFramework(given: string | undefined): string {
  if (given !== undefined) {
    if (existsSync(join(given, CORE_LIBRARY))) return resolve(given);
    throw new RunError(`the framework folder ${given} has no ${CORE_LIBRARY}. ${ADVICE}`);
  }
  const found = installedFramework() ?? restoredPack() ?? restorePack();
  if (found) return found;
  throw new RunError(`the .NET 10 framework was not found. ${ADVICE}`);
}

/** Another shared framework, installed with the base one in `base` or with any `dotnet` on this host. */
export function findSharedFramework(name: string, base: string): string | undefined {
  return [resolve(base, '..', '..'), ...dotnetRoots().map((root) => join(root, 'shared'))]
    .map((shared) => latestIn(join(shared, basename(name)), '', `${basename(name)}.deps.json`))
    .find(Boolean);
}
