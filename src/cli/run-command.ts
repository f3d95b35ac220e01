import { closeSync, existsSync, openSync, unlinkSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { failure, type RunOptions, type StandingOptions } from '../../node/boot.ts';
import { RunError } from '../../node/errors.ts';
import { type RunOutcome, runOrigin } from '../../node/origin.ts';
import { loadPartitioner } from '../../node/partitioner-loader.ts';
import { mergeHotspots, mergeWork } from '../../node/report.ts';
import { REPORT_FORMAT, type RunReport } from '../../node/report-format.ts';
import { HEAP_LIMIT_PROPERTY } from '../runtime/heap-limit.ts';
import { usualNodeCount } from '../runtime/process/processors.ts';
import { forgetSecrets } from '../runtime/process/secrets.ts';
import { MAX_NODES } from '../runtime/threads.ts';
import { checkEntryPoint, openApplication } from './application.ts';
import { formatCpuProfile } from './cpu-profile.ts';
import { accessOf } from './head-options.ts';
import { givenProcessorCount, limitProperties } from './limit-variables.ts';
import { version } from './manifest.ts';
import { printError, printWarning, showProgress } from './output.ts';
import type { RunFlags } from './run-options.ts';
import { formatStatistics } from './statistics.ts';

/** A bad path is found before hours of work, and the program's changes of directory do not move it. */
function checkOutputPath(path: string | undefined, what: string): string | undefined {
  if (path === undefined) return undefined;
  const absolute = resolve(path);
  try {
    const isNew = !existsSync(absolute);
    closeSync(openSync(absolute, 'a'));
    if (isNew) unlinkSync(absolute);
    return absolute;
  } catch (error) {
    throw new RunError(`cannot write the ${what} to ${path}: ${(error as Error).message}`);
  }
}

function standingOptionsOf(flags: RunFlags): StandingOptions | undefined {
  if (!flags.head) return undefined;
  const { wait, linkTimeout } = flags;
  return {
    head: accessOf(flags),
    version,
    waitMs: wait && 1000 * wait,
    linkTimeoutMs: 1000 * linkTimeout,
    showProgress,
  };
}

/**
 * Runs the program, or `main` in place of its entry point, and writes all that the flags ask for. `onText` gets what
 * there is to say of how it ended.
 */
export async function performRun(
  path: string,
  args: readonly string[],
  flags: RunFlags,
  main?: RunOptions['main'],
  onText?: (text: string) => void,
): Promise<{ report: RunReport; text?: string }> {
  const reportFile = checkOutputPath(flags.report, 'report');
  const profileFile = checkOutputPath(flags.profile, 'profile');
  const isProfiled = profileFile !== undefined;
  const standing = standingOptionsOf(flags);
  forgetSecrets();
  let outcome: RunOutcome;
  try {
    const nodeCount =
      flags.nodes ?? (standing ? undefined : Math.min(usualNodeCount(), givenProcessorCount() ?? MAX_NODES, MAX_NODES));
    const { description, program } = openApplication(path, flags.framework, args, flags.link, nodeCount !== 1);
    if (!main) checkEntryPoint(program, path);
    const load = standing ? (await import('../../node/files/module-graph.ts')).loadAndRecord : loadPartitioner;
    const limit = flags.maxHeap && { [HEAP_LIMIT_PROPERTY]: `${flags.maxHeap}` };
    const settings = { isProfiled, properties: { ...description.properties, ...limitProperties(), ...(limit || {}) } };
    outcome = await runOrigin({
      description: { ...description, ...settings },
      program: { ...program, ...settings },
      nodeCount,
      partitioner: await load(flags.partitioner),
      linkDelayMs: flags.linkDelay ?? 0,
      standing,
      linkTimeoutMs: 1000 * flags.linkTimeout,
      warn: printWarning,
      showsProgress: flags.progress,
      timeLimitMs: flags.timeLimit && Math.round(1000 * flags.timeLimit),
      main,
    });
  } catch (error) {
    outcome = { ...failure(error), nodes: [] };
  }
  const { exitCode, text, nodes } = outcome;
  if (text) onText?.(text);
  const report: RunReport = {
    format: REPORT_FORMAT,
    exitCode,
    wallMs: Math.round(performance.now()),
    nodes: nodes.map(({ profile: _, ...node }) => node),
    hotspots: mergeHotspots(nodes),
    work: mergeWork(nodes),
  };
  if (flags.stats && nodes.length > 0) printError(formatStatistics(report));
  if (reportFile !== undefined) writeFileSync(reportFile, `${JSON.stringify(report, undefined, 2)}\n`);
  if (isProfiled) writeFileSync(profileFile, formatCpuProfile(nodes));
  return { report, text };
}

/** Returns the exit code. */
export async function runCommand(path: string, args: readonly string[], flags: RunFlags): Promise<number> {
  return (await performRun(path, args, flags, undefined, printError)).report.exitCode;
}
