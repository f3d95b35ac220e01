// The run report. Its names are part of the product's interface.

import type { Vm } from '../src/runtime/vm.ts';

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

const MAX_HOTSPOTS = 20;

export function mergeHotspots(nodes: readonly NodeReport[]): Hotspots {
  const merge = (list: keyof Hotspots): Cost[] =>
    [
      ...Map.groupBy(
        nodes.flatMap(({ hotspots }) => hotspots[list]),
        ({ name }) => name,
      ),
    ]
      .map(([name, costs]) => {
        const sum = (figure: 'count' | 'bytes' | 'waitMs'): number =>
          costs.reduce((total, cost) => total + cost[figure], 0);
        return { name, count: sum('count'), bytes: sum('bytes'), waitMs: sum('waitMs') };
      })
      .sort((left, right) => right.waitMs - left.waitMs || right.bytes - left.bytes)
      .slice(0, MAX_HOTSPOTS);
  return { classes: merge('classes'), locks: merge('locks'), methods: merge('methods') };
}

export const noTraffic = (): TrafficCounts => ({
  hotspots: { classes: [], locks: [], methods: [] },
  callsServed: 0,
  objectsFetched: 0,
  objectsAllocatedForPeers: 0,
  migratedIn: 0,
  staticSingletons: [],
  messagesSent: 0,
  bytesSent: 0,
});

export function reportOf(vm: Vm, traffic: TrafficCounts): NodeReport {
  const { user, system } = process.cpuUsage();
  return {
    id: vm.cluster.self,
    pid: process.pid,
    cpuMs: Math.round((user + system) / 1000),
    threadsRun: vm.threads.threadsRun,
    tasksRun: vm.pool.itemsRun,
    methodsCompiled: vm.compiler.methodsCompiled,
    ...traffic,
    peakHeapBytes: vm.heap.peakBytes,
  };
}
