import { findImplementation } from '../src/corelib/registry.ts';
import type { HeadAccess } from '../src/protocol/head-client.ts';
import type { Cluster } from '../src/runtime/cluster.ts';
import { parseDebugOptions } from '../src/runtime/debug-options.ts';
import type { ImplementationFinder } from '../src/runtime/implementations.ts';
import { ABORT_EXIT_CODE, type Program, type Result } from '../src/runtime/program.ts';
import { Signal } from '../src/runtime/signal.ts';
import { engineOverflowText } from '../src/runtime/stack-traces.ts';
import type { Steps } from '../src/runtime/steps.ts';
import { Vm } from '../src/runtime/vm.ts';
import { describeError, ExitCode } from './errors.ts';
import type { Inspector } from './inspection/inspector.ts';
import type { LoadedPartitioner } from './partitioner-loader.ts';
import type { ProgramDescription } from './program-files.ts';
import type { LastReport } from './report.ts';

/** Ends the run. Only the first call counts. */
export type Finish = (result: Result) => void;

/** For a run on a standing cluster. */
export interface StandingOptions {
  readonly head: HeadAccess;
  readonly version: string;
  /** For the head, and for enough nodes. */
  readonly waitMs: number | undefined;
  readonly linkTimeoutMs: number;
  /** Each text takes the place of the last. It is empty once the program starts. */
  showProgress(text: string): void;
}

export interface RunOptions {
  readonly description: ProgramDescription;
  readonly program: Program;
  readonly partitioner: LoadedPartitioner;
  /** Without it, a run on a standing cluster takes every core. */
  readonly nodeCount: number | undefined;
  readonly linkDelayMs: number;
  readonly standing?: StandingOptions;
  /** On one machine, how long a node may be silent before the user is told. */
  readonly linkTimeoutMs: number;
  /** Tells the user of something that does not end the run. */
  warn(text: string): void;
  readonly showsProgress?: boolean;
  /** From the start of `Main`. */
  readonly timeLimitMs?: number;
  /** The origin's main thread, in place of the entry point. */
  readonly main?: (vm: Vm) => Steps<Result>;
}

/** The origin's view of a run that is ready for `Main`. */
export interface Run {
  readonly vm: Vm;
  readonly inspector: Inspector;
  /** Stops the other nodes, and gathers every node's report. */
  stop(): Promise<LastReport[]>;
}

/** Gets a run its nodes, and lets them go. */
export interface Launch {
  start(): Promise<Run>;
  /** Also if the run has not started. */
  close(result: Result): Promise<void>;
}

export const failure = (error: unknown, node?: number): Result => ({
  exitCode: ExitCode.cannotRun,
  text: `ilmesh: ${node ? `node ${node}: ` : ''}${describeError(error)}`,
});

export function createVm(program: Program, cluster: Cluster, finish: Finish, findStub?: ImplementationFinder): Vm {
  // Frames that are much larger in V8 than on the shadow stack can reach V8's limit first.
  const isOverflow = (error: unknown): error is RangeError =>
    error instanceof RangeError && error.message.includes('call stack');
  const crash = (error: unknown): void =>
    finish(
      isOverflow(error)
        ? { exitCode: ABORT_EXIT_CODE, text: engineOverflowText(vm.compiler, error) }
        : failure(error, cluster.self),
    );
  const vm: Vm = new Vm({
    program,
    cluster,
    findImplementation: (method) => findImplementation(method) ?? findStub?.(method),
    debug: parseDebugOptions(process.env.ILMESH_DEBUG),
    crash,
  });
  return vm;
}

/** Parks a thread for good, once it has ended the run. */
export function* halt(vm: Vm): Steps {
  yield* vm.scheduler.waitFor(new Signal(), 'block');
}
