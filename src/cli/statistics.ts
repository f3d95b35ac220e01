// What `ilmesh run --stats` prints.

import type { Cost, HotObject, KeptReason, RunReport, SharedUse, WorkSummary } from '../../node/report.ts';
import { printable } from '../protocol/printable.ts';

const ROWS_SHOWN = 8;

const megabytes = (bytes: number): string => (bytes / 1e6).toFixed(1);

/** The last column is left as it is; the others are aligned right. */
function table(rows: readonly (readonly (string | number)[])[]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => `${row[column]}`.length)));
  return rows
    .map((row) =>
      row.map((cell, column) => (column === row.length - 1 ? cell : `${cell}`.padStart(widths[column]))).join('  '),
    )
    .join('\n');
}

function costTable(title: string, countName: string, costs: readonly Cost[]): string[] {
  const rows = costs
    .slice(0, ROWS_SHOWN)
    .map(({ name, count, bytes, waitMs }) => [waitMs.toFixed(0), count, megabytes(bytes), printable(name)]);
  return rows.length === 0 ? [] : [table([['wait ms', countName, 'MB', title], ...rows])];
}

const WHY_KEPT: Record<KeptReason, string> = {
  short: 'too short to repay a trip to another node',
  synchronisation: 'it waited for other nodes more than it computed',
  data: 'moving its data took longer than spreading it saved',
};

function workTable(work: readonly WorkSummary[]): string[] {
  const rows = work
    .slice(0, ROWS_SHOWN)
    .map(({ name, source, isLoop, countByNode, gain, keptBecause }) => [
      isLoop ? 'loop' : 'tasks',
      countByNode.join(' '),
      gain?.toFixed(2) ?? '',
      printable(source ? `${source} ${name}` : name) + (keptBecause ? ` (kept at home: ${WHY_KEPT[keptBecause]})` : ''),
    ]);
  return rows.length === 0 ? [] : [table([['work', 'by node', 'gain', 'body'], ...rows])];
}

const REMEDIES: Record<SharedUse, string> = {
  lock: 'let each task or thread gather its own results, and take the lock once to merge them',
  atomic: 'count in a local variable, and add to the shared one once for many items',
  data: 'another node keeps changing it; give each task its own, or read it less often',
  queue: 'put many items into one entry or one line',
};

function objectTable(objects: readonly HotObject[]): string[] {
  const shown = objects.slice(0, ROWS_SHOWN);
  if (shown.length === 0) return [];
  const rows = shown.map(({ name, source, use, count, waitMs }) => [
    waitMs.toFixed(0),
    count,
    use,
    printable(`${name} at ${source}`),
  ]);
  const remedies = [...new Set(shown.map(({ use }) => use))].map((use) => `  ${use}: ${REMEDIES[use]}`);
  return [[table([['wait ms', 'waits', 'use', 'shared object'], ...rows]), ...remedies].join('\n')];
}

function nativeTable(nodes: RunReport['nodes']): string[] {
  const rows = [
    ...Map.groupBy(
      nodes.flatMap((node) => node.nativeCallsSent ?? []),
      ({ name }) => name,
    ),
  ]
    .map(([name, parts]) => {
      const sum = (figure: 'count' | 'waitMs'): number => parts.reduce((total, part) => total + part[figure], 0);
      return [Math.round(sum('waitMs')), sum('count'), printable(name)] as const;
    })
    .sort(([left], [right]) => right - left);
  return rows.length === 0
    ? []
    : [table([['wait ms', 'calls', 'native call, sent to the origin'], ...rows.slice(0, ROWS_SHOWN)])];
}

export function formatStatistics({ nodes, hotspots, work, wallMs }: RunReport): string {
  const header = [
    'node',
    'cpu ms',
    'threads',
    'tasks',
    'calls',
    'fetched',
    'moved in',
    'messages',
    'MB sent',
    'peak heap MB',
  ];
  const rows = nodes.map((node) => [
    node.id,
    node.cpuMs,
    node.threadsRun,
    node.tasksRun,
    node.callsServed,
    node.objectsFetched,
    node.migratedIn,
    node.messagesSent,
    megabytes(node.bytesSent),
    megabytes(node.peakHeapBytes),
  ]);
  return [
    `ilmesh: ${wallMs} ms\n${table([header, ...rows])}`,
    ...workTable(work),
    ...objectTable(hotspots.objects),
    ...nativeTable(nodes),
    ...costTable('class', 'transfers', hotspots.classes),
    ...costTable('lock, by its class', 'transfers', hotspots.locks),
    ...costTable('method', 'waits', hotspots.methods),
  ].join('\n\n');
}
