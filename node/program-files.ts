// Opens a program from its files. Every node of a run does so, from the same description.

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Metadata } from '../src/metadata/metadata.ts';
import { AssemblyDef } from '../src/metadata/tables.ts';
import type { Program } from '../src/runtime/program.ts';
import type { AssemblyFile } from '../src/types/assembly.ts';
import type { Link } from '../src/types/links.ts';
import { TypeSystem } from '../src/types/type-system.ts';

export interface ProgramDescription {
  readonly entryPath: string;
  readonly frameworkDirectory: string;
  /** The paths of the assemblies that are not the base framework's. Of two with one name, the later counts. */
  readonly otherAssemblies: readonly string[];
  /** What `--link` substitutes. The files are among `otherAssemblies`. */
  readonly links?: readonly Link[];
  readonly args: readonly string[];
  readonly properties: Readonly<Record<string, string>>;
}

function readAssembly(path: string, isFramework: boolean): AssemblyFile {
  const symbolsPath = path.replace(/(\.dll|\.exe)?$/i, '.pdb');
  const readSymbols = (): Buffer | undefined => (existsSync(symbolsPath) ? readFileSync(symbolsPath) : undefined);
  return { path, bytes: readFileSync(path), isFramework, readSymbols };
}

export const assembliesIn = (folder: string): string[] =>
  readdirSync(folder)
    .filter((file) => /\.dll$/i.test(file))
    .map((file) => join(folder, file));

/** Assembly names are not case-sensitive. A name is only ever looked up, so it cannot lead to any other file. */
function index(paths: readonly string[], isFramework: boolean): (name: string) => AssemblyFile | undefined {
  const files = new Map(paths.map((path) => [basename(path).toLowerCase(), path]));
  return (name) => {
    const path = files.get(`${name.toLowerCase()}.dll`);
    return path === undefined ? undefined : readAssembly(path, isFramework);
  };
}

function versionOf({ bytes }: AssemblyFile): number {
  const metadata = new Metadata(bytes);
  return [AssemblyDef.major, AssemblyDef.minor, AssemblyDef.build].reduce(
    (version, part) => version * 0x1_0000 + metadata.read(part, 1),
    0,
  );
}

export function openProgram(description: ProgramDescription): Program {
  const { entryPath, frameworkDirectory, otherAssemblies, args, properties } = description;
  const inFramework = index(assembliesIn(frameworkDirectory), true);
  const elsewhere = index(otherAssemblies, false);
  // As on .NET, a program's own copy of a framework assembly is used only if it is newer.
  const system = new TypeSystem((name) => {
    const shared = inFramework(name);
    const own = elsewhere(name);
    return shared && own ? (versionOf(own) > versionOf(shared) ? own : shared) : (shared ?? own);
  });
  const entryAssembly = system.addAssembly(readAssembly(entryPath, false));
  system.link(description.links ?? []);
  return { system, entryAssembly, args, properties };
}
