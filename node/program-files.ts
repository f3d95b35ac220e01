// Opens a program from its files. Every node of a run does so, from the same description.

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { mapFile } from '../src/metadata/mapped-file.ts';
import type { Program } from '../src/runtime/program.ts';
import type { AssemblyFile } from '../src/types/assembly.ts';
import type { Link } from '../src/types/links.ts';
import { TypeSystem } from '../src/types/type-system.ts';
import { type Pins, readPinned } from './files/pinned-files.ts';

export interface ProgramDescription {
  readonly entryPath: string;
  readonly frameworkDirectory: string;
  /** The paths of the assemblies that add to the base framework's, or replace them. Of two with one name, the later counts. */
  readonly otherAssemblies: readonly string[];
  /** For a run on several nodes. */
  readonly pins?: Pins;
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

const onThisHost = (pins: Pins = {}): FileSource => ({
  exists: existsSync,
  read(path, isLasting) {
    const pin = pins[path];
    return pin ? readPinned(path, pin) : isLasting ? mapFile(path) : readFileSync(path);
  },
  assembliesIn,
});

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

export function openProgram(description: ProgramDescription, files = onThisHost(description.pins)): Program {
  const { entryPath, frameworkDirectory, otherAssemblies, args, properties } = description;
  const inFramework = index(files, files.assembliesIn(frameworkDirectory), true);
  const elsewhere = index(files, otherAssemblies, false);
  const system = new TypeSystem((name) => elsewhere(name) ?? inFramework(name));
  const entryAssembly = system.addAssembly(readAssembly(files, entryPath, false));
  system.link(description.links ?? []);
  return { system, entryAssembly, args, properties, isProfiled: description.isProfiled };
}
