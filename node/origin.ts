// The node that `ilmesh run` starts. It runs `Main`, and decides how the run ends.

import { ORIGIN } from '../src/runtime/cluster.ts';
import { ENDING_SIGNALS, onSignal, type SignalName, signalNumber } from '../src/runtime/process/signals.ts';
import { prepareLibrary, type Result, runMain } from '../src/runtime/program.ts';
import type { Steps } from '../src/runtime/steps.ts';
import type { Vm } from '../src/runtime/vm.ts';
import { type Finish, failure, halt, type Launch, type Run, type RunOptions } from './boot.ts';
import { ExitCode, RunError } from './errors.ts';
import { oversee } from './inspection/oversight.ts';
import { NodeProcesses } from './node-processes.ts';
import type { LastReport } from './report.ts';
import { SoloCluster } from './solo-cluster.ts';

const MAIN_STACK_SIZE = 16 << 20;

/**
 * .NET ignores a closed standard output. A program that is about to end gets this long to do so with its own exit
 * code; after that the run ends as any other command in a pipeline would.
 */
const CLOSED_OUTPUT_GRACE_MS = 1000;

export interface RunOutcome extends Result {
  readonly nodes: LastReport[];
}

function* mainThread(vm: Vm, { main = runMain }: RunOptions, finish: Finish): Steps {
  yield* prepareLibrary(vm);
  finish(yield* main(vm));
  yield* halt(vm);
}

function launchHere(options: RunOptions, finish: Finish): Launch {
  const { nodeCount = 1, program } = options;
  const processes = new NodeProcesses(nodeCount - 1, (_, death) => finish(failure(new RunError(death))));
  return {
    start: async () =>
      nodeCount === 1
        ? new SoloCluster(program, finish)
        : (await import('./local-run.ts')).startLocalRun(options, processes, finish),
    close: () => processes.kill(),
  };
}

/** Runs the program to its end. The caller then exits the process, since managed threads cannot be cancelled. */
export async function runOrigin(options: RunOptions): Promise<RunOutcome> {
  const { promise: ended, resolve } = Promise.withResolvers<Result>();
  let run: Run | undefined;
  const finish: Finish = (result) => {
    run?.vm.scheduler.stop();
    resolve(result);
  };
  const bySignal = (signal: SignalName): void => finish({ exitCode: ExitCode.signalBase + signalNumber(signal) });
  for (const signal of ENDING_SIGNALS) onSignal(signal, bySignal);
  process.on('uncaughtException', (error) => finish(failure(error)));
  // A program whose threads all wait for ever keeps running, as on .NET.
  setInterval(() => {}, 1 << 30);

  const launch = options.standing
    ? new (await import('./standing-run.ts')).StandingRun(options, options.standing, finish)
    : launchHere(options, finish);
  const starting = launch.start().catch((error) => void finish(failure(error)));
  run = await Promise.race([starting, ended.then(() => undefined)]);
  if (run) {
    const { vm } = run;
    const id = vm.threads.nextId('thread');
    vm.services.process.onOutputClosed = () => void setTimeout(bySignal, CLOSED_OUTPUT_GRACE_MS, 'SIGPIPE');
    vm.services.threadTable.start(id, ORIGIN);
    vm.scheduler.spawn(mainThread(vm, options, finish), { id, stackSize: MAIN_STACK_SIZE });
    oversee(run, options, finish, ended);
  }
  const result = await ended;
  const nodes = (await run?.stop()) ?? [];
  await launch.close(result);
  return { ...result, nodes };
}
