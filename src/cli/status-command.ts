import { standingOf } from '../../head/dashboard/page/outcome.ts';
import type { RunStatus, Status } from '../../head/status.ts';
import { formatLoop } from '../../node/inspection/progress-display.ts';
import { printable } from '../protocol/printable.ts';
import { accessOf, type HeadFlags } from './head-options.ts';
import { fetchStatus } from './head-requests.ts';
import { printLine } from './output.ts';

const PAST_RUNS_SHOWN = 10;

function table(header: readonly string[], rows: readonly (readonly (string | number)[])[]): string {
  const cells = [header, ...rows].map((row) => row.map((cell) => printable(`${cell}`)));
  const widths = header.map((_, column) => Math.max(...cells.map((row) => row[column].length)));
  const line = (row: string[]): string => row.map((cell, column) => cell.padEnd(widths[column])).join('  ');
  return cells.map((row) => line(row).trimEnd()).join('\n');
}

function stateOf(run: RunStatus): string {
  const standing = standingOf(run);
  return standing === 'succeeded' || standing === 'failed' ? run.state : standing;
}

/** What the tables have no column for, a line each. */
function notesOn({ hosts, runs }: Status): string[] {
  const queued = runs.flatMap(({ id, queue }) => (queue ? { id, ...queue } : []));
  return [
    ...hosts.flatMap(({ name, trouble }) => (trouble ? printable(`host ${name}: ${trouble}`) : [])),
    ...queued
      .sort((left, right) => left.position - right.position)
      .map(({ id, position, cores }) => `run ${id}: number ${position} in the queue, cores needed: ${cores}`),
    ...runs.flatMap(({ id, loops = [] }) => loops.map((loop) => `run ${id}: ${formatLoop(loop)}`)),
  ];
}

function formatStatus(status: Status): string {
  const { hosts, runs, nowMs } = status;
  const hostRows = hosts.map(({ name, address, state, cores, nodeCount, labels }) => {
    const pairs = Object.entries(labels).map((pair) => pair.join('='));
    return [name, address, state, cores, nodeCount, pairs.join(' ')];
  });
  const shown = runs.filter((run, index) => run.state !== 'ended' || index < PAST_RUNS_SHOWN);
  const runRows = shown.map((run) => {
    const { id, program, nodes, startedMs, endedMs = nowMs, exitCode, failure, error } = run;
    const started = new Date(startedMs).toISOString().replace(/\.\d+/, '');
    const seconds = ((endedMs - startedMs) / 1000).toFixed(1);
    return [
      id,
      program,
      stateOf(run),
      nodes.length,
      started,
      seconds,
      exitCode ?? '',
      failure ?? error?.split('\n')[0] ?? '',
    ];
  });
  return [
    hosts.length > 0 ? table(['host', 'address', 'state', 'cores', 'nodes', 'labels'], hostRows) : 'No hosts.',
    runs.length > 0
      ? table(['run', 'program', 'state', 'nodes', 'started', 'seconds', 'exit', 'failure'], runRows)
      : 'No runs.',
    notesOn(status).join('\n'),
  ]
    .filter(Boolean)
    .join('\n\n');
}

/** Returns the exit code. */
export async function statusCommand(flags: HeadFlags & { readonly json?: boolean }): Promise<number> {
  const status = await fetchStatus(accessOf(flags));
  printLine(flags.json ? JSON.stringify(status, undefined, 2) : formatStatus(status));
  return 0;
}
