// A program as a node runs it: how it starts, and how it ends on the origin.

import type { Assembly } from '../types/assembly.ts';
import { fieldNamed, methodOfToken } from '../types/binding.ts';
import { offsetOf } from '../types/layout.ts';
import { methodNamed } from '../types/lookup.ts';
import type { TypeSystem } from '../types/type-system.ts';
import type { Ending } from './cluster.ts';
import { announceUnhandled } from './exceptions.ts';
import { call, type Steps } from './steps.ts';
import type { Vm } from './vm.ts';

export interface Program {
  readonly system: TypeSystem;
  readonly entryAssembly: Assembly;
  readonly args: readonly string[];
  /** `AppContext` data, from `runtimeconfig.json` and the runtime. */
  readonly properties: Readonly<Record<string, string>>;
  /** Whether each node samples where its time goes. */
  readonly isProfiled?: boolean;
}

/** What .NET's `abort` gives a shell. */
export const ABORT_EXIT_CODE = 134;

export interface Result {
  readonly exitCode: number;
  /** For standard error. */
  readonly text?: string;
}

/** Sets what the library expects to find before any of the program's code runs. Every node does so. */
export function* prepareLibrary(vm: Vm): Steps {
  const { system, objects, memory, constants, program } = vm;
  const setStatic = (owner: string, name: string, value: number): void => {
    const field = fieldNamed(system.core(owner), name);
    memory.setPointer(constants.statics(field.holder) + offsetOf(field), value);
  };
  setStatic('System.String', 'Empty', constants.literal(''));
  setStatic('System.Environment', 's_commandLineArgs', objects.strings([program.entryAssembly.path, ...program.args]));
  // On several nodes the program's own calls of it run everywhere, and these must not.
  const setter = methodNamed(system.core('System.AppContext'), 'SetData');
  const setData = vm.cluster.isDistributed ? setter.thunk('unlocked', system.void, setter.argumentTypes) : setter;
  for (const [name, value] of Object.entries(program.properties))
    yield* call(setData, objects.string(name), objects.string(value));
}

/** The library finds them in the property `STARTUP_HOOKS`. */
function* runStartupHooks({ system, objects }: Vm): Steps {
  const provider = system.core('System.StartupHookProvider');
  if (yield* call(methodNamed(provider, 'get_IsSupported')))
    yield* call(methodNamed(provider, 'ProcessStartupHooks'), objects.string(''));
}

/** The origin's main thread. */
export function* runMain(vm: Vm): Steps<Result> {
  const { entryAssembly, args } = vm.program;
  const { threadTable, process } = vm.services;
  const main = methodOfToken(
    { assembly: entryAssembly, typeArguments: [], methodArguments: [] },
    entryAssembly.metadata.image.entryPointToken,
  );
  if (vm.program.properties.STARTUP_HOOKS) yield* runStartupHooks(vm);
  const returned = yield* call(main, ...(main.signature.parameters.length > 0 ? [vm.objects.strings(args)] : []));
  if (!main.signature.returnType.isVoid) process.exitCode = returned;
  yield* vm.release();
  threadTable.end(vm.scheduler.current.id);
  yield* vm.scheduler.waitUntil<void>('block', (done) => threadTable.whenForegroundEnds(done));
  return yield* conclude(vm, { kind: 'exit', code: process.exitCode });
}

/** Raises the events that .NET raises as a program ends. */
export function* conclude(vm: Vm, ending: Ending): Steps<Result> {
  const appContext = vm.system.core('System.AppContext');
  const { process } = vm.services;
  switch (ending.kind) {
    case 'abort':
      return { exitCode: ABORT_EXIT_CODE, text: ending.text };
    case 'unhandled':
      return { exitCode: ABORT_EXIT_CODE, text: yield* announceUnhandled(vm, ending.exception) };
    case 'exit':
      process.exitCode = ending.code;
      if (!process.isExiting) {
        process.isExiting = true;
        yield* call(methodNamed(appContext, 'OnProcessExit'));
      }
      return { exitCode: process.exitCode };
  }
}
