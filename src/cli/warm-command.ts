// `ilmesh warm`: a run whose main thread compiles the program in place of running it.

import { RunError } from '../../node/errors.ts';
import { MethodDef, tableOf } from '../metadata/tables.ts';
import type { Result } from '../runtime/program.ts';
import type { Steps } from '../runtime/steps.ts';
import type { Vm } from '../runtime/vm.ts';
import { methodOfToken } from '../types/binding.ts';
import { printError, printLine } from './output.ts';
import { reachableMethods } from './reachable-methods.ts';
import { performRun } from './run-command.ts';
import type { WarmFlags } from './warm-options.ts';

/** Between batches the cache is written, and signals are heard. */
const BATCH_SIZE = 50;

function* warm(vm: Vm, limit: number): Steps<Result> {
  const { compiler, scheduler, codeStore } = vm;
  const assembly = vm.program.entryAssembly;
  const token = assembly.metadata.image.entryPointToken;
  if (!codeStore) throw new RunError('there is no code cache to fill. Name a folder with ILMESH_CACHE.');
  if (tableOf(token) !== MethodDef.id) throw new RunError(`${assembly.path} is a library: it has no entry point.`);
  let count = 0;
  for (const method of reachableMethods(
    vm,
    methodOfToken({ assembly, typeArguments: [], methodArguments: [] }, token),
  )) {
    compiler.compile(method);
    if (++count === limit) break;
    if (count % BATCH_SIZE === 0) yield* scheduler.yieldNow(true);
  }
  const { methodsCompiled, methodsFromCache } = compiler;
  const rest = count === limit ? ' It stopped at --limit, with the methods nearest to the program done.' : '';
  printLine(
    `${methodsCompiled - methodsFromCache} methods were compiled, and the cache had ${methodsFromCache}.${rest}`,
  );
  return { exitCode: 0 };
}

/** Returns the exit code. */
export async function warmCommand(path: string, flags: WarmFlags): Promise<number> {
  // The code is the same for any number of nodes above one.
  const nodes = flags.nodes && Math.min(flags.nodes, 2);
  return (await performRun(path, [], { ...flags, nodes }, (vm) => warm(vm, flags.limit), printError)).report.exitCode;
}
