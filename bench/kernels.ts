// Times a job from launch to exit, or reads the times that a program prints on standard error after it has warmed up:
// `kernel_ms` for a kernel, and `operation_ns` for each of a list of small operations.

import { readFileSync } from 'node:fs';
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

/** Keeps the command to the first core that this process may use. */
export function onOneCore(command: CommandLine): CommandLine {
  const core = /^Cpus_allowed_list:\s*(\d+)/m.exec(readFileSync('/proc/self/status', 'utf8'))?.[1] ?? '0';
  return ['taskset', '--cpu-list', core, ...command];
}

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

/** Times by name. */
type Times = Map<string, number>;

export async function timeKernels(commands: readonly CommandLine[], runs: number): Promise<number[]> {
  const best = await timeBest(commands, runs, ({ stderr }) => timesIn(stderr, /^(kernel)_ms (\S+)$/gm));
  return [...best.values()][0];
}

export async function timeJobs(commands: readonly CommandLine[], runs: number): Promise<number[]> {
  const best = await timeBest(commands, runs, ({ wallMs }) => new Map([['job', wallMs]]));
  return [...best.values()][0];
}

export const timeOperations = (commands: readonly CommandLine[], runs: number): Promise<Map<string, number[]>> =>
  timeBest(commands, runs, ({ stderr }) => timesIn(stderr, /^operation_ns (\S+) (\S+)$/gm));

const timesIn = (text: string, pattern: RegExp): Times =>
  new Map(text.matchAll(pattern).map(([, name, time]) => [name, Number(time)]));

/**
 * For each name, the best time of each command. The commands must all print the same. They take turns, so that a busy
 * spell slows all alike.
 */
async function timeBest(
  commands: readonly CommandLine[],
  runs: number,
  timesOf: (outcome: Outcome) => Times,
): Promise<Map<string, number[]>> {
  const best = new Map<string, number[]>();
  let expected: string | undefined;
  for (let run = 0; run < runs; run++) {
    for (const [index, [command, ...args]] of commands.entries()) {
      const outcome = await execute(command, args, { cwd: import.meta.dirname });
      const { exitCode, stdout, stderr } = outcome;
      const times = timesOf(outcome);
      if (exitCode !== 0 || times.size === 0) throw new Error(`${args.join(' ')} ended with ${exitCode}:\n${stderr}`);
      expected ??= stdout;
      if (stdout !== expected) throw new Error(`${args.join(' ')} printed\n${stdout}but its peer printed\n${expected}`);
      for (const [name, time] of times) {
        const row = best.get(name) ?? commands.map(() => Number.POSITIVE_INFINITY);
        row[index] = Math.min(row[index], time);
        best.set(name, row);
      }
    }
  }
  return best;
}
