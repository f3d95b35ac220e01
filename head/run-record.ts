// What the head remembers of a run, as plain data, and how that looks in the status.

import type { ProcessEnd, Sample } from '../src/protocol/head-messages.ts';
import type { HotClass, LoadSample, NodeStatus, RunStatus } from './status.ts';

const FIRST_INTERVAL_MS = 1000;
const MAX_SAMPLES = 120;
const MAX_HOT_CLASSES = 10;

export interface NodeRecord {
  readonly id: number;
  readonly host: string;
  readonly hostId?: string;
  readonly labels: Record<string, string>;
  pid: number;
  url: string;
  state: Exclude<NodeStatus['state'], 'unreachable'>;
  end?: ProcessEnd;
  latest?: Sample;
  samples: LoadSample[];
  /** When the last of `samples` was taken, the node's processor time then, and how long until the next. */
  sampling: { readonly atMs: number; readonly cpuMs: number; readonly intervalMs: number };
}

export interface RunRecord {
  readonly id: string;
  readonly program: string;
  readonly startedMs: number;
  readonly secretDigest: string;
  readonly nodeCount?: number;
  readonly timeoutMs: number;
  /** By id. */
  readonly nodes: NodeRecord[];
}

export const newNodeRecord = (node: Pick<NodeRecord, 'id' | 'host' | 'hostId' | 'labels' | 'pid'>): NodeRecord => ({
  ...node,
  url: '',
  state: 'starting',
  samples: [],
  sampling: { atMs: Date.now(), cpuMs: 0, intervalMs: FIRST_INTERVAL_MS },
});

export const isActive = ({ end, state }: NodeRecord): boolean => !end && state !== 'left' && state !== 'lost';

/** Each pair becomes one, which covers the time of both. */
const halve = (samples: readonly LoadSample[]): LoadSample[] =>
  samples.flatMap((sample, index) =>
    index % 2 === 0 ? [] : { ...sample, cpu: (samples[index - 1].cpu + sample.cpu) / 2 },
  );

export function addSample(node: NodeRecord, sample: Sample, atMs: number): void {
  const { cpuMs, runnable, heapBytes } = sample;
  const elapsedMs = atMs - node.sampling.atMs;
  let { intervalMs } = node.sampling;
  node.latest = sample;
  if (elapsedMs < intervalMs - FIRST_INTERVAL_MS / 2) return;
  const cpu = Math.round((100 * Math.max(0, cpuMs - node.sampling.cpuMs)) / elapsedMs) / 100;
  if (node.samples.push({ atMs, cpu, runnable, heapBytes }) >= MAX_SAMPLES) {
    node.samples = halve(node.samples);
    intervalMs *= 2;
  }
  node.sampling = { atMs, cpuMs, intervalMs };
}

function hotClassesOf(nodes: readonly NodeRecord[]): HotClass[] {
  const sums = new Map<string, HotClass>();
  for (const { name, count, bytes, waitMs } of nodes.flatMap(({ latest }) => latest?.hotClasses ?? [])) {
    const sum = sums.get(name) ?? { count: 0, bytes: 0, waitMs: 0 };
    sums.set(name, { name, count: sum.count + count, bytes: sum.bytes + bytes, waitMs: sum.waitMs + waitMs });
  }
  return [...sums.values()]
    .sort((left, right) => right.waitMs - left.waitMs || right.bytes - left.bytes)
    .slice(0, MAX_HOT_CLASSES);
}

function statusOfNode({ id, host, hostId, pid, state, samples, latest }: NodeRecord): NodeStatus {
  const { cpuMs = 0, threadsRun = 0, tasksRun = 0, traffic = [] } = latest ?? {};
  return { id, host, hostId, pid, state, samples, cpuMs, threadsRun, tasksRun, traffic };
}

export const statusOfRun = ({ id, program, startedMs, nodes }: RunRecord): RunStatus => ({
  id,
  program,
  state: nodes[0].state === 'starting' ? 'waiting' : 'running',
  startedMs,
  nodes: nodes.map(statusOfNode),
  hotClasses: hotClassesOf(nodes),
});
