import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bytes, duration } from '../../head/dashboard/page/figures.ts';
import { descendantsOf } from '../../scripts/processes.ts';
import {
  eventually,
  openMockRun,
  scratchFolder,
  signal,
  startAgent,
  startHead,
  startIlmesh,
} from '../cluster/support.js';
import { openPage } from '../support/browser.js';
import { buildFixture } from '../support/fixtures.js';

const TOKEN = 'the token of the dashboard test';
const WITH_TOKEN = { env: { ILMESH_TOKEN: TOKEN } };
const CLASS = '<img src=x onerror=alert(1)>';
const LABEL = '<i>rack=</code><script>alert(2)</script>';
const HOST = '<u>"host"\\';
const PROGRAM = '<b>Markup.dll';

const webAddress = ({ url }) => url.replace(/^ws/, 'http');

/** Joins a host, and starts a run that lasts until its input ends. */
async function startWork(context, head) {
  const assembly = join(scratchFolder(context), PROGRAM);
  copyFileSync(await buildFixture('Markup.il'), assembly);
  await startAgent(context, head.url, ['--name', HOST, '--label', LABEL], WITH_TOKEN);
  const flags = ['--head', head.url, '--nodes', 2, '--partitioner', 'round-robin'];
  return startIlmesh(context, ['run', assembly, ...flags], WITH_TOKEN);
}

test('the dashboard follows a cluster, and shows names as text', async (context) => {
  const { page, problems } = await openPage(context, { httpCredentials: { username: 'any', password: TOKEN } });
  const head = await startHead(context, [], WITH_TOKEN);
  const card = (name) => page.getByRole('region', { name, exact: true });
  await page.goto(webAddress(head));
  await card('Hosts').getByText(`ILMESH_TOKEN=… ilmesh node --head ${head.url} --listen 0.0.0.0`).waitFor();

  const run = await startWork(context, head);
  await card('Hot classes').getByText(CLASS, { exact: true }).waitFor();
  await card('Load')
    .getByRole('img', { name: /Node 1 used \d+% of a core/ })
    .waitFor();
  await card('Traffic')
    .getByTitle(/\d+ messages from node 1 to node 0/)
    .waitFor();
  const host = await card('Hosts').getByRole('cell').allTextContents();
  expect(host.slice(0, 6)).toEqual([HOST, 'ready', expect.stringContaining('127.0.0.1'), LABEL, '1', '1']);
  expect(await page.locator('main :is(img, script, b, i, u)').count()).toBe(0);

  const link = card('Runs').getByRole('link', { name: PROGRAM });
  await link.getByText('running').waitFor();
  await link.click();
  expect(new URL(page.url()).hash).toBe(`#${(await head.status()).runs[0].id}`);
  run.child.stdin.end('\n');
  await link.getByText('exit 0').waitFor();
  expect(await link.evaluate((element) => element === document.activeElement)).toBe(true);
  await page.reload();
  await card('Hot classes').getByText(CLASS, { exact: true }).waitFor();
  expect(problems).toEqual([]);

  await head.kill();
  await page.getByRole('alert').getByText('The head does not answer').waitFor();
  expect(await link.count()).toBe(1);
});

test('it stays with one run, and finds any in the history', async (context) => {
  const { page, problems } = await openPage(context);
  const head = await startHead(context);
  const list = page.getByRole('region', { name: 'Runs', exact: true });
  const shown = page.locator('article > header');
  const oldest = await openMockRun(head, { program: 'Oldest.dll' });
  await oldest.end({ exitCode: 130 });
  await Promise.all(Array.from({ length: 104 }, async () => (await openMockRun(head)).end({ exitCode: 0 })));
  const first = await openMockRun(head, { program: 'A.dll' });
  await page.goto(webAddress(head));
  await shown.getByText('A.dll').waitFor();
  expect(new URL(page.url()).hash).toBe(`#${first.id}`);

  await list.getByRole('link', { name: 'A.dll' }).focus();
  const second = await openMockRun(head, { program: 'B.dll' });
  await list.getByRole('link', { name: 'B.dll' }).waitFor();
  await second.end({ exitCode: 9 });
  await first.end({ exitCode: 0 });
  await shown.getByText('exit 0').waitFor();
  expect(await shown.getByRole('heading').textContent()).toBe('A.dll');
  expect(await page.evaluate(() => document.activeElement.hash)).toBe(`#${first.id}`);
  await page.getByText('1 failed, 1 cancelled').waitFor();

  await list.getByRole('button', { name: 'Show older runs' }).click();
  await list.getByRole('link', { name: 'Oldest.dll' }).waitFor();
  await list.getByRole('searchbox').pressSequentially('cancelled');
  await expect.poll(() => list.getByRole('link').count(), { timeout: 60_000 }).toBe(1);
  await list.getByRole('link').click();
  await shown.getByText('cancelled').waitFor();
  expect(problems).toEqual([]);
});

test("on a phone, it shows a run's progress, threads, queue and silent nodes, and why it failed", async (context) => {
  const { page, problems } = await openPage(context, { viewport: { width: 390, height: 800 } });
  const head = await startHead(context);
  const card = (name) => page.getByRole('region', { name, exact: true });
  const agent = await startAgent(context, head.url, ['--name', `${'long-'.repeat(20)}name`]);
  const run = startIlmesh(context, ['run', await buildFixture('Slog.cs'), '--head', head.url]);
  await run.printed(/ready/);
  const queued = await openMockRun(head, { program: 'Next.dll', nodeCount: 2 });
  await page.goto(webAddress(head));
  await card('Queue').getByRole('link', { name: 'Next.dll' }).waitFor();
  await queued.end({ exitCode: 130 });
  await card('Progress')
    .getByText(/of 20,000 · .* left/)
    .waitFor();
  await card('Threads').getByRole('button').click();
  await card('Threads').getByText('thread 1 (main) on node 0').waitFor();

  const pids = [agent.child.pid, ...descendantsOf(agent.child.pid)];
  for (const pid of pids) signal(pid, 'SIGSTOP');
  await card('Load').getByText('unreachable').waitFor();
  await page.getByText('running 0 nodes').waitFor();
  for (const pid of pids) signal(pid, 'SIGCONT');

  run.child.stdin.end('<b>out of cheese\n');
  await card('Cause').getByText('System.InvalidOperationException: <b>out of cheese').waitFor();
  expect(await card('Cause').textContent()).toMatch(/at Program.*Slog\.cs:line \d+/);
  expect(await card('Standard error').textContent()).toContain('half and half\nhalf and half');
  const clipped = await page
    .locator('article :is(td, pre, strong), [aria-label=Hosts] td')
    .evaluateAll((all) =>
      all.filter((each) => each.getBoundingClientRect().right > 390).map((each) => each.textContent),
    );
  expect(clipped).toEqual([]);
  expect(problems).toEqual([]);
});

test('/metrics counts hosts, runs and the work of live nodes, for those who have the token', async (context) => {
  const head = await startHead(context, [], WITH_TOKEN);
  const scrape = async () =>
    (await fetch(`${webAddress(head)}/metrics`, { headers: { authorization: `Bearer ${TOKEN}` } })).text();
  for (const path of ['/', '/dashboard/main.ts', '/metrics'])
    expect((await fetch(webAddress(head) + path)).status).toBe(401);

  const run = await startWork(context, head);
  await eventually(async () => expect(await scrape()).toMatch(/^ilmesh_node_threads_total\{.*node="1".*\} [1-9]/m));
  const [{ id }] = (await head.status()).runs;
  const live = await scrape();
  expect(live).toContain('ilmesh_hosts{state="ready"} 1\n');
  expect(live).toContain('ilmesh_runs{state="running"} 1\n');
  expect(live).toContain('# TYPE ilmesh_node_sent_bytes_total counter\n');
  expect(live).toContain(
    `sent_bytes_total{run="${id}",program="${PROGRAM}",node="1",host="<u>\\"host\\"\\\\",to="0"} `,
  );

  run.child.stdin.end('\n');
  await eventually(async () => expect(await scrape()).toContain('ilmesh_runs_ended_total 1\n'));
  expect(await scrape()).not.toContain('ilmesh_node_');
});

test('figures round into the next unit', () => {
  expect([0, 999, 999_600, 1_234_567].map(bytes)).toEqual(['0 B', '999 B', '1 MB', '1.23 MB']);
  expect([999.6, 9960, 59_600, 3_599_600, 9e7].map(duration)).toEqual([
    '1.0 s',
    '10 s',
    '1 min 0 s',
    '1 h 0 min',
    '1 d 1 h',
  ]);
});
