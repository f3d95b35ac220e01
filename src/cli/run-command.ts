import { closeSync, openSync, writeFileSync } from 'node:fs';
import { failure } from '../../node/boot.ts';
import { RunError } from '../../node/errors.ts';
import { type RunOutcome, runOrigin } from '../../node/origin.ts';
import { REPORT_FORMAT, type RunReport } from '../../node/report.ts';
import { checkEntryPoint, openApplication } from './application.ts';
import { printError } from './output.ts';

export interface RunFlags {
  readonly nodes: number;
  readonly framework?: string;
  readonly report?: string;
}

/** Opened before the run, so that a bad path is found before hours of work, and a change of directory does not move it. */
function openReport(path: string): number {
  try {
    return openSync(path, 'w');
  } catch (error) {
    throw new RunError(`cannot write the report to ${path}: ${(error as Error).message}`);
  }
}

/** Returns the exit code. */
export async function runCommand(path: string, args: readonly string[], flags: RunFlags): Promise<number> {
  const reportFile = flags.report === undefined ? undefined : openReport(flags.report);
  let outcome: RunOutcome;
  try {
    const application = openApplication(path, flags.framework, args);
    checkEntryPoint(application.program, path);
    outcome = await runOrigin({ ...application, nodeCount: flags.nodes });
  } catch (error) {
    outcome = { ...failure(error), nodes: [] };
  }
  const { exitCode, text, nodes } = outcome;
  if (text) printError(text);
  if (reportFile !== undefined) {
    const report: RunReport = { format: REPORT_FORMAT, exitCode, wallMs: Math.round(performance.now()), nodes };
    writeFileSync(reportFile, `${JSON.stringify(report, undefined, 2)}\n`);
    closeSync(reportFile);
  }
  return exitCode;
}
