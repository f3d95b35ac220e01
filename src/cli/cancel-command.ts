import type { RunStatus } from '../../head/status.ts';
import { printable } from '../protocol/printable.ts';
import { accessOf, type HeadFlags } from './head-options.ts';
import { askHead, checkRunId } from './head-requests.ts';
import { printLine } from './output.ts';

/** Returns the exit code, once the run has ended. */
export async function cancelCommand(run: string, flags: HeadFlags): Promise<number> {
  const path = `/cancel?id=${checkRunId(run)}`;
  const { program, outcome, exitCode } = await askHead<RunStatus>(
    accessOf(flags),
    'POST',
    path,
    ({ id }) => id === run,
  );
  const how = outcome === 'cancelled' ? 'is cancelled' : `had just ended with code ${exitCode}`;
  printLine(printable(`run ${run} (${program}) ${how}`));
  return 0;
}
