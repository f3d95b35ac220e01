// What `ilmesh run --stats` prints.

import type { Cost, KeptReason, RunReport, WorkSummary } from '../../node/report.ts';
import { printable } from './output.ts';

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
    ...costTable('class', 'transfers', hotspots.classes),
    ...costTable('lock, by its class', 'transfers', hotspots.locks),
    ...costTable('method', 'waits', hotspots.methods),
  ].join('\n\n');
}
