// Checks what the user has asked to run, and says what is wrong with it before anything starts.

import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { RunError } from '../../node/errors.ts';
import { openProgram, type ProgramDescription } from '../../node/program-files.ts';
import { BadImageError } from '../metadata/errors.ts';
import { Metadata } from '../metadata/metadata.ts';
import { AssemblyDef, AssemblyRef, MethodDef, tableOf } from '../metadata/tables.ts';
import type { Program } from '../runtime/program.ts';
import { MissingAssemblyError } from '../types/errors.ts';
import { findFramework } from './framework.ts';

const BUILD_ADVICE = 'Build the program with "dotnet build -c Release -o out", and pass the .dll in out.';
const FRAMEWORK_MAJOR = 10;

export interface Application {
  readonly description: ProgramDescription;
  readonly program: Program;
}

function checkAssemblyFile(path: string): void {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new RunError(`${path} does not exist. ${BUILD_ADVICE}`);
  if (!stats.isFile()) throw new RunError(`${path} is not a file. ${BUILD_ADVICE}`);
  try {
    new Metadata(readFileSync(path)).string(AssemblyDef.name, 1);
  } catch (error) {
    if (error instanceof BadImageError)
      throw new RunError(`${path} is not a .NET assembly: ${error.message}. ${BUILD_ADVICE}`);
    throw new RunError(`${path} cannot be read: ${(error as Error).message}`);
  }
}

/** .NET's host accepts a byte order mark and comments. */
function parseConfig(path: string): unknown {
  const text = readFileSync(path, 'utf8').replace(/^\uFEFF/, '');
  try {
    return JSON.parse(text.replace(/("(?:[^"\\]|\\.)*")|\/\/.*|\/\*[\s\S]*?\*\//g, (_, string = ' ') => string));
  } catch (error) {
    throw new RunError(`${path} is not valid JSON (${(error as Error).message}). Build the program again.`);
  }
}

function readProperties(entryPath: string): Record<string, string> {
  const path = entryPath.replace(/(\.dll|\.exe)?$/i, '.runtimeconfig.json');
  const config = (existsSync(path) ? parseConfig(path) : undefined) as
    | { runtimeOptions?: { configProperties?: object } }
    | undefined;
  const configured = Object.entries(config?.runtimeOptions?.configProperties ?? {}).map(([name, value]) => [
    name,
    `${value}`,
  ]);
  return {
    APP_CONTEXT_BASE_DIRECTORY: `${dirname(entryPath)}/`,
    RUNTIME_IDENTIFIER: 'linux-x64',
    ...Object.fromEntries(configured),
  };
}

function checkReferences({ entryAssembly }: Program, path: string): void {
  for (let row = 1; row <= entryAssembly.metadata.rowCount(AssemblyRef); row++) {
    const name = entryAssembly.metadata.string(AssemblyRef.name, row);
    try {
      entryAssembly.reference(row);
    } catch (error) {
      if (error instanceof BadImageError)
        throw new RunError(
          `${name}.dll, which ${path} needs, is not a .NET assembly: ${error.message}. ${BUILD_ADVICE}`,
        );
      if (!(error instanceof MissingAssemblyError)) throw error;
      throw new RunError(
        `${path} needs ${name}.dll, which is neither beside it nor in the framework. Copy it there, or use the whole output folder of "dotnet build".`,
      );
    }
  }
}

export function openApplication(path: string, framework: string | undefined, args: readonly string[]): Application {
  checkAssemblyFile(path);
  const entryPath = resolve(path);
  const frameworkDirectory = findFramework(framework);
  const coreLibrary = resolve(frameworkDirectory, 'System.Private.CoreLib.dll');
  const description = { entryPath, frameworkDirectory, args, properties: readProperties(entryPath) };
  let program: Program;
  try {
    program = openProgram(description);
  } catch (error) {
    checkAssemblyFile(coreLibrary);
    throw error;
  }
  const major = program.system.coreLibrary.metadata.read(AssemblyDef.major, 1);
  if (major !== FRAMEWORK_MAJOR)
    throw new RunError(
      `the framework in ${frameworkDirectory} is .NET ${major}. Pass --framework with the folder of .NET ${FRAMEWORK_MAJOR}.`,
    );
  checkReferences(program, path);
  return { description, program };
}

export function checkEntryPoint({ entryAssembly }: Program, path: string): void {
  if (tableOf(entryAssembly.metadata.image.entryPointToken) === MethodDef.id) return;
  throw new RunError(
    `${path} is a library: it has no entry point. Pass the .dll of a project whose OutputType is Exe.`,
  );
}
