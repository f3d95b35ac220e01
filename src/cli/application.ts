// Checks what the user has asked to run, and says what is wrong with it before anything starts.

import { basename, dirname, resolve } from 'node:path';
import { RunError } from '../../node/errors.ts';
import { pinFiles } from '../../node/files/pinned-files.ts';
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
import { FRAMEWORK_MAJOR, type Resolution, resolveProgram } from './host/resolution.ts';
import { LinkError, type LinkPlan, planLinks } from './linking.ts';

export interface Application {
  readonly description: ProgramDescription;
  readonly program: Program;
}

/** What a link names may be beside the program, and yet in no `deps.json`. */
function withNeighbours(resolution: Resolution, entryPath: string): Resolution {
  const { assemblies, frameworkDirectory } = resolution;
  const nameOf = (path: string): string => basename(path).toLowerCase();
  const taken = new Set([...assemblies, ...assembliesIn(frameworkDirectory)].map(nameOf));
  const neighbours = assembliesIn(dirname(entryPath)).filter((path) => !taken.has(nameOf(path)));
  return { ...resolution, assemblies: [...assemblies, ...neighbours] };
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
  isShared = false,
): Application {
  const entryPath = findEntryAssembly(path);
  const resolved = resolveProgram(entryPath, framework);
  const { frameworkDirectory, assemblies, properties } =
    links.length > 0 ? withNeighbours(resolved, entryPath) : resolved;
  const describe = (plan?: LinkPlan): ProgramDescription => {
    const otherAssemblies = [...assemblies, ...(plan?.files ?? [])];
    const pins = isShared ? pinFiles([entryPath, ...otherAssemblies]) : undefined;
    return { entryPath, frameworkDirectory, otherAssemblies, pins, links: plan?.links ?? [], args, properties };
  };
  return refusingDamage(path, () => {
    const plain = open(describe());
    if (links.length === 0) return plain;
    const plan = planLinks(plain.program, plain.description.otherAssemblies, links);
    const description = describe(plan);
    const problems = findLinkProblems(openProgram(description).entryAssembly, plain.program.system);
    if (problems.length > 0) throw new LinkError(path, problems);
    // The check has loaded assemblies that the program may never use, and the program could see that.
    return open(description);
  });
}

/** `links` are the texts of the `--link` options. `isShared` says that other nodes will read its files too. */
export function openApplication(
  path: string,
  framework: string | undefined,
  args: readonly string[],
  links: readonly string[] = [],
  isShared = false,
): Application {
  const application = describeApplication(path, framework, args, links, isShared);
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
