// Finds the assembly to run, given what users have at hand: the assembly, its apphost, a project, its folder, or a
// single C# file.

import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { RunError } from '../../node/errors.ts';
import { BadImageError } from '../metadata/errors.ts';
import { Metadata } from '../metadata/metadata.ts';
import { AssemblyDef } from '../metadata/tables.ts';

export const BUILD_ADVICE = 'Build the program with "dotnet build -c Release -o out", and pass the .dll in out.';

const PROJECT_FILE = /\.(cs|fs|vb)proj$/i;
/** As for `dotnet run app.cs`, a file with another name is a program if it starts with `#!`. */
const isSingleFile = (path: string, bytes: Buffer): boolean =>
  /\.cs$/i.test(path) ||
  (!/\.(dll|exe)$/i.test(path) && /^#!.*\b(dotnet|ilmesh)\b/.test(bytes.toString('utf8', 0, 256)));
/** ELF, PE, and Mach-O of one processor or several. */
const NATIVE_MAGIC = /^(7f454c46|4d5a|cffaedfe|cafebabe)/;
/** An apphost has this mark. The eight bytes before it say where its bundled files start, if it has any. */
const BUNDLE_MARK = Buffer.from('8b1202b96a612038727b930214d7a032', 'hex');
const MAX_BUILD_OUTPUT_BYTES = 1 << 26;

/** Throws a `BadImageError` if the file is not an assembly. */
function checkImage(bytes: Buffer): void {
  new Metadata(bytes).string(AssemblyDef.name, 1);
}

function readFile(path: string): Buffer {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new RunError(`${path} does not exist. ${BUILD_ADVICE}`);
  if (!stats.isFile()) throw new RunError(`${path} is not a file. ${BUILD_ADVICE}`);
  try {
    return readFileSync(path);
  } catch (error) {
    throw new RunError(`${path} cannot be read: ${(error as Error).message}`);
  }
}

export function checkAssemblyFile(path: string): void {
  try {
    checkImage(readFile(path));
  } catch (error) {
    if (!(error instanceof BadImageError)) throw error;
    throw new RunError(`${path} is not a .NET assembly: ${error.message}. ${BUILD_ADVICE}`);
  }
}

function projectIn(folder: string): string {
  const projects = readdirSync(folder).filter((name) => PROJECT_FILE.test(name));
  if (projects.length === 0) throw new RunError(`${folder} is not a file, and holds no project. ${BUILD_ADVICE}`);
  if (projects.length > 1) throw new RunError(`${folder} holds several projects (${projects.join(', ')}). Pass one.`);
  return join(folder, projects[0]);
}

/** Returns the path of what it built. The compiler's output is shown only if it fails. */
function build(project: string): string {
  const options = ['-c', 'Release', '--nologo', '--disable-build-servers', '-t:Build', '-getProperty:TargetPath'];
  const { error, status, stdout, stderr } = spawnSync('dotnet', ['build', resolve(project), ...options], {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'pipe'],
    maxBuffer: MAX_BUILD_OUTPUT_BYTES,
  });
  if (error) throw new RunError(`building ${project} needs the .NET SDK, and dotnet did not start: ${error.message}.`);
  if (status !== 0) throw new RunError(`${project} does not build:\n${(stderr || stdout).trim()}`);
  const target = stdout.trim().split('\n').at(-1);
  if (target) return target;
  throw new RunError(`${project} has several target frameworks. Build it, and pass the .dll of one.`);
}

function behindApphost(path: string, bytes: Buffer): string {
  const mark = bytes.indexOf(BUNDLE_MARK, 8);
  if (mark > 0 && bytes.readBigInt64LE(mark - 8) !== 0n)
    throw new RunError(`${path} is a single-file program, which ilmesh cannot unpack. ${BUILD_ADVICE}`);
  const assembly = `${path.replace(/\.exe$/i, '')}.dll`;
  if (existsSync(assembly)) return assembly;
  if (mark > 0) throw new RunError(`${path} only starts ${assembly}, which is missing. ${BUILD_ADVICE}`);
  throw new RunError(`${path} is not a .NET assembly: it is native code, as NativeAOT makes. ${BUILD_ADVICE}`);
}

function isNativeProgram(bytes: Buffer): boolean {
  if (!NATIVE_MAGIC.test(bytes.toString('hex', 0, 4))) return false;
  try {
    checkImage(bytes);
    return false;
  } catch (error) {
    if (error instanceof BadImageError) return true;
    throw error;
  }
}

function locate(path: string): string {
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) return build(projectIn(path));
  const bytes = readFile(path);
  if (PROJECT_FILE.test(path) || isSingleFile(path, bytes)) return build(path);
  return !/\.dll$/i.test(path) && isNativeProgram(bytes) ? behindApphost(realpathSync(path), bytes) : path;
}

export function findEntryAssembly(path: string): string {
  const found = locate(path);
  checkAssemblyFile(found);
  // Its configuration and libraries are beside the real file.
  return realpathSync(found);
}
