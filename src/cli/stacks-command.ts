import { setTimeout as delay } from 'node:timers/promises';
import { RunError, UsageError } from '../../node/errors.ts';
import { formatThreads } from '../../node/inspection/listing-text.ts';
import { askLocalRun, findLocalRuns, type LocalRun } from '../../node/inspection/local-socket.ts';
import type { HeadAccess } from '../protocol/head-client.ts';
import { THREAD_LISTING_FORMAT, type ThreadListing } from '../protocol/inspection.ts';
import { accessOf, type HeadFlags } from './head-options.ts';
import { askHead, checkRunId, fetchStatus } from './head-requests.ts';
import { printLine } from './output.ts';

const PROCESS_ID = /^[1-9]\d{0,6}$/;
/** A run opens its socket a second after `Main` has started. */
const Search = { tries: 25, pauseMs: 100 } as const;
const ANSWER_WAIT_MS = 10_000;

async function findLocalRun(pid: number | undefined): Promise<LocalRun> {
  for (let tries = 0; tries < Search.tries; tries++) {
    const runs = (await findLocalRuns()).filter(({ pids }) => pid === undefined || pids.includes(pid));
    if (runs.length === 1) return runs[0];
    if (runs.length > 1)
      throw new UsageError(`name one of these runs by its process: ${runs.map(({ pids }) => pids[0]).join(', ')}.`);
    await delay(Search.pauseMs);
  }
  const which = pid === undefined ? 'no run on this machine' : `no run with the process id ${pid}`;
  throw new RunError(`this user has ${which}, or it has another TMPDIR, or has not reached Main yet.`);
}

async function listLocally(pid: number | undefined): Promise<ThreadListing> {
  const run = await findLocalRun(pid);
  const signal = AbortSignal.timeout(ANSWER_WAIT_MS);
  return askLocalRun(run, signal).catch(() => {
    const cause = signal.aborted ? `has not answered for ${ANSWER_WAIT_MS / 1000} s. It may be stopped` : 'has ended';
    throw new RunError(`the run with the process id ${run.pids[0]} ${cause}.`);
  });
}

async function findRunningRun(head: HeadAccess): Promise<string> {
  const ids = (await fetchStatus(head)).runs.filter(({ state }) => state === 'running').map(({ id }) => id);
  if (ids.length > 1) throw new UsageError(`name one of these runs: ${ids.join(', ')}.`);
  if (ids.length === 0) throw new RunError(`the head at ${head.url} has no run under way.`);
  return ids[0];
}

async function listThreads(run: string | undefined, flags: HeadFlags): Promise<ThreadListing> {
  if (run === undefined ? !flags.head : PROCESS_ID.test(run)) return listLocally(run ? Number(run) : undefined);
  const id = run === undefined ? await findRunningRun(accessOf(flags)) : checkRunId(run);
  return askHead<ThreadListing>(
    accessOf(flags),
    'GET',
    `/stacks?id=${id}`,
    ({ format }) => format === THREAD_LISTING_FORMAT,
  );
}

/** Returns the exit code. */
export async function stacksCommand(
  run: string | undefined,
  flags: HeadFlags & { readonly json?: boolean },
): Promise<number> {
  const listing = await listThreads(run, flags);
  printLine(flags.json ? JSON.stringify(listing, undefined, 2) : formatThreads(listing));
  return 0;
}
