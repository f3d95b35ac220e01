// The run report. Its names are part of the product's interface.

import type { Vm } from '../src/runtime/vm.ts';

export const REPORT_FORMAT = 1;

export interface TrafficCounts {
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
}

export const noTraffic = (): TrafficCounts => ({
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
