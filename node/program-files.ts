// Opens a program from its files. Every node of a run does so, from the same description.

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { mapFile } from '../src/metadata/mapped-file.ts';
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
  readonly isProfiled?: boolean;
  readonly args: readonly string[];
  readonly properties: Readonly<Record<string, string>>;
}

/** The origin's files, by its own paths. */
export interface FileSource {
  exists(path: string): boolean;
  /** A file that no build will rewrite may be mapped. */
  read(path: string, isLasting?: boolean): Buffer;
  assembliesIn(folder: string): string[];
}

export const isAssemblyFile = (path: string): boolean => /\.dll$/i.test(path);

const symbolsOf = (path: string): string => path.replace(/(\.dll|\.exe)?$/i, '.pdb');

function readAssembly(files: FileSource, path: string, isFramework: boolean): AssemblyFile {
  const symbolsPath = symbolsOf(path);
  const readSymbols = (): Buffer | undefined => (files.exists(symbolsPath) ? files.read(symbolsPath) : undefined);
  return { path, bytes: files.read(path, isFramework), isFramework, readSymbols };
}

export const assembliesIn = (folder: string): string[] =>
  readdirSync(folder)
    .filter(isAssemblyFile)
    .map((file) => join(folder, file));

const ON_THIS_HOST: FileSource = {
  exists: existsSync,
  read: (path, isLasting) => (isLasting ? mapFile(path) : readFileSync(path)),
  assembliesIn,
};

/** Every file that `openProgram` may come to ask for. Some need not exist. */
export const filesOf = ({ entryPath, frameworkDirectory, otherAssemblies }: ProgramDescription): string[] =>
  [entryPath, ...otherAssemblies, ...assembliesIn(frameworkDirectory)].flatMap((path) => [path, symbolsOf(path)]);

/** Assembly names are not case-sensitive. A name is only ever looked up, so it cannot lead to any other file. */
function index(
  files: FileSource,
  paths: readonly string[],
  isFramework: boolean,
): (name: string) => AssemblyFile | undefined {
  const byName = new Map(paths.map((path) => [basename(path).toLowerCase(), path]));
  return (name) => {
    const path = byName.get(`${name.toLowerCase()}.dll`);
    return path === undefined ? undefined : readAssembly(files, path, isFramework);
  };
}

function versionOf({ bytes }: AssemblyFile): number {
  const metadata = new Metadata(bytes);
  return [AssemblyDef.major, AssemblyDef.minor, AssemblyDef.build].reduce(
    (version, part) => version * 0x1_0000 + metadata.read(part, 1),
    0,
  );
}

export function openProgram(description: ProgramDescription, files = ON_THIS_HOST): Program {
  const { entryPath, frameworkDirectory, otherAssemblies, args, properties } = description;
  const inFramework = index(files, files.assembliesIn(frameworkDirectory), true);
  const elsewhere = index(files, otherAssemblies, false);
  // As on .NET, a program's own copy of a framework assembly is used only if it is newer.
  const system = new TypeSystem((name) => {
    const shared = inFramework(name);
    const own = elsewhere(name);
    return shared && own ? (versionOf(own) > versionOf(shared) ? own : shared) : (shared ?? own);
  });
  const entryAssembly = system.addAssembly(readAssembly(files, entryPath, false));
  system.link(description.links ?? []);
  return { system, entryAssembly, args, properties, isProfiled: description.isProfiled };
}
