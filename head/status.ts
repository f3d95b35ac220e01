// What the head serves at /status, and `ilmesh status --json` prints. Its names are part of the product's interface.
//
// Times are milliseconds since 1970, by the head's clock. Every string comes from a user or a user's program.

import type { LoopProgress } from '../src/protocol/inspection.ts';

export const STATUS_FORMAT = 1;

export interface Status {
  readonly format: typeof STATUS_FORMAT;
  readonly nowMs: number;
  readonly head: HeadStatus;
  readonly hosts: readonly HostStatus[];
  /** Newest first: every live run, and the latest hundred that have ended. */
  readonly runs: readonly RunStatus[];
}

export interface HeadStatus {
  readonly version: string;
  /** The digest of its sources, which hosts and runs must share. */
  readonly code: string;
  readonly startedMs: number;
  readonly store: 'memory' | 'redis';
  readonly hasToken: boolean;
  /** Since this head started. */
  readonly runsStarted: number;
  readonly runsEnded: number;
  readonly runsFailed: number;
  readonly runsCancelled: number;
  /** The ended runs that it has a record of, those of earlier heads included. */
  readonly history: Readonly<Record<Outcome, number>>;
}

export interface HostStatus {
  /** New each time that its agent starts. */
  readonly id: string;
  readonly name: string;
  /** Where other hosts reach it. */
  readonly address: string;
  readonly cores: number;
  readonly labels: Readonly<Record<string, string>>;
  /** An unreachable host is forgotten after a minute. */
  readonly state: 'ready' | 'draining' | 'unreachable';
  readonly joinedMs: number;
  /** Its node processes, over all runs. On an unreachable host only those that still answer count. */
  readonly nodeCount: number;
  /** Why its last node did not start, until one does. */
  readonly trouble?: string;
}

/** A run is cancelled by `ilmesh cancel`, Ctrl-C, `SIGTERM` or `SIGHUP`. It fails with any other code but 0. */
export type Outcome = 'succeeded' | 'failed' | 'cancelled';

export interface RunStatus {
  readonly id: string;
  /** The file name of its assembly. */
  readonly program: string;
  readonly state: 'waiting' | 'running' | 'ended';
  readonly startedMs: number;
  readonly endedMs?: number;
  /** While it waits for cores that other runs have: its place from 1, and how many it needs to begin. */
  readonly queue?: { readonly position: number; readonly cores: number };
  readonly exitCode?: number;
  /** The runs that version 0.1 stored have none. */
  readonly outcome?: Outcome;
  /** Why ilmesh could not finish it. */
  readonly failure?: string;
  /** What the runtime printed as the program ended: an unhandled exception, say, or the threads at a time limit. */
  readonly error?: string;
  /** The last lines of the program's standard error, if it has failed. */
  readonly stderr?: string;
  /** While it runs: the parallel loops that have lasted two seconds, the oldest first. */
  readonly loops?: readonly LoopProgress[];
  readonly nodes: readonly NodeStatus[];
  /** The classes that caused the most waiting and traffic so far, over all nodes, worst first. */
  readonly hotClasses: readonly HotClass[];
}

/** A row of the list of runs. */
export interface RunSummary
  extends Pick<RunStatus, 'id' | 'program' | 'state' | 'startedMs' | 'endedMs' | 'queue' | 'exitCode' | 'outcome'> {
  /** Its origin's. */
  readonly host: string;
  readonly nodeCount: number;
}

/** What the head serves at /runs. */
export interface RunList {
  /** Live runs first, and then the newest first. */
  readonly runs: readonly RunSummary[];
  /** How many match the filter. */
  readonly matches: number;
}

export interface NodeStatus {
  /** The origin is 0. */
  readonly id: number;
  /** The name of its host. */
  readonly host: string;
  /** The origin has none. */
  readonly hostId?: string;
  /** 0 until its process has started. */
  readonly pid: number;
  /** `left` is after a drain, and `lost` after a fault. An `unreachable` node is silent, and may come back. */
  readonly state: 'starting' | 'running' | 'draining' | 'unreachable' | 'left' | 'lost' | 'ended';
  /** Oldest first, over the node's whole life. There is one a second, and fewer once there would be more than 120. */
  readonly samples: readonly LoadSample[];
  /** These count from its start. */
  readonly cpuMs: number;
  readonly threadsRun: number;
  readonly tasksRun: number;
  readonly traffic: readonly Traffic[];
}

export interface LoadSample {
  readonly atMs: number;
  /** The cores that the process kept busy since the sample before: 1 is all of one. */
  readonly cpu: number;
  /** Threads and work items that are ready to run. */
  readonly runnable: number;
  readonly heapBytes: number;
}

/** What a node has sent to one other. */
export interface Traffic {
  readonly to: number;
  readonly messages: number;
  readonly bytes: number;
}

export interface HotClass {
  readonly name: string;
  /** Transfers. */
  readonly count: number;
  readonly bytes: number;
  readonly waitMs: number;
}
