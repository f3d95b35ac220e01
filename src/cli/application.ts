// Checks what the user has asked to run, and says what is wrong with it before anything starts.

import { existsSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { RunError } from '../../node/errors.ts';
import { assembliesIn, openProgram, type ProgramDescription } from '../../node/program-files.ts';
import { BadImageError } from '../metadata/errors.ts';
import { AssemblyDef, AssemblyRef, MethodDef, tableOf } from '../metadata/tables.ts';
import type { Program } from '../runtime/program.ts';
import { MissingAssemblyError } from '../types/errors.ts';
import { BUILD_ADVICE, checkAssemblyFile, findEntryAssembly } from './entry-file.ts';
import { findFramework, findSharedFramework } from './framework.ts';
import { besideEntry, type FrameworkReference, readPlatformAssemblies, readRuntimeConfig } from './host-files.ts';

const BASE_FRAMEWORK = 'Microsoft.NETCore.App';
const FRAMEWORK_MAJOR = 10;

export interface Application {
  readonly description: ProgramDescription;
  readonly program: Program;
}

/** The folders of the shared frameworks that it needs beside the base one, such as ASP.NET Core. */
function otherFrameworks(path: string, references: readonly FrameworkReference[], base: string): string[] {
  return references.flatMap(({ name, version }) => {
    if (Number.parseInt(version, 10) > FRAMEWORK_MAJOR)
      throw new RunError(`${path} is built for ${name} ${version}. Build it for net${FRAMEWORK_MAJOR}.0 or earlier.`);
    if (name === BASE_FRAMEWORK) return [];
    const folder = findSharedFramework(`${name}`, base);
    if (folder) return folder;
    throw new RunError(`${path} needs the framework ${name}. Install its version ${FRAMEWORK_MAJOR}.0.`);
  });
}

function describe(entryPath: string, frameworkDirectory: string, args: readonly string[]): ProgramDescription {
  const { properties, frameworks } = readRuntimeConfig(entryPath);
  const otherAssemblies = [
    ...otherFrameworks(entryPath, frameworks, frameworkDirectory).flatMap(assembliesIn),
    ...assembliesIn(dirname(entryPath)),
    ...readPlatformAssemblies(entryPath),
  ];
  const trusted = new Map(
    [...otherAssemblies, ...assembliesIn(frameworkDirectory)].map((path) => [basename(path), path]),
  );
  const dependencies = besideEntry(entryPath, '.deps.json');
  return {
    entryPath,
    frameworkDirectory,
    otherAssemblies,
    args,
    properties: {
      APP_CONTEXT_BASE_DIRECTORY: `${dirname(entryPath)}/`,
      APP_CONTEXT_DEPS_FILES: existsSync(dependencies) ? dependencies : '',
      RUNTIME_IDENTIFIER: 'linux-x64',
      TRUSTED_PLATFORM_ASSEMBLIES: [...trusted.values()].join(':'),
      ...properties,
    },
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

export function openApplication(
  path: string,
  framework: string | undefined,
  args: readonly string[],
  _links: readonly string[] = [],
): Application {
  const entryPath = findEntryAssembly(path);
  const frameworkDirectory = findFramework(framework);
  const coreLibrary = resolve(frameworkDirectory, 'System.Private.CoreLib.dll');
  const description = describe(entryPath, frameworkDirectory, args);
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
