// The run report. Its names are part of the product's interface. Users' compilers read this file, so it imports nothing.

export const REPORT_FORMAT = 1;

/** `count` is transfers for a class or lock, and waits for a method. */
export interface Cost {
  name: string;
  count: number;
  bytes: number;
  waitMs: number;
}

/** What caused the most remote traffic and waiting, worst first. Locks are grouped by the class of their object. */
export interface Hotspots {
  classes: Cost[];
  locks: Cost[];
  methods: Cost[];
}

export interface TrafficCounts {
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
}

export interface RunReport {
  format: typeof REPORT_FORMAT;
  exitCode: number;
  wallMs: number;
  /** A node that died, or did not answer as the run ended, is left out. */
  nodes: NodeReport[];
  /** Summed over the nodes. */
  hotspots: Hotspots;
}
