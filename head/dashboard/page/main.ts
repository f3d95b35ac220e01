// The dashboard's script. It runs in the browser, which gets these files with their types stripped.

import type { ThreadListing } from '../../../src/protocol/inspection.ts';
import type { RunList, RunStatus, Status } from '../../status.ts';
import { hostsCard, runAdvice, totals } from './cluster-view.ts';
import { badge, type Child, empty, html, showPage } from './elements.ts';
import { duration } from './figures.ts';
import { Refused, read } from './head-api.ts';
import { runView, type Threads } from './run-view.ts';
import { queueCard, runsCard } from './runs-view.ts';

const REFRESH_MS = 1000;
const RUNS_PER_PAGE = 100;
const NOT_FOUND = 404;

/** What one refresh has read. `run` is missing if the head has no run with the `chosen` id. */
interface Reading {
  readonly status: Status;
  readonly list: RunList;
  readonly chosen: string;
  readonly run: RunStatus | undefined;
}

const query = { filter: '', limit: RUNS_PER_PAGE };
/** Refreshes overlap, and an earlier one must not undo a later. */
const refreshes = { begun: 0, shown: 0 };
let latest: Reading | undefined;
let threads: Threads | undefined;
let problem: string | undefined;

function banner(status: Status | undefined): Element {
  const facts = status && [
    `version ${status.head.version}`,
    status.head.store === 'redis' ? 'state in Redis' : 'state in memory',
    `up ${duration(status.nowMs - status.head.startedMs)}`,
  ];
  return html(
    'header',
    {},
    html('img', { src: 'dashboard/icon.svg', alt: '' }),
    html('h1', {}, 'ilmesh'),
    html('span', { class: 'quiet facts' }, facts?.join(' · ')),
    html('a', { href: 'status' }, 'JSON'),
    html('a', { href: 'metrics' }, 'Metrics'),
    problem ? badge('lost', 'offline') : badge('ready', 'live'),
  );
}

function chosenView({ status, chosen, run }: Reading): Child[] {
  if (run) return runView(run, threads, status.nowMs);
  return [html('div', { class: 'card' }, chosen ? empty('The head has no record of this run.') : runAdvice(status))];
}

function clusterView(reading: Reading): Element {
  const { status, list, chosen } = reading;
  return html(
    'main',
    { class: problem && 'stale' },
    totals(status),
    html(
      'div',
      { class: 'runs', 'data-key': 'runs' },
      runsCard(list, chosen, query.filter, status.nowMs),
      html('article', {}, ...chosenView(reading)),
    ),
    queueCard(status),
    hostsCard(status),
  );
}

function draw(): void {
  const alert = html('p', { class: 'problem', role: 'alert', hidden: problem ? undefined : '' }, problem);
  showPage(banner(latest?.status), alert, latest && clusterView(latest));
}

/** The address always names the run that is shown, so the page stays with it and a copied link leads to it. */
function chooseRun({ runs }: RunList): string {
  const first = runs.find(({ state }) => state === 'running') ?? runs[0];
  if (location.hash.length <= 1 && first) location.replace(`#${first.id}`);
  return location.hash.slice(1);
}

async function readRun(id: string): Promise<RunStatus | undefined> {
  if (latest?.run?.id === id && latest.run.state === 'ended') return latest.run;
  return read<RunStatus>('run', { id }).catch((error) => {
    if (error instanceof Refused && error.status === NOT_FOUND) return undefined;
    throw error;
  });
}

const describe = (error: unknown): string => (error instanceof Refused ? error.message : 'The head does not answer.');

async function refresh(): Promise<void> {
  const number = ++refreshes.begun;
  let outcome: Reading | string;
  try {
    const [status, list] = await Promise.all([
      read<Status>('status', { runs: 'live' }),
      read<RunList>('runs', { filter: query.filter, limit: `${query.limit}` }),
    ]);
    const chosen = chooseRun(list);
    outcome = { status, list, chosen, run: chosen ? await readRun(chosen) : undefined };
  } catch (error) {
    outcome = describe(error) + (latest ? ' These are its last figures.' : '');
  }
  if (number < refreshes.shown) return;
  refreshes.shown = number;
  problem = typeof outcome === 'string' ? outcome : undefined;
  if (typeof outcome !== 'string') latest = outcome;
  draw();
}

async function listThreads(run: string): Promise<void> {
  const answer = await read<ThreadListing>('stacks', { id: run }).catch(describe);
  threads = { run, atMs: latest?.status.nowMs ?? Date.now(), answer };
  draw();
}

function act(action: string | null | undefined): void {
  if (action === 'threads' && latest) void listThreads(latest.chosen);
  if (action !== 'more') return;
  query.limit += RUNS_PER_PAGE;
  void refresh();
}

addEventListener('hashchange', refresh);
addEventListener('input', ({ target }) => {
  Object.assign(query, { filter: (target as HTMLInputElement).value, limit: RUNS_PER_PAGE });
  void refresh();
});
addEventListener('click', (event) => {
  const target = event.target as Element;
  act(target.closest('[data-action]')?.getAttribute('data-action'));
  // On a narrow page the run is above the list.
  if (target.closest('a[href^="#"]'))
    document.querySelector('article > :first-child')?.scrollIntoView({ block: 'nearest' });
});
for (;;) {
  if (!document.hidden) await refresh();
  await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
}
