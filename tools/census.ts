// Compiles every IL body of the framework, has V8 validate the wasm, and lists the native members that are missing.
//
//   node_modules/.bin/node tools/census.ts [--only TEXT] [--every N] [--hot] [--distributed] [--framework DIR]
//
// A generic body is compiled once, at the first sample types that its constraints allow. A body counts as translated
// if its wasm is valid and the importer put no error of its own into it. A native member counts as missing if compiled
// code can reach it from a visible or virtual method, a class constructor or a lambda of its assembly.

import { basename, join } from 'node:path';
import { parseArgs } from 'node:util';
import { assembliesIn, openProgram } from '../node/program-files.ts';
import { SoloCluster } from '../node/solo-cluster.ts';
import { findFramework } from '../src/cli/framework.ts';
import { isExported } from '../src/corelib/reflection/types.ts';
import { codeOf } from '../src/ir/import/bodies.ts';
import type { Call, IrFunction } from '../src/ir/nodes.ts';
import { Compiler, type CompilerOptions } from '../src/jit/compiler.ts';
import { optimizeMethod } from '../src/jit/pipeline.ts';
import { BadImageError } from '../src/metadata/errors.ts';
import { ImplementationFlags, MethodFlags } from '../src/metadata/flags.ts';
import type { Vm } from '../src/runtime/vm.ts';
import type { MethodDefinition } from '../src/types/definitions.ts';
import type { Method } from '../src/types/members.ts';
import { methodName } from '../src/types/names.ts';
import { sampleMethod } from './sample-instantiation.ts';

const FAMILY_ACCESS = 4;
const EXAMPLES_SHOWN = 3;

const { values: flags } = parseArgs({
  options: {
    only: { type: 'string', default: '' },
    every: { type: 'string', default: '1' },
    hot: { type: 'boolean', default: false },
    distributed: { type: 'boolean', default: false },
    framework: { type: 'string' },
  },
});

const counts = { assemblies: 0, bodies: 0, translated: 0 };
/** Method names, by what went wrong. */
const failures = new Map<string, string[]>();
/** Member names, by native library or by class. */
const missing = new Map<string, Set<string>>();

const callsOf = ({ blocks }: IrFunction): Call[] =>
  blocks
    .flatMap(({ statements }) => statements)
    .flatMap((each) => (each.kind === 'call' ? [each] : each.kind === 'guard' ? [each.call] : []));

const calleeOf = ({ target }: Call): Method | undefined => (target.kind === 'method' ? target.method : undefined);

function importerError(calls: readonly Call[]): string | undefined {
  const raise = calls.find((call) => calleeOf(call)?.name === '$raise');
  return raise?.operands.map((each) => (each.kind === 'link' ? each.link.subject : '')).join(': ');
}

const isRoot = ({ flags: bits, owner, name }: MethodDefinition): boolean =>
  (bits & MethodFlags.virtual) !== 0 ||
  name === '.cctor' ||
  name.includes('>b__') ||
  ((bits & MethodFlags.access) >= FAMILY_ACCESS && isExported(owner));

const isNative = ({ flags: bits, implementationFlags }: MethodDefinition): boolean =>
  (bits & MethodFlags.platformInvoke) !== 0 || (implementationFlags & ImplementationFlags.internalCall) !== 0;

function noteMissing(vm: Vm, definition: MethodDefinition): void {
  const { owner, nativeImport, name } = definition;
  const method = vm.system.typeOf(owner).methodOf(definition);
  const isStringConstructor = method.owner === vm.system.string && name === '.ctor';
  if (isStringConstructor || vm.environment.replacementOf(method) || codeOf(vm.environment, method)) return;
  const isShim = nativeImport && nativeImport.library !== 'QCall';
  missing
    .getOrInsertComputed(isShim ? nativeImport.library : owner.fullName, () => new Set())
    .add(nativeImport?.entryPoint ?? name);
}

/** Returns what the body calls. */
function translate(compiler: Compiler, options: CompilerOptions, definition: MethodDefinition): MethodDefinition[] {
  let name = `${definition.owner.fullName}::${definition.name}`;
  let problem: string | undefined;
  let calls: Call[] = [];
  try {
    const method = sampleMethod(definition);
    if (!method) throw new Error('no sample types fit its constraints');
    name = methodName(method);
    const optimized = optimizeMethod(method, flags.hot, options);
    calls = callsOf(optimized.code);
    problem = importerError(calls);
    const { bytes } = compiler.assemble([optimized], false).encoded;
    // Only compiling says what is wrong with it.
    if (!WebAssembly.validate(bytes)) new WebAssembly.Module(bytes);
  } catch (error) {
    problem = `${error}`.replace(/function #\d+:".*" failed| @\+\d+/g, '');
  }
  counts.bodies++;
  if (problem) failures.getOrInsertComputed(problem.trim(), () => []).push(name);
  else counts.translated++;
  return calls.flatMap((call) => calleeOf(call)?.definition ?? []);
}

/** Each assembly gets a VM of its own, so that memory stays bounded. */
function survey(path: string, frameworkDirectory: string): void {
  const entryPath = join(frameworkDirectory, 'System.Private.CoreLib.dll');
  const program = openProgram({ entryPath, frameworkDirectory, otherAssemblies: [], args: [], properties: {} });
  const assembly = program.system.findAssembly(basename(path, '.dll'));
  const methods = assembly?.definedTypes.flatMap((type) => type.methods) ?? [];
  counts.assemblies++;
  if (methods.length === 0) return;
  const { vm } = new SoloCluster(program, () => {});
  const options: CompilerOptions = {
    environment: vm.environment,
    isDistributed: flags.distributed,
    checksIr: true,
    dump: undefined,
    resolve: (link) => vm.environment.resolve(link),
  };
  const compiler = new Compiler(vm.memory.wasm, options);
  const chosen = methods.filter(({ codeSize, row }) => codeSize > 0 && row % Number(flags.every) === 0);
  const callees = new Map(chosen.map((definition) => [definition, translate(compiler, options, definition)]));
  const reached = new Set(methods.filter(isRoot));
  for (const definition of reached) {
    if (isNative(definition) && definition.assembly === assembly) noteMissing(vm, definition);
    for (const callee of callees.get(definition) ?? []) reached.add(callee);
  }
}

function report(): string[] {
  const { assemblies, bodies, translated } = counts;
  const bySize = <Group extends { length: number }>(groups: [string, Group][]): [string, Group][] =>
    groups.sort(([, left], [, right]) => right.length - left.length);
  return [
    `${translated} of ${bodies} bodies in ${assemblies} assemblies translated (${((100 * translated) / bodies).toFixed(3)}%)`,
    '\nNot translated',
    ...bySize([...failures]).map(
      ([problem, names]) => `${names.length}\t${problem}\n\t\t${names.slice(0, EXAMPLES_SHOWN).join('\n\t\t')}`,
    ),
    '\nMissing native members',
    ...bySize([...missing].map(([area, names]) => [area, [...names]])).map(
      ([area, names]) => `${names.length}\t${area}: ${names.join(', ')}`,
    ),
  ];
}

const framework = findFramework(flags.framework);
for (const path of assembliesIn(framework).filter((each) => basename(each).includes(flags.only))) {
  try {
    survey(path, framework);
  } catch (error) {
    if (!(error instanceof BadImageError)) throw error;
    console.error(`${path} is left out: ${error.message}`);
  }
}
console.log(report().join('\n'));
