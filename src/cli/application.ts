// Checks what the user has asked to run, and says what is wrong with it before anything starts.

import { existsSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { RunError } from '../../node/errors.ts';
import { assembliesIn, openProgram, type ProgramDescription } from '../../node/program-files.ts';
import { BadImageError } from '../metadata/errors.ts';
import { ElementType } from '../metadata/flags.ts';
import { AssemblyDef, MethodDef, tableOf } from '../metadata/tables.ts';
import type { Program } from '../runtime/program.ts';
import { methodOfToken } from '../types/binding.ts';
import { ManagedError } from '../types/errors.ts';
import { findLinkProblems } from '../types/link-check.ts';
import { referencedNames } from '../types/mentions.ts';
import { BUILD_ADVICE, checkAssemblyFile, findEntryAssembly } from './entry-file.ts';
import { findFramework, findSharedFramework } from './framework.ts';
import { besideEntry, type FrameworkReference, readPlatformAssemblies, readRuntimeConfig } from './host-files.ts';
import { LinkError, type LinkPlan, planLinks } from './linking.ts';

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

function describe(
  entryPath: string,
  frameworkDirectory: string,
  args: readonly string[],
  plan?: LinkPlan,
): ProgramDescription {
  const { properties, frameworks } = readRuntimeConfig(entryPath);
  const otherAssemblies = [
    ...otherFrameworks(entryPath, frameworks, frameworkDirectory).flatMap(assembliesIn),
    ...assembliesIn(dirname(entryPath)),
    ...readPlatformAssemblies(entryPath),
    ...(plan?.files ?? []),
  ];
  const trusted = new Map(
    [...otherAssemblies, ...assembliesIn(frameworkDirectory)].map((path) => [basename(path), path]),
  );
  const dependencies = besideEntry(entryPath, '.deps.json');
  return {
    entryPath,
    frameworkDirectory,
    otherAssemblies,
    links: plan?.links ?? [],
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

/** Damage that shows before the program starts is a refusal; after that it is an exception in the program. */
function refusingDamage<Result>(subject: string, load: () => Result): Result {
  try {
    return load();
  } catch (error) {
    if (!(error instanceof ManagedError)) throw error;
    const verdict = error instanceof BadImageError ? 'is not a .NET assembly that can run' : 'cannot be loaded';
    throw new RunError(`${subject} ${verdict}: ${error.message.trim().replace(/\.$/, '')}. ${BUILD_ADVICE}`);
  }
}

/** A reference whose file is damaged is refused. One whose file is missing throws where it is first used, as on .NET. */
function checkReferences({ system, entryAssembly }: Program, path: string): void {
  for (const name of referencedNames(entryAssembly))
    refusingDamage(`${name}.dll, which ${path} needs,`, () => system.bindAssembly(name, entryAssembly));
}

function open(description: ProgramDescription): Application {
  const { frameworkDirectory } = description;
  let program: Program;
  try {
    program = openProgram(description);
  } catch (error) {
    checkAssemblyFile(resolve(frameworkDirectory, 'System.Private.CoreLib.dll'));
    throw error;
  }
  const major = program.system.coreLibrary.metadata.read(AssemblyDef.major, 1);
  if (major !== FRAMEWORK_MAJOR)
    throw new RunError(
      `the framework in ${frameworkDirectory} is .NET ${major}. Pass --framework with the folder of .NET ${FRAMEWORK_MAJOR}.`,
    );
  return { description, program };
}

/** As `openApplication`, but the assemblies that it refers to may be missing. */
export function describeApplication(
  path: string,
  framework: string | undefined,
  args: readonly string[],
  links: readonly string[] = [],
): Application {
  const entryPath = findEntryAssembly(path);
  const frameworkDirectory = findFramework(framework);
  return refusingDamage(path, () => {
    const plain = open(describe(entryPath, frameworkDirectory, args));
    if (links.length === 0) return plain;
    const plan = planLinks(plain.program, plain.description.otherAssemblies, links);
    const description = describe(entryPath, frameworkDirectory, args, plan);
    const problems = findLinkProblems(openProgram(description).entryAssembly, plain.program.system);
    if (problems.length > 0) throw new LinkError(path, problems);
    // The check has loaded assemblies that the program may never use, and the program could see that.
    return open(description);
  });
}

/** `links` are the texts of the `--link` options. */
export function openApplication(
  path: string,
  framework: string | undefined,
  args: readonly string[],
  links: readonly string[] = [],
): Application {
  const application = describeApplication(path, framework, args, links);
  refusingDamage(path, () => checkReferences(application.program, path));
  return application;
}

export function checkEntryPoint({ entryAssembly: assembly, system }: Program, path: string): void {
  const token = assembly.metadata.image.entryPointToken;
  if (tableOf(token) !== MethodDef.id)
    throw new RunError(
      `${path} is a library: it has no entry point. Pass the .dll of a project whose OutputType is Exe.`,
    );
  refusingDamage(path, () => {
    const main = methodOfToken({ assembly, typeArguments: [], methodArguments: [] }, token);
    const { returnType, parameters, hasThis } = main.signature;
    const results: number[] = [ElementType.void, ElementType.i4, ElementType.u4];
    const takesArguments = parameters.length <= 1 && parameters.every((type) => type === system.vector(system.string));
    if (hasThis || main.isOpen || !takesArguments || !results.includes(returnType.code))
      throw new BadImageError(`its entry point, ${main.name}, does not have the signature of one`);
  });
}
