// The run report. Its names are part of the product's interface. Users' compilers read this file, so it imports nothing.

export const REPORT_FORMAT = 1;

/** `count` is transfers for a class or lock, and waits for a method. */
export interface Cost {
  name: string;
  count: number;
  bytes: number;
  waitMs: number;
}

/** How threads used an object: they took its `lock`, ran an `atomic` on it, read `data` that had changed, or called a `queue`. */
export type SharedUse = 'lock' | 'atomic' | 'data' | 'queue';

/** One place in the program that keeps waiting for another node. The figures are estimated from a sample of the waits. */
export interface HotObject {
  /** The field or captured variable that holds the object, or else its class. */
  name: string;
  /** The file and line, or the method if the program has no symbols. */
  source: string;
  use: SharedUse;
  count: number;
  waitMs: number;
}

/** What caused the most remote traffic and waiting, worst first. Locks are grouped by the class of their object. */
export interface Hotspots {
  classes: Cost[];
  locks: Cost[];
  methods: Cost[];
  objects: HotObject[];
}

/**
 * Why work ran where it was started: it is too `short` to repay its trip, it spent more on `synchronisation` with other
 * nodes than on computing, or moving its `data` took longer than spreading it saved.
 */
export type KeptReason = 'short' | 'synchronisation' | 'data';

/** One node's part in a parallel loop, or in all the tasks that have one body. */
export interface WorkCounts {
  /** The body's method. */
  name: string;
  /** Its file and line, if the program has symbols. */
  source?: string;
  isLoop: boolean;
  /** Iterations or tasks. */
  count: number;
  /** How often this node called the loop, how long that took, and an estimate of how long it would have on one node. */
  runs: number;
  wallMs: number;
  soloMs: number;
  keptBecause?: KeptReason;
}

/** A parallel loop, or all the tasks that have one body. */
export interface WorkSummary {
  name: string;
  source?: string;
  isLoop: boolean;
  /** Iterations or tasks, for each of the report's `nodes`. */
  countByNode: number[];
  /** How many times sooner a loop finished than it would have on one node, by estimate. */
  gain?: number;
  /** Set if it was kept at home for some of the time. */
  keptBecause?: KeptReason;
}

/** Calls of one native function, or of a method that makes pointers for some, that a node sent to the origin. */
export interface NativeCallCount {
  name: string;
  count: number;
  waitMs: number;
}

export interface TrafficCounts {
  /** Absent if there were none. */
  nativeCallsSent?: NativeCallCount[];
  work: WorkCounts[];
  hotspots: Hotspots;
  callsServed: number;
  objectsFetched: number;
  objectsAllocatedForPeers: number;
  migratedIn: number;
  staticSingletons: string[];
  messagesSent: number;
  bytesSent: number;
}

export interface NodeReport extends TrafficCounts {
  id: number;
  pid: number;
  cpuMs: number;
  threadsRun: number;
  tasksRun: number;
  methodsCompiled: number;
  methodsFromCache: number;
  peakHeapBytes: number;
  /** Of the node's whole process. */
  peakResidentBytes: number;
}

export interface RunReport {
  format: typeof REPORT_FORMAT;
  exitCode: number;
  wallMs: number;
  /** A node that died, or did not answer as the run ended, is left out. */
  nodes: NodeReport[];
  /** Summed over the nodes. */
  hotspots: Hotspots;
  /** The longest first. It is empty on one node. */
  work: WorkSummary[];
}
