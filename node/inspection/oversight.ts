// On the origin: what watches a run from outside its threads. Each part is loaded only when it is needed.

import { writeSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { isatty } from 'node:tty';
import type { ThreadListing } from '../../src/protocol/inspection.ts';
import type { Finish, Run, RunOptions } from '../boot.ts';
import { ExitCode } from '../errors.ts';

/** A run that is shorter than this never opens its socket. */
const SOCKET_DELAY_MS = 1000;
const STANDARD_ERROR = 2;
const PROGRESS_INTERVAL_MS = 500;

/** `setTimeout` takes no longer delay. */
const MAX_TIMER_MS = 2 ** 31 - 1;

function after(delayMs: number, action: () => void): void {
  if (delayMs <= MAX_TIMER_MS) setTimeout(action, delayMs);
  else setTimeout(after, MAX_TIMER_MS, delayMs - MAX_TIMER_MS, action);
}

export async function listThreadsOf({ vm, inspector }: Run): Promise<ThreadListing> {
  return (await import('./thread-listing.ts')).listThreads(vm, inspector);
}

async function endForTime(run: Run, limitMs: number, finish: Finish): Promise<void> {
  const { formatThreads } = await import('./listing-text.ts');
  const threads = formatThreads(await listThreadsOf(run));
  const text = `ilmesh: the time limit of ${limitMs / 1000} s has passed. The threads were:\n\n${threads}`;
  finish({ exitCode: ExitCode.timeLimit, text });
}

async function showProgress({ vm, inspector }: Run, ended: Promise<unknown>): Promise<void> {
  const display = new (await import('./progress-display.ts')).ProgressDisplay();
  vm.services.process.outputListeners.push(display);
  void ended.then(() => display.close());
  for (;;) {
    await delay(PROGRESS_INTERVAL_MS);
    const loops = [...(await inspector.askAll('loops')).values()].flatMap((called) => called ?? []);
    display.show(loops.sort((left, right) => right.elapsedMs - left.elapsedMs));
  }
}

async function reportStall(run: Run): Promise<void> {
  await (await import('./stall.ts')).awaitStall(run.vm, () => run.inspector.askAll('activity'));
  const threads = (await import('./listing-text.ts')).formatThreads(await listThreadsOf(run));
  writeSync(STANDARD_ERROR, `ilmesh: every thread waits, and no message, timer or I/O can wake one.\n\n${threads}\n`);
}

/** From the start of `Main`. */
export function oversee(run: Run, options: RunOptions, finish: Finish, ended: Promise<unknown>): void {
  const { timeLimitMs, showsProgress } = options;
  if (timeLimitMs !== undefined) after(timeLimitMs, () => endForTime(run, timeLimitMs, finish).catch(run.vm.crash));
  if (showsProgress) showProgress(run, ended).catch(run.vm.crash);
  // A library that is embedded waits for its host's calls.
  if (isatty(STANDARD_ERROR) && !options.main) after(SOCKET_DELAY_MS, () => reportStall(run).catch(run.vm.crash));
  after(SOCKET_DELAY_MS, async () => (await import('./local-socket.ts')).serveListings(() => listThreadsOf(run)));
}
