// What the system says of another process's main thread. It tells a node that is busy from one that is stopped or hung.

import { readFileSync } from 'node:fs';

export interface Activity {
  /** By a signal or a debugger. */
  readonly isStopped: boolean;
  /** It runs, or waits only for a core. */
  readonly isRunnable: boolean;
  /** Its processor time so far, in the system's own unit. */
  readonly ticks: number;
}

/** Among the fields that follow the name. */
const Field = { state: 0, userTicks: 11, systemTicks: 12 } as const;

/** Undefined if it has gone, and where there is no /proc. */
export function activityOf(pid: number): Activity | undefined {
  try {
    const text = readFileSync(`/proc/${pid}/task/${pid}/stat`, 'latin1');
    const fields = text.slice(text.lastIndexOf(')') + 2).split(' ');
    const state = fields[Field.state];
    const ticks = Number(fields[Field.userTicks]) + Number(fields[Field.systemTicks]);
    return { isStopped: state.toUpperCase() === 'T', isRunnable: state === 'R', ticks };
  } catch {
    return undefined;
  }
}
