// The whole cluster: its totals, its hosts and the list of runs.

import type { HostStatus, RunStatus, Status } from '../../status.ts';
import { badge, card, empty, html, table } from './elements.ts';
import { count, counted, duration, moment } from './figures.ts';

export const runBadge = ({ state, exitCode }: RunStatus): Element =>
  state === 'ended' ? badge(exitCode === 0 ? 'ended' : 'failed', `exit ${exitCode ?? '?'}`) : badge(state);

export const runSummary = ({ nodes, startedMs, endedMs }: RunStatus, nowMs: number): string =>
  [moment(startedMs, nowMs), duration((endedMs ?? nowMs) - startedMs), counted(nodes.length, 'node')].join(' · ');

export function totals({ head, hosts, runs }: Status): Element {
  const tile = (label: string, value: number, note: string): Element =>
    html(
      'div',
      { class: 'card' },
      html('dt', {}, label),
      html('dd', {}, count(value), html('span', { class: 'quiet' }, note)),
    );
  const ready = hosts.filter(({ state }) => state === 'ready');
  const inState = (wanted: RunStatus['state']): number => runs.filter(({ state }) => state === wanted).length;
  const nodeCount = hosts.reduce((sum, host) => sum + host.nodeCount, 0);
  return html(
    'dl',
    { class: 'totals' },
    tile('Hosts ready', ready.length, `of ${count(hosts.length)}`),
    tile(
      'Cores',
      ready.reduce((sum, { cores }) => sum + cores, 0),
      `running ${counted(nodeCount, 'node')}`,
    ),
    tile('Runs under way', inState('running'), `${count(inState('waiting'))} waiting`),
    tile('Runs ended', head.runsEnded, `${count(head.runsFailed)} failed`),
  );
}

export function hostsCard({ hosts, nowMs }: Status): Element {
  const join = `ilmesh node --head ${location.origin.replace(/^http/, 'ws')}`;
  if (hosts.length === 0) return card('Hosts', '', empty('No host has joined. On each, run ', html('code', {}, join)));
  const labelsOf = ({ labels }: HostStatus): Element =>
    html(
      'span',
      { class: 'labels' },
      ...Object.entries(labels).map(([key, value]) => html('code', {}, `${key}=${value}`)),
    );
  return card(
    'Hosts',
    '',
    table<HostStatus>(
      [
        { title: 'Name', kind: 'name', cell: ({ name }) => name },
        { title: 'State', cell: ({ state }) => badge(state) },
        { title: 'Address', cell: ({ address }) => address },
        { title: 'Labels', kind: 'wide', cell: labelsOf },
        { title: 'Cores', kind: 'number', cell: ({ cores }) => count(cores) },
        { title: 'Nodes', kind: 'number', cell: ({ nodeCount }) => count(nodeCount) },
        { title: 'Joined', kind: 'number', cell: ({ joinedMs }) => `${duration(nowMs - joinedMs)} ago` },
      ],
      hosts,
    ),
  );
}

export function runsCard({ runs, nowMs }: Status, chosen: RunStatus | undefined): Element {
  const entry = (run: RunStatus): Element =>
    html(
      'a',
      { href: `#${run.id}`, 'aria-current': run === chosen ? 'true' : undefined },
      html('strong', {}, run.program),
      runBadge(run),
      html('span', { class: 'quiet' }, runSummary(run, nowMs)),
    );
  return card('Runs', 'newest first', runs.length > 0 ? html('nav', {}, ...runs.map(entry)) : empty('None yet.'));
}
