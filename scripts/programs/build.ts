// Builds one-file programs with the .NET SDK, into a cache in the temporary folder that is keyed by their text.

import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { homedir, tmpdir, userInfo } from 'node:os';
import { basename, extname, join } from 'node:path';
import { promisify } from 'node:util';
import type { SourceProgram } from './discovery.ts';

const CACHE = join(tmpdir(), `ilmesh-builds-${userInfo().uid}`);
const RECIPE = fs.readFileSync(import.meta.filename);
const ILASM_PLATFORM = `${process.platform === 'darwin' ? 'osx' : process.platform}-${process.arch}`;
const ILASM_PACKAGE = `runtime.${ILASM_PLATFORM}.microsoft.netcore.ilasm`;
const ILASM_VERSION = '10.0.12';
const IMPLICIT_USINGS = ['', '.Collections.Generic', '.IO', '.Linq', '.Threading', '.Threading.Tasks'];
const RUNTIME_CONFIG = {
  runtimeOptions: { tfm: 'net10.0', framework: { name: 'Microsoft.NETCore.App', version: '10.0.0' } },
};

async function runTool(command: string, args: readonly string[], cwd?: string): Promise<string> {
  try {
    return (await promisify(execFile)(command, args, { cwd })).stdout;
  } catch (error) {
    const { code, stdout, stderr } = error as { code: unknown; stdout: string; stderr: string };
    if (code === 'ENOENT') throw new Error(`${command} was not found. Install the .NET 10 SDK.`);
    throw new Error(`${basename(command)} failed:\n${stdout}${stderr}`);
  }
}

function once<T>(compute: () => Promise<T>): () => Promise<T> {
  let result: Promise<T> | undefined;
  return () => (result ??= compute());
}

async function inScratch<T>(work: (scratch: string) => Promise<T>): Promise<T> {
  fs.mkdirSync(CACHE, { recursive: true });
  const scratch = fs.mkdtempSync(join(CACHE, 'scratch-'));
  try {
    return await work(scratch);
  } finally {
    fs.rmSync(scratch, { recursive: true, force: true });
  }
}

const projectOf = (items: string): string => `<Project Sdk="Microsoft.NET.Sdk">
<PropertyGroup><OutputType>Exe</OutputType><TargetFramework>net10.0</TargetFramework><UseAppHost>false</UseAppHost>
<ImplicitUsings>enable</ImplicitUsings><Nullable>annotations</Nullable><AllowUnsafeBlocks>true</AllowUnsafeBlocks>
<NuGetAudit>false</NuGetAudit><SatelliteResourceLanguages>en</SatelliteResourceLanguages></PropertyGroup>
<ItemGroup>${items}</ItemGroup></Project>`;

/** The command line of the C# compiler. Its server makes a build several times quicker, and leaves once it is idle. */
const findCsc = once(async () => {
  const sdk = /^(10\.\S+) \[(.*)\]$/m.exec(await runTool('dotnet', ['--list-sdks']));
  if (!sdk) throw new Error('The .NET 10 SDK is needed, and "dotnet --list-sdks" does not list it.');
  const [, version, sdks] = sdk;
  const packs = join(sdks, '../packs/Microsoft.NETCore.App.Ref');
  const references = join(packs, fs.readdirSync(packs).find((pack) => pack.startsWith('10.')) ?? '', 'ref/net10.0');
  return [
    join(sdks, version, 'Roslyn/bincore/csc.dll'),
    ...['-shared', '-keepalive:30', '-nologo', '-unsafe', '-deterministic', '-nullable:annotations', '-warn:0'],
    ...fs.globSync('*.dll', { cwd: references }).map((file) => `-r:${join(references, file)}`),
  ];
});

/** The folder of a NuGet package, which is downloaded if it is missing. */
export async function restorePackage(id: string, version: string): Promise<string> {
  const packages = process.env.NUGET_PACKAGES ?? join(homedir(), '.nuget/packages');
  const folder = join(packages, id.toLowerCase(), version);
  // NuGet writes this file last.
  if (fs.existsSync(join(folder, '.nupkg.metadata'))) return folder;
  await inScratch((scratch) => {
    fs.writeFileSync(
      join(scratch, 'package.csproj'),
      projectOf(`<PackageDownload Include="${id}" Version="[${version}]"/>`),
    );
    return runTool('dotnet', ['restore', '--disable-build-servers', '--packages', packages], scratch);
  });
  return folder;
}

const findIlasm = once(async () => {
  const ilasm = join(await restorePackage(ILASM_PACKAGE, ILASM_VERSION), 'runtimes', ILASM_PLATFORM, 'native/ilasm');
  fs.chmodSync(ilasm, 0o755);
  return ilasm;
});

const hasKey = (program: SourceProgram, key: string): boolean => program.lines(key).length > 0;

async function buildWithMsbuild(program: SourceProgram, scratch: string, output: string): Promise<void> {
  const file = basename(program.path);
  const items = program.lines('package').map((line) => {
    const [id, version] = line.split(/\s+/);
    return `<PackageReference Include="${id}" Version="${version}"/>`;
  });
  if (extname(file) === '.fs') items.push(`<Compile Include="${file}"/>`);
  fs.writeFileSync(join(scratch, file), program.source);
  fs.writeFileSync(join(scratch, `${file}proj`), projectOf(items.join('')));
  const configuration = hasKey(program, 'debug') ? 'Debug' : 'Release';
  await runTool('dotnet', ['build', '-c', configuration, '-o', output, '--disable-build-servers'], scratch);
}

async function buildWithCsc(program: SourceProgram, scratch: string, assembly: string): Promise<void> {
  const usings = join(scratch, 'Usings.cs');
  fs.writeFileSync(usings, IMPLICIT_USINGS.map((suffix) => `global using System${suffix};`).join('\n'));
  await runTool('dotnet', [
    ...(await findCsc()),
    '-debug:portable',
    hasKey(program, 'debug') ? '-optimize-' : '-optimize+',
    hasKey(program, 'library') ? '-target:library' : '-target:exe',
    `-pathmap:${program.root}=/programs`,
    `-out:${assembly}`,
    usings,
    join(program.root, program.path),
  ]);
}

async function buildInto(program: SourceProgram, scratch: string, output: string): Promise<void> {
  const language = extname(program.path);
  if (language === '.fs' || hasKey(program, 'package')) return buildWithMsbuild(program, scratch, output);
  const assembly = join(output, `${program.name}.dll`);
  fs.mkdirSync(output);
  fs.writeFileSync(join(output, `${program.name}.runtimeconfig.json`), JSON.stringify(RUNTIME_CONFIG));
  if (language === '.cs') return buildWithCsc(program, scratch, assembly);
  await runTool(await findIlasm(), ['-exe', '-quiet', `-output=${assembly}`, join(program.root, program.path)]);
}

const builds = new Map<string, Promise<void>>();

/** A folder enters the cache whole, by one rename, so several processes may build at once. */
async function fillCache(program: SourceProgram, folder: string): Promise<void> {
  if (fs.existsSync(join(folder, `${program.name}.dll`))) return;
  await inScratch(async (scratch) => {
    const output = join(scratch, 'out');
    await buildInto(program, scratch, output);
    try {
      fs.renameSync(output, folder);
    } catch (error) {
      if (!fs.existsSync(join(folder, `${program.name}.dll`))) throw error;
    }
  });
}

/** Returns the path of the assembly. */
export async function buildProgram(program: SourceProgram): Promise<string> {
  const key = createHash('sha256').update(RECIPE).update(program.path).update(program.source).digest('hex');
  const folder = join(CACHE, `${program.name}-${key.slice(0, 16)}`);
  await builds.getOrInsertComputed(folder, () => fillCache(program, folder));
  return join(folder, `${program.name}.dll`);
}
