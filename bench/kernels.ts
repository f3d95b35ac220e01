// Times a kernel: a program that warms up, and then prints `kernel_ms` on standard error.

import { join } from 'node:path';
import { restorePackage } from '../scripts/programs/build.ts';
import type { SourceProgram } from '../scripts/programs/discovery.ts';
import { execute, LAUNCHER } from '../scripts/programs/execution.ts';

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

/** The best time of each command, which must all print the same. They take turns, so that a busy spell slows all alike. */
export async function timeKernels(commands: readonly CommandLine[], runs: number): Promise<number[]> {
  const best = commands.map(() => Number.POSITIVE_INFINITY);
  let expected: string | undefined;
  for (let run = 0; run < runs; run++) {
    for (const [index, [command, ...args]] of commands.entries()) {
      const { exitCode, stdout, stderr } = await execute(command, args, { cwd: import.meta.dirname });
      const time = /^kernel_ms (\S+)$/m.exec(stderr);
      if (exitCode !== 0 || !time) throw new Error(`${args.join(' ')} ended with ${exitCode}:\n${stderr}`);
      expected ??= stdout;
      if (stdout !== expected) throw new Error(`${args.join(' ')} printed\n${stdout}but its peer printed\n${expected}`);
      best[index] = Math.min(best[index], Number(time[1]));
    }
  }
  return best;
}
