// Times a job from launch to exit, or a kernel: a program that warms up, and then prints `kernel_ms` on standard error.

import { join } from 'node:path';
import { restorePackage } from '../scripts/programs/build.ts';
import type { SourceProgram } from '../scripts/programs/discovery.ts';
import { execute, LAUNCHER, type Outcome } from '../scripts/programs/execution.ts';

const WASM_RUNTIME = { id: 'microsoft.netcore.app.runtime.mono.browser-wasm', version: '10.0.12' };

export interface Subject {
  readonly program: SourceProgram;
  readonly assembly: string;
}

/** A command, and its arguments. */
export type CommandLine = readonly [command: string, ...args: string[]];

export const onDotnet = ({ assembly }: Subject): CommandLine => ['dotnet', assembly];

export function onIlmesh({ program, assembly }: Subject, nodes: number, ...flags: string[]): CommandLine {
  return [
    process.execPath,
    LAUNCHER,
    'run',
    assembly,
    '--nodes',
    `${nodes}`,
    ...flags,
    ...program.words('flags'),
    '--',
  ];
}

export async function onDotnetWasm({ assembly }: Subject): Promise<CommandLine> {
  const pack = await restorePackage(WASM_RUNTIME.id, WASM_RUNTIME.version);
  return [process.execPath, join(import.meta.dirname, 'peers/dotnet-wasm.mjs'), pack, assembly];
}

export const timeKernels = (commands: readonly CommandLine[], runs: number): Promise<number[]> =>
  timeBest(commands, runs, ({ stderr }) => Number(/^kernel_ms (\S+)$/m.exec(stderr)?.[1]));

export const timeJobs = (commands: readonly CommandLine[], runs: number): Promise<number[]> =>
  timeBest(commands, runs, ({ wallMs }) => wallMs);

/** The best time of each command, which must all print the same. They take turns, so that a busy spell slows all alike. */
async function timeBest(
  commands: readonly CommandLine[],
  runs: number,
  timeOf: (outcome: Outcome) => number,
): Promise<number[]> {
  const best = commands.map(() => Number.POSITIVE_INFINITY);
  let expected: string | undefined;
  for (let run = 0; run < runs; run++) {
    for (const [index, [command, ...args]] of commands.entries()) {
      const outcome = await execute(command, args, { cwd: import.meta.dirname });
      const { exitCode, stdout, stderr } = outcome;
      const time = timeOf(outcome);
      if (exitCode !== 0 || Number.isNaN(time)) throw new Error(`${args.join(' ')} ended with ${exitCode}:\n${stderr}`);
      expected ??= stdout;
      if (stdout !== expected) throw new Error(`${args.join(' ')} printed\n${stdout}but its peer printed\n${expected}`);
      best[index] = Math.min(best[index], time);
    }
  }
  return best;
}
