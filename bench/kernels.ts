// Times a kernel: a program that warms up, and then prints `kernel_ms` on standard error.

import type { SourceProgram } from '../scripts/programs/discovery.ts';
import { type Outcome, runOnDotnet, runOnIlmesh } from '../scripts/programs/execution.ts';

function kernelMsOf({ path }: SourceProgram, outcome: Outcome, expected: Outcome): number {
  const time = /^kernel_ms (\S+)$/m.exec(outcome.stderr);
  if (outcome.exitCode !== 0 || !time) throw new Error(`${path} ended with ${outcome.exitCode}:\n${outcome.stderr}`);
  if (outcome.stdout !== expected.stdout)
    throw new Error(`${path} printed\n${outcome.stdout}but on dotnet it printed\n${expected.stdout}`);
  return Number(time[1]);
}

/** The best time on dotnet, then on each number of nodes. They take turns, so that a busy spell slows all alike. */
export async function timeKernel(
  program: SourceProgram,
  assembly: string,
  nodeCounts: readonly number[],
  runs: number,
): Promise<number[]> {
  let best: number[] | undefined;
  for (let run = 0; run < runs; run++) {
    const outcomes = [await runOnDotnet(program, assembly)];
    for (const count of nodeCounts) outcomes.push(await runOnIlmesh(program, assembly, ['--nodes', String(count)]));
    const times = outcomes.map((outcome) => kernelMsOf(program, outcome, outcomes[0]));
    best = times.map((time, index) => Math.min(time, best?.[index] ?? time));
  }
  return best ?? [];
}
