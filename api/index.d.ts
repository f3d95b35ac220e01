/// <reference lib="esnext.disposable" />

import type { RunReport } from '../node/report-format.js';

export type { ClusterView, NodeView, Partitioner } from '../partitioners/partitioner.js';
export type { RunReport };

/** A writable stream, or anything else with its `write`. It is not ended. */
interface Output {
  write(chunk: Uint8Array): unknown;
}

/** The flags of `ilmesh run`, and the setting of its process. */
export interface LoadOptions {
  /** How many nodes. The default is the command's. */
  nodes?: number;
  /** A built-in name, or the path of a module. */
  partitioner?: string;
  framework?: string;
  /** A file to write the report to as well. */
  report?: string;
  /** A file to write a CPU profile to. */
  profile?: string;
  stats?: boolean;
  /** Shows the progress of long parallel loops on standard error. */
  progress?: boolean;
  /** How many seconds the program may run. It then ends with code 124, after its threads have been listed. */
  timeLimit?: number;
  /** Substitutes for assemblies or classes, by the names that the program was compiled against. */
  link?: Record<string, string>;
  /** The most that each node's heap may take, such as `'8G'`. */
  maxHeap?: string | number;
  /** Milliseconds of simulated distance between nodes. */
  linkDelay?: number;
  /** The address of a standing cluster's head. */
  head?: string;
  /** How many seconds to wait for the cluster to have enough nodes. */
  wait?: number;
  /** How many seconds a node or the head may be silent. */
  linkTimeout?: number;
  token?: string;
  tokenFile?: string;
  tlsCa?: string;

  /** The program's working directory. Relative paths, the assembly's too, start there. */
  cwd?: string;
  /** Changes to this process's environment. `undefined` removes a variable. */
  env?: Record<string, string | undefined>;
  /** Text, bytes or a readable stream. The default is no input. */
  stdin?: string | Uint8Array | AsyncIterable<string | Uint8Array>;
  /** The default is this process's own. */
  stdout?: Output;
  stderr?: Output;
  /** Ends the run. What is under way rejects with the signal's reason. */
  signal?: AbortSignal;
}

export interface RunOptions extends LoadOptions {
  /** The program's arguments. */
  args?: readonly string[];
}

/** Takes the methods as .NET declares them, and makes each return a promise. */
type Promised<Methods> = {
  readonly [Name in keyof Methods]: Methods[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : never;
};

/** An assembly that is open in a run of its own. */
export interface Library extends AsyncDisposable {
  /** Calls a public static method: `Space.Class.Method`, or one overload, `Space.Class.Method(Int64, String)`. */
  call<Result = unknown>(method: string, ...args: unknown[]): Promise<Result>;
  /** The public static methods of a class, as functions. */
  type<Methods = Record<string, (...args: unknown[]) => unknown>>(name: string): Promised<Methods>;
  /** Waits for the calls that are under way, and ends the run. */
  close(): Promise<RunReport>;
}

/** Runs a program to its end, whatever its exit code. It rejects if ilmesh cannot load, start or finish the run. */
export function run(assembly: string | URL, options?: RunOptions): Promise<RunReport>;

/** Opens an assembly, so that its public static methods can be called. */
export function load(assembly: string | URL, options?: LoadOptions): Promise<Library>;
