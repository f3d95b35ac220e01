import { closeSync, existsSync, openSync, unlinkSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { failure } from '../../node/boot.ts';
import { RunError } from '../../node/errors.ts';
import { type RunOutcome, runOrigin } from '../../node/origin.ts';
import { loadPartitioner } from '../../node/partitioner-loader.ts';
import { mergeHotspots, REPORT_FORMAT, type RunReport } from '../../node/report.ts';
import { checkEntryPoint, openApplication } from './application.ts';
import { printError } from './output.ts';
import { formatStatistics } from './statistics.ts';

export interface RunFlags {
  readonly nodes: number;
  readonly framework?: string;
  readonly link?: readonly string[];
  readonly report?: string;
  readonly partitioner: string;
  readonly stats?: boolean;
}

/** A bad path is found before hours of work, and the program's changes of directory do not move it. */
function checkReportPath(path: string): string {
  const absolute = resolve(path);
  try {
    const isNew = !existsSync(absolute);
    closeSync(openSync(absolute, 'a'));
    if (isNew) unlinkSync(absolute);
    return absolute;
  } catch (error) {
    throw new RunError(`cannot write the report to ${path}: ${(error as Error).message}`);
  }
}

/** Returns the exit code. */
export async function runCommand(path: string, args: readonly string[], flags: RunFlags): Promise<number> {
  const reportFile = flags.report === undefined ? undefined : checkReportPath(flags.report);
  let outcome: RunOutcome;
  try {
    const application = openApplication(path, flags.framework, args, flags.link);
    checkEntryPoint(application.program, path);
    outcome = await runOrigin({
      ...application,
      nodeCount: flags.nodes,
      partitioner: await loadPartitioner(flags.partitioner),
    });
  } catch (error) {
    outcome = { ...failure(error), nodes: [] };
  }
  const { exitCode, text, nodes } = outcome;
  if (text) printError(text);
  const report: RunReport = {
    format: REPORT_FORMAT,
    exitCode,
    wallMs: Math.round(performance.now()),
    nodes,
    hotspots: mergeHotspots(nodes),
  };
  if (flags.stats && nodes.length > 0) printError(formatStatistics(report));
  if (reportFile !== undefined) writeFileSync(reportFile, `${JSON.stringify(report, undefined, 2)}\n`);
  return exitCode;
}
