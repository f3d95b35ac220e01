// Measures whole runs: their time, and their memory.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { descendantsOf, peakResidentBytes } from '../scripts/processes.ts';
import { execute, LAUNCHER } from '../scripts/programs/execution.ts';
import type { CommandLine } from './kernels.ts';

const SAMPLE_INTERVAL_MS = 2;

type Environment = () => NodeJS.ProcessEnv;

/** The sum of the peak resident sizes of all its processes. Sampling takes time, so this has a run of its own. */
export async function peakBytesOf([command, ...args]: CommandLine): Promise<number> {
  const child = spawn(command, args, { stdio: 'ignore' });
  const peaks = new Map<number, number>();
  const sampler = setInterval(() => {
    for (const pid of child.pid ? [child.pid, ...descendantsOf(child.pid)] : [])
      peaks.set(pid, peakResidentBytes(pid) || (peaks.get(pid) ?? 0));
  }, SAMPLE_INTERVAL_MS);
  await once(child, 'exit').finally(() => clearInterval(sampler));
  return peaks.values().reduce((total, bytes) => total + bytes, 0);
}

/** The best of the runs, in milliseconds. `environment` is called before each. */
export async function measureCommand(
  [command, ...args]: CommandLine,
  runs: number,
  environment: Environment = () => ({}),
): Promise<number> {
  let wallMs = Number.POSITIVE_INFINITY;
  for (let run = 0; run < runs; run++) {
    const outcome = await execute(command, args, { env: environment() });
    if (outcome.exitCode !== 0) throw new Error(`${args.join(' ')} ended with ${outcome.exitCode}:\n${outcome.stderr}`);
    wallMs = Math.min(wallMs, outcome.wallMs);
  }
  return wallMs;
}

/** `firstRun` starts with an empty cache folder, and `ilmesh` with what such a run has left. */
export async function measureStartUp(
  assembly: string,
  runs: number,
): Promise<Record<'dotnet' | 'firstRun' | 'ilmesh', number>> {
  const cache = mkdtempSync(join(tmpdir(), 'ilmesh-bench-'));
  const line: CommandLine = [process.execPath, LAUNCHER, 'run', assembly, '--nodes', '1'];
  const warm: Environment = () => ({ ILMESH_CACHE: cache });
  const empty = (): void => rmSync(cache, { recursive: true, force: true });
  const cold: Environment = () => {
    empty();
    return warm();
  };
  try {
    return {
      dotnet: await measureCommand(['dotnet', assembly], runs),
      firstRun: await measureCommand(line, runs, cold),
      ilmesh: await measureCommand(line, runs, warm),
    };
  } finally {
    empty();
  }
}
