// Measures the whole run of a program that does next to nothing.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { descendantsOf, peakResidentBytes } from '../scripts/processes.ts';
import { execute, LAUNCHER } from '../scripts/programs/execution.ts';

const SAMPLE_INTERVAL_MS = 2;

export interface StartUp {
  readonly wallMs: number;
  /** The sum of the peak resident sizes of all its processes. */
  readonly peakBytes: number;
}

/** Sampling takes time, so memory has a run of its own. */
async function measurePeakBytes(command: string, args: readonly string[]): Promise<number> {
  const child = spawn(command, args, { stdio: 'ignore' });
  const peaks = new Map<number, number>();
  const sampler = setInterval(() => {
    for (const pid of child.pid ? [child.pid, ...descendantsOf(child.pid)] : [])
      peaks.set(pid, peakResidentBytes(pid) || (peaks.get(pid) ?? 0));
  }, SAMPLE_INTERVAL_MS);
  await once(child, 'exit').finally(() => clearInterval(sampler));
  return peaks.values().reduce((total, bytes) => total + bytes, 0);
}

async function measure(command: string, args: readonly string[], runs: number): Promise<StartUp> {
  const peakBytes = await measurePeakBytes(command, args);
  let wallMs = Number.POSITIVE_INFINITY;
  for (let run = 0; run < runs; run++) {
    const outcome = await execute(command, args);
    if (outcome.exitCode !== 0) throw new Error(`${args.join(' ')} ended with ${outcome.exitCode}:\n${outcome.stderr}`);
    wallMs = Math.min(wallMs, outcome.wallMs);
  }
  return { wallMs, peakBytes };
}

export async function measureStartUp(assembly: string, runs: number): Promise<Record<'dotnet' | 'ilmesh', StartUp>> {
  return {
    dotnet: await measure('dotnet', [assembly], runs),
    ilmesh: await measure(process.execPath, [LAUNCHER, 'run', assembly, '--nodes', '1'], runs),
  };
}
