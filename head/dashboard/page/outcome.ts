// How a run is said to stand. The head and the command use it too.

import type { Outcome, RunStatus } from '../../status.ts';

/** 128 and the number of `SIGHUP`, `SIGINT` or `SIGTERM`. */
const CANCELLED_CODES = [129, 130, 143];

/** For a run that has ended. */
export function outcomeOf(run: Pick<RunStatus, 'exitCode' | 'outcome' | 'failure' | 'error'>): Outcome {
  const { outcome, exitCode = 0, failure, error } = run;
  if (outcome) return outcome;
  if (exitCode === 0) return 'succeeded';
  return CANCELLED_CODES.includes(exitCode) && failure === undefined && error === undefined ? 'cancelled' : 'failed';
}

export type Standing = Outcome | 'queued' | 'waiting' | 'running';

export function standingOf(run: Pick<RunStatus, 'state' | 'queue' | 'exitCode' | 'outcome'>): Standing {
  if (run.state === 'ended') return outcomeOf(run);
  return run.queue ? 'queued' : run.state;
}
