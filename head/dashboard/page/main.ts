// The dashboard's script. It runs in the browser, which gets these files with their types stripped.

import type { RunStatus, Status } from '../../status.ts';
import { hostsCard, runBadge, runSummary, runsCard, totals } from './cluster-view.ts';
import { badge, type Child, empty, html, update } from './elements.ts';
import { duration } from './figures.ts';
import { loadCard } from './load-view.ts';
import { hotClassesCard, trafficCard } from './traffic-view.ts';

const REFRESH_MS = 1000;
const ANSWER_TIMEOUT_MS = 5000;

let latest: Status | undefined;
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

function runView(run: RunStatus | undefined, nowMs: number): Child[] {
  if (!run) {
    const command = html('code', {}, `ilmesh run App.dll --head ${location.origin.replace(/^http/, 'ws')}`);
    return [
      html(
        'div',
        { class: 'card' },
        location.hash ? empty('The head has no record of this run.') : empty('Start a run with ', command),
      ),
    ];
  }
  return [
    html(
      'header',
      {},
      html('h2', {}, run.program),
      runBadge(run),
      html('span', { class: 'quiet' }, `${runSummary(run, nowMs)} · run ${run.id}`),
    ),
    run.failure !== undefined && html('p', { class: 'problem' }, run.failure),
    loadCard(run, nowMs),
    html('div', { class: 'pair' }, trafficCard(run), hotClassesCard(run)),
  ];
}

/** Without a choice in the address, it follows the newest live run, or else the newest. */
function chosenRun({ runs }: Status): RunStatus | undefined {
  if (location.hash) return runs.find(({ id }) => `#${id}` === location.hash);
  return runs.find(({ state }) => state !== 'ended') ?? runs[0];
}

function clusterView(status: Status): Element {
  const run = chosenRun(status);
  return html(
    'main',
    { class: problem && 'stale' },
    totals(status),
    html('div', { class: 'runs' }, runsCard(status, run), html('article', {}, ...runView(run, status.nowMs))),
    hostsCard(status),
  );
}

function draw(): void {
  const alert = html('p', { class: 'problem', role: 'alert', hidden: problem ? undefined : '' }, problem);
  update(document.body, html('body', {}, banner(latest), alert, latest && clusterView(latest)));
}

async function refresh(): Promise<void> {
  try {
    // `fetch` refuses an address with a password in it, which the page's own may have.
    const response = await fetch(new URL('status', location.origin + location.pathname), {
      signal: AbortSignal.timeout(ANSWER_TIMEOUT_MS),
    });
    problem = response.ok ? undefined : `The head refuses: ${await response.text()}`;
    if (response.ok) latest = await response.json();
  } catch {
    problem = `The head does not answer.${latest ? ' These are its last figures.' : ''}`;
  }
  draw();
}

addEventListener('hashchange', draw);
for (;;) {
  if (!document.hidden) await refresh();
  await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
}
