// Fills in the run report.

import type { Profile } from '../src/runtime/profiler.ts';
import type { Vm } from '../src/runtime/vm.ts';
import type { Cost, HotObject, Hotspots, NodeReport, TrafficCounts, WorkCounts, WorkSummary } from './report-format.ts';

export * from './report-format.ts';

/** What a node tells the origin as it stops. The profile goes to a file of its own. */
export interface LastReport extends NodeReport {
  profile?: Profile;
}

const MAX_HOTSPOTS = 20;

export function mergeHotspots(nodes: readonly NodeReport[]): Hotspots {
  const merge = (list: 'classes' | 'locks' | 'methods'): Cost[] =>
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
  return { classes: merge('classes'), locks: merge('locks'), methods: merge('methods'), objects: mergeObjects(nodes) };
}

function mergeObjects(nodes: readonly NodeReport[]): HotObject[] {
  const merged = new Map<string, HotObject>();
  for (const { name, source, use, count, waitMs } of nodes.flatMap(({ hotspots }) => hotspots.objects)) {
    const total = merged.getOrInsert(JSON.stringify([name, source, use]), { name, source, use, count: 0, waitMs: 0 });
    total.count += count;
    total.waitMs += waitMs;
  }
  return [...merged.values()].sort((left, right) => right.waitMs - left.waitMs).slice(0, MAX_HOTSPOTS);
}

export function mergeWork(nodes: readonly NodeReport[]): WorkSummary[] {
  const sum = (parts: readonly WorkCounts[], figure: 'count' | 'wallMs' | 'soloMs'): number =>
    parts.reduce((total, part) => total + part[figure], 0);
  const kinds = Map.groupBy(
    nodes.flatMap(({ work }) => work),
    ({ name }) => name,
  );
  return [...kinds]
    .sort(
      ([, left], [, right]) => sum(right, 'wallMs') - sum(left, 'wallMs') || sum(right, 'count') - sum(left, 'count'),
    )
    .map(([name, parts]) => ({
      name,
      source: parts.find(({ source }) => source)?.source,
      isLoop: parts.some(({ isLoop }) => isLoop),
      countByNode: nodes.map(({ work }) => work.find((part) => part.name === name)?.count ?? 0),
      gain: sum(parts, 'wallMs') > 0 ? sum(parts, 'soloMs') / sum(parts, 'wallMs') : undefined,
      keptBecause: parts.find(({ keptBecause }) => keptBecause)?.keptBecause,
    }));
}

export const noTraffic = (): TrafficCounts => ({
  work: [],
  hotspots: { classes: [], locks: [], methods: [], objects: [] },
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
    methodsFromCache: vm.compiler.methodsFromCache,
    ...traffic,
    peakHeapBytes: vm.heap.peakBytes,
    peakResidentBytes: process.resourceUsage().maxRSS * 1024,
  };
}

export const withProfile = (vm: Vm, report: NodeReport): LastReport => ({
  ...report,
  profile: vm.profiler?.snapshot(),
});
