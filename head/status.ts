// What the head serves at /status, and `ilmesh status --json` prints. Its names are part of the product's interface.
//
// Times are milliseconds since 1970, by the head's clock. Every string comes from a user or a user's program.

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
  readonly startedMs: number;
  readonly store: 'memory' | 'redis';
  /** Since this head started. */
  readonly runsStarted: number;
  readonly runsEnded: number;
  /** Those that ended with a code other than 0. */
  readonly runsFailed: number;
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
  /** Its node processes, over all runs. */
  readonly nodeCount: number;
}

export interface RunStatus {
  readonly id: string;
  /** The file name of its assembly. */
  readonly program: string;
  readonly state: 'waiting' | 'running' | 'ended';
  readonly startedMs: number;
  readonly endedMs?: number;
  readonly exitCode?: number;
  /** Why ilmesh could not finish it. */
  readonly failure?: string;
  readonly nodes: readonly NodeStatus[];
  /** The classes that caused the most waiting and traffic so far, over all nodes, worst first. */
  readonly hotClasses: readonly HotClass[];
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
  /** `left` is after a drain, and `lost` after a fault. */
  readonly state: 'starting' | 'running' | 'draining' | 'left' | 'lost' | 'ended';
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
