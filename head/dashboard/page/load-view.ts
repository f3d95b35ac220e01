// A run's nodes, each with its load over the run's life.

import type { NodeStatus, RunStatus } from '../../status.ts';
import { badge, card, html, svg, table } from './elements.ts';
import { bytes, count, duration, percent } from './figures.ts';

/** The chart's own units. It is stretched to its cell. */
const WIDTH = 1000;
const HEIGHT = 100;

/** A sample covers the time since the one before, so the line is made of steps. The top is one whole core. */
function chart({ id, samples }: NodeStatus, startMs: number, spanMs: number): Element {
  const x = (ms: number): string => (WIDTH * Math.min(Math.max((ms - startMs) / spanMs, 0), 1)).toFixed(1);
  const y = (cpu: number): string => (HEIGHT * (1 - Math.min(cpu, 1))).toFixed(1);
  const [first, second] = samples;
  const frame = { class: 'chart', viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: 'none', role: 'img' };
  if (!first) return svg('svg', frame, svg('title', {}, `Node ${id} has sent no figures`));
  const left = x(first.atMs - (second ? second.atMs - first.atMs : 1000));
  const line = `M${left} ${y(first.cpu)}${samples.map(({ atMs, cpu }) => `V${y(cpu)}H${x(atMs)}`).join('')}`;
  const mean = samples.reduce((sum, { cpu }) => sum + cpu, 0) / samples.length;
  return svg(
    'svg',
    frame,
    svg('title', {}, `Node ${id} used ${percent(mean)} of a core on average`),
    svg('path', { class: 'area', d: `${line}V${HEIGHT}H${left}Z` }),
    svg('path', { class: 'line', d: line }),
  );
}

export function loadCard({ nodes, startedMs, endedMs }: RunStatus, nowMs: number): Element {
  const spanMs = Math.max((endedMs ?? nowMs) - startedMs, 1);
  const axis = html(
    'span',
    { class: 'axis' },
    ...['0', duration(spanMs / 2), duration(spanMs)].map((text) => html('span', {}, text)),
  );
  const runnable = ({ state, samples }: NodeStatus): string =>
    state === 'running' || state === 'draining' ? count(samples.at(-1)?.runnable ?? 0) : '–';
  return card(
    'Load',
    "each node's use of one core, over the run",
    table<NodeStatus>(
      [
        { title: 'Node', kind: 'number', cell: ({ id }) => `${id}` },
        { title: 'Host', kind: 'name', cell: ({ host, pid }) => html('span', { title: `pid ${pid}` }, host) },
        { title: 'State', cell: ({ state }) => badge(state) },
        { title: axis, kind: 'wide', cell: (node) => chart(node, startedMs, spanMs) },
        { title: 'CPU', kind: 'number', cell: ({ cpuMs }) => duration(cpuMs) },
        { title: 'Heap', kind: 'number', cell: ({ samples }) => bytes(samples.at(-1)?.heapBytes ?? 0) },
        { title: 'Ready', kind: 'number', cell: runnable },
        { title: 'Threads', kind: 'number', cell: ({ threadsRun }) => count(threadsRun) },
        { title: 'Tasks', kind: 'number', cell: ({ tasksRun }) => count(tasksRun) },
      ],
      nodes,
    ),
  );
}
