// The whole cluster: its totals, its hosts, and how to begin with it.

import type { HeadStatus, HostStatus, Status } from '../../status.ts';
import { badge, card, empty, html, table } from './elements.ts';
import { count, counted, duration } from './figures.ts';
import { headUrl } from './head-api.ts';
import { type Standing, standingOf } from './outcome.ts';

const command = ({ hasToken }: HeadStatus, words: string): Element =>
  html('code', { class: 'command' }, `${hasToken ? 'ILMESH_TOKEN=… ' : ''}ilmesh ${words}`);

export const runAdvice = ({ head }: Status): Element =>
  empty('Start a run with', command(head, `run App.dll --head ${headUrl()}`));

function joinAdvice(head: HeadStatus): Element {
  if (!head.hasToken)
    return empty(
      'No host has joined. On this machine, run',
      command(head, `node --head ${headUrl()}`),
      'For other machines, the head and each host need ILMESH_TOKEN and --listen.',
    );
  const isLocal = /^(localhost|127\.|\[::1\])/.test(location.hostname);
  return empty(
    "No host has joined. On each, run this with the head's token:",
    command(head, `node --head ${headUrl()} --listen 0.0.0.0`),
    isLocal && `On another machine, put the head's host name in place of ${location.hostname}.`,
  );
}

export function totals({ head, hosts, runs }: Status): Element {
  const tile = (label: string, value: number, note: string): Element =>
    html(
      'div',
      { class: 'card' },
      html('dt', {}, label),
      html('dd', {}, count(value), html('span', { class: 'quiet' }, note)),
    );
  const ready = hosts.filter(({ state }) => state === 'ready');
  const inState = (wanted: Standing): number => runs.filter((run) => standingOf(run) === wanted).length;
  const { succeeded, failed, cancelled } = head.history;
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
    tile(
      'Runs under way',
      inState('running'),
      `${count(inState('queued'))} queued, ${count(inState('waiting'))} waiting`,
    ),
    tile('Runs ended', succeeded + failed + cancelled, `${count(failed)} failed, ${count(cancelled)} cancelled`),
  );
}

export function hostsCard({ head, hosts, nowMs }: Status): Element {
  if (hosts.length === 0) return card('Hosts', '', joinAdvice(head));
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
        { title: 'Name', kind: 'name', cell: ({ name }) => html('span', {}, name) },
        { title: 'State', cell: ({ state }) => badge(state) },
        { title: 'Address', cell: ({ address }) => address },
        { title: 'Labels', kind: 'wide', cell: labelsOf },
        { title: 'Cores', kind: 'number', cell: ({ cores }) => count(cores) },
        { title: 'Nodes', kind: 'number', cell: ({ nodeCount }) => count(nodeCount) },
        { title: 'Joined', kind: 'number', cell: ({ joinedMs }) => `${duration(nowMs - joinedMs)} ago` },
      ],
      hosts,
    ),
    ...hosts.map(
      ({ name, trouble }) => trouble !== undefined && html('p', { class: 'problem' }, `${name}: ${trouble}`),
    ),
  );
}
