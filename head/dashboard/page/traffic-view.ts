// What a run's nodes have sent each other, and the classes that caused it.

import type { HotClass, NodeStatus, RunStatus } from '../../status.ts';
import { card, empty, html, table } from './elements.ts';
import { bytes, count, counted, duration } from './figures.ts';

const MAX_NODES_SHOWN = 16;
const MAX_CLASSES_SHOWN = 10;
/** The style sheet has a shade for each level from 1. */
const HEAT_LEVELS = 5;

const bytesSentBy = ({ traffic }: NodeStatus): number => traffic.reduce((sum, each) => sum + each.bytes, 0);

export function trafficCard({ nodes: all }: RunStatus): Element {
  const nodes = all
    .toSorted((left, right) => bytesSentBy(right) - bytesSentBy(left))
    .slice(0, MAX_NODES_SHOWN)
    .sort((left, right) => left.id - right.id);
  const most = Math.max(0, ...nodes.flatMap(({ traffic }) => traffic.map((each) => each.bytes)));
  if (most === 0) return card('Traffic', '', empty('The nodes have sent each other nothing.'));
  const cell = (from: NodeStatus, { id }: NodeStatus): Element => {
    const sent = from.traffic.find(({ to }) => to === id);
    if (!sent) return html('td', {}, from.id === id ? '' : '0');
    const title = `${counted(sent.messages, 'message')} from node ${from.id} to node ${id}`;
    return html('td', { class: `heat-${Math.ceil((HEAT_LEVELS * sent.bytes) / most)}`, title }, bytes(sent.bytes));
  };
  const row = (from: NodeStatus): Element =>
    html('tr', {}, html('th', { scope: 'row' }, `from ${from.id}`), ...nodes.map((to) => cell(from, to)));
  return card(
    'Traffic',
    all.length > nodes.length ? `between the ${nodes.length} nodes that sent most` : 'between nodes',
    html(
      'table',
      { class: 'matrix' },
      html('thead', {}, html('tr', {}, html('td'), ...nodes.map(({ id }) => html('th', { scope: 'col' }, `to ${id}`)))),
      html('tbody', {}, ...nodes.map(row)),
    ),
  );
}

export function hotClassesCard({ hotClasses }: RunStatus): Element {
  if (hotClasses.length === 0) return card('Hot classes', '', empty('No object has crossed between nodes.'));
  return card(
    'Hot classes',
    'by the time that threads waited for them',
    table<HotClass>(
      [
        { title: 'Class', kind: 'wide', cell: ({ name }) => html('code', {}, name) },
        { title: 'Waited', kind: 'number', cell: ({ waitMs }) => duration(waitMs) },
        { title: 'Transfers', kind: 'number', cell: (each) => count(each.count) },
        { title: 'Size', kind: 'number', cell: (each) => bytes(each.bytes) },
      ],
      hotClasses.slice(0, MAX_CLASSES_SHOWN),
    ),
  );
}
