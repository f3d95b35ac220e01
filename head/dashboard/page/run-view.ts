// One run: how it stands or why it failed, its loops, its threads and its figures.

import type { ListedThread, LoopProgress, ThreadListing } from '../../../src/protocol/inspection.ts';
import type { RunStatus } from '../../status.ts';
import { type Child, card, empty, html } from './elements.ts';
import { count, loopFigures, moment } from './figures.ts';
import { loadCard } from './load-view.ts';
import { runBadge, runFacts } from './runs-view.ts';
import { hotClassesCard, trafficCard } from './traffic-view.ts';

/** The last answer to the button. A string says why there is no listing. */
export interface Threads {
  readonly run: string;
  readonly atMs: number;
  readonly answer: ThreadListing | string;
}

const problem = (text: string): Element => html('p', { class: 'problem' }, text);

function endingOf({ failure, error, stderr }: RunStatus): Child[] {
  const [cause, ...details] = (failure ?? error)?.split('\n') ?? [];
  return [
    cause !== undefined &&
      html(
        'div',
        { class: 'problem', role: 'region', 'aria-label': 'Cause', 'data-key': 'cause' },
        html('strong', {}, cause),
        details.length > 0 && html('pre', {}, details.join('\n')),
      ),
    stderr !== undefined && card('Standard error', 'its last lines', html('pre', {}, stderr)),
  ];
}

function progressCard(loops: readonly LoopProgress[]): Element {
  const row = (loop: LoopProgress): Element => {
    const { share, counts, rate, left } = loopFigures(loop);
    return html(
      'div',
      { class: 'loop', 'data-key': loop.id },
      html('code', {}, loop.source),
      html('span', {}, [share, counts, rate, left].filter(Boolean).join(' · ')),
      html('progress', { max: loop.total, value: loop.done, 'aria-label': loop.source }),
    );
  };
  return card('Progress', 'parallel loops that have run for two seconds', ...loops.map(row));
}

function listingOf({ threads, deadlocks, silentNodes, omitted }: ThreadListing): Child[] {
  const entry = ({ summary, holds, frames }: ListedThread): Element =>
    html(
      'div',
      { class: 'thread' },
      html('strong', {}, summary),
      html('pre', {}, [...holds.map((lock) => `holds the lock ${lock}`), ...frames].join('\n')),
    );
  return [
    ...deadlocks.map((ring) => problem(`Deadlock: ${[...ring, ring[0]].map((id) => `thread ${id}`).join(' → ')}`)),
    ...silentNodes.map((node) => problem(`Node ${node} did not answer, so its threads are missing.`)),
    ...threads.map(entry),
    omitted > 0 && empty(`${count(omitted)} more threads are left out.`),
  ];
}

function threadsCard({ id, state }: RunStatus, latest: Threads | undefined, nowMs: number): Child {
  const threads = latest?.run === id ? latest : undefined;
  if (state !== 'running' && !threads) return undefined;
  const label = threads ? 'List them again' : 'List the threads';
  return card(
    'Threads',
    threads ? `as of ${moment(threads.atMs, nowMs)}` : 'their stacks, and what they wait for',
    state === 'running' && html('button', { 'data-key': 'threads', 'data-action': 'threads' }, label),
    ...(!threads ? [] : typeof threads.answer === 'string' ? [problem(threads.answer)] : listingOf(threads.answer)),
  );
}

export function runView(run: RunStatus, threads: Threads | undefined, nowMs: number): Child[] {
  const { id, program, nodes, loops = [] } = run;
  return [
    html(
      'header',
      {},
      html('h2', {}, program),
      runBadge(run),
      html('span', { class: 'quiet' }, `${runFacts(run, nodes.length, nowMs)} · run ${id}`),
    ),
    ...endingOf(run),
    loops.length > 0 && progressCard(loops),
    loadCard(run, nowMs),
    html('div', { class: 'pair', 'data-key': 'traffic' }, trafficCard(run), hotClassesCard(run)),
    threadsCard(run, threads, nowMs),
  ];
}
