// The head's status in Prometheus's text format. The names are part of the product's interface.

import { Counter, Gauge, Registry } from 'prom-client';
import type { Route } from '../routes.ts';
import type { HostStatus, NodeStatus, RunStatus, Status } from '../status.ts';

type Labels = Record<string, string | number>;
type Series = readonly [labels: Labels, value: number];

interface Metric {
  readonly help: string;
  series(status: Status): readonly Series[];
}

const HOST_STATES: readonly HostStatus['state'][] = ['ready', 'draining', 'unreachable'];
const LIVE_STATES: readonly RunStatus['state'][] = ['waiting', 'running'];

const single = (help: string, value: (status: Status) => number): Metric => ({
  help,
  series: (status) => [[{}, value(status)]],
});

const byState = (states: readonly string[], items: readonly { state: string }[]): Series[] =>
  states.map((state) => [{ state }, items.filter((item) => item.state === state).length]);

const ofHosts = (help: string, value: (host: HostStatus) => number): Metric => ({
  help,
  series: ({ hosts }) => hosts.map((host) => [{ host: host.name, host_id: host.id }, value(host)]),
});

/** Only live runs have series, so that their number does not grow with the cluster's history. */
const ofNodes = (help: string, figures: (node: NodeStatus) => readonly Series[]): Metric => ({
  help,
  series: ({ runs }) =>
    runs
      .filter(({ state }) => state !== 'ended')
      .flatMap(({ id: run, program, nodes }) =>
        nodes.flatMap((node) =>
          figures(node).map(
            ([labels, value]): Series => [{ run, program, node: node.id, host: node.host, ...labels }, value],
          ),
        ),
      ),
});

const ofEachNode = (help: string, value: (node: NodeStatus) => number): Metric =>
  ofNodes(help, (node) => [[{}, value(node)]]);

const latest = ({ state, samples }: NodeStatus, figure: 'runnable' | 'heapBytes'): number =>
  state === 'running' || state === 'draining' ? (samples.at(-1)?.[figure] ?? 0) : 0;

/** A name that ends in `_total` is a counter. */
const METRICS: Readonly<Record<string, Metric>> = {
  ilmesh_head_info: {
    help: "The head's version and store.",
    series: ({ head: { version, store } }) => [[{ version, store }, 1]],
  },
  ilmesh_head_start_time_seconds: single('When the head started, since 1970.', ({ head }) => head.startedMs / 1000),
  ilmesh_head_resident_memory_bytes: single("The memory of the head's process.", () => process.memoryUsage.rss()),
  ilmesh_hosts: { help: 'Hosts, by state.', series: ({ hosts }) => byState(HOST_STATES, hosts) },
  ilmesh_host_cores: ofHosts('The cores that a host offers.', ({ cores }) => cores),
  ilmesh_host_nodes: ofHosts("A host's node processes, over all runs.", ({ nodeCount }) => nodeCount),
  ilmesh_runs: { help: 'Live runs, by state.', series: ({ runs }) => byState(LIVE_STATES, runs) },
  ilmesh_runs_queued: single(
    'Waiting runs that are queued for cores.',
    ({ runs }) => runs.filter(({ queue }) => queue).length,
  ),
  ilmesh_runs_started_total: single('Runs that have started.', ({ head }) => head.runsStarted),
  ilmesh_runs_ended_total: single('Runs that have ended.', ({ head }) => head.runsEnded),
  ilmesh_runs_failed_total: single('Runs that have failed.', ({ head }) => head.runsFailed),
  ilmesh_runs_cancelled_total: single('Runs that were cancelled.', ({ head }) => head.runsCancelled),
  ilmesh_node_cpu_seconds_total: ofEachNode("A node's processor time.", ({ cpuMs }) => cpuMs / 1000),
  ilmesh_node_threads_total: ofEachNode('Threads that have run on a node.', ({ threadsRun }) => threadsRun),
  ilmesh_node_tasks_total: ofEachNode('Work items that have run on a node.', ({ tasksRun }) => tasksRun),
  ilmesh_node_runnable: ofEachNode('Threads and work items that are ready to run.', (node) => latest(node, 'runnable')),
  ilmesh_node_heap_bytes: ofEachNode("The size of a node's managed heap.", (node) => latest(node, 'heapBytes')),
  ilmesh_node_sent_messages_total: ofNodes('Messages from a node to another.', ({ traffic }) =>
    traffic.map(({ to, messages }) => [{ to }, messages]),
  ),
  ilmesh_node_sent_bytes_total: ofNodes('Bytes from a node to another.', ({ traffic }) =>
    traffic.map(({ to, bytes }) => [{ to }, bytes]),
  ),
};

function registryOf(status: Status): Registry {
  const registry = new Registry();
  for (const [name, metric] of Object.entries(METRICS)) {
    const series = metric.series(status);
    if (series.length === 0) continue;
    const options = { name, help: metric.help, labelNames: Object.keys(series[0][0]), registers: [registry] };
    const made = name.endsWith('_total') ? new Counter(options) : new Gauge(options);
    for (const [labels, value] of series) made.inc(labels, value);
  }
  return registry;
}

export const metricsRoute =
  (status: () => Status): Route =>
  async (_, response) => {
    const registry = registryOf(status());
    const text = await registry.metrics();
    response.writeHead(200, { 'content-type': registry.contentType }).end(text);
  };
