// The list of runs, and the queue.

import type { RunList, RunStatus, RunSummary, Status } from '../../status.ts';
import { badge, card, empty, html, table } from './elements.ts';
import { count, counted, duration, moment } from './figures.ts';
import { standingOf } from './outcome.ts';

type Timed = Pick<RunSummary, 'startedMs' | 'endedMs'>;

export function runBadge(run: RunSummary | RunStatus): Element {
  const standing = standingOf(run);
  if (standing === 'queued') return badge(standing, `queued, no. ${run.queue?.position}`);
  return standing === 'failed' || standing === 'succeeded' ? badge(standing, `exit ${run.exitCode}`) : badge(standing);
}

export const runFacts = ({ startedMs, endedMs }: Timed, nodeCount: number, nowMs: number): string =>
  [moment(startedMs, nowMs), duration((endedMs ?? nowMs) - startedMs), counted(nodeCount, 'node')].join(' · ');

export function runsCard({ runs, matches }: RunList, chosen: string, filter: string, nowMs: number): Element {
  const entry = (run: RunSummary): Element =>
    html(
      'a',
      { href: `#${run.id}`, 'data-key': run.id, 'aria-current': run.id === chosen ? 'true' : undefined },
      html('strong', {}, run.program),
      runBadge(run),
      html('span', { class: 'quiet' }, runFacts(run, run.nodeCount, nowMs)),
    );
  const more = html('button', { 'data-key': 'more', 'data-action': 'more' }, 'Show older runs');
  return card(
    'Runs',
    matches > runs.length ? `${count(runs.length)} of ${count(matches)}` : 'live ones first',
    html('input', {
      'data-key': 'filter',
      type: 'search',
      'aria-label': 'Filter the runs',
      placeholder: 'program, id, host or "failed"',
    }),
    runs.length > 0
      ? html('nav', {}, ...runs.map(entry), matches > runs.length && more)
      : empty(filter.trim() ? 'No run matches.' : 'None yet.'),
  );
}

export function queueCard({ runs, nowMs }: Status): Element | undefined {
  const queued = runs
    .flatMap((run) => (run.queue ? { ...run, ...run.queue } : []))
    .sort((left, right) => left.position - right.position);
  if (queued.length === 0) return undefined;
  return card(
    'Queue',
    'runs that wait for cores, in the order that they get them',
    table<(typeof queued)[number]>(
      [
        { title: 'Place', kind: 'number', cell: ({ position }) => count(position) },
        { title: 'Program', kind: 'wide', cell: ({ id, program }) => html('a', { href: `#${id}` }, program) },
        { title: 'Run', cell: ({ id }) => html('code', {}, id) },
        { title: 'From', kind: 'name', cell: ({ nodes }) => html('span', {}, nodes[0].host) },
        { title: 'Cores needed', kind: 'number', cell: ({ cores }) => count(cores) },
        { title: 'Waited', kind: 'number', cell: ({ startedMs }) => duration(nowMs - startedMs) },
      ],
      queued,
      ({ id }) => id,
    ),
  );
}
