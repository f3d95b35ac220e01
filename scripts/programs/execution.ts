// Runs a built program to its end, on .NET or on ilmesh.

import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import type { SourceProgram } from './discovery.ts';

export const LAUNCHER = join(import.meta.dirname, '../../bin/ilmesh.js');
const DEFAULT_TIMEOUT_MS = 240_000;

export interface Outcome {
  /** As a shell gives it: 128 and the number of the signal, if one ended the process. */
  readonly exitCode: number;
  readonly stdout: string;
  readonly stderr: string;
  readonly wallMs: number;
}

export interface ExecutionOptions {
  readonly cwd?: string;
  readonly env?: NodeJS.ProcessEnv;
  readonly input?: string | Buffer;
  readonly timeoutMs?: number;
}

export function execute(command: string, args: readonly string[], options: ExecutionOptions = {}): Promise<Outcome> {
  const { cwd, input = '', timeoutMs = DEFAULT_TIMEOUT_MS } = options;
  const env = { ...process.env, LANG: 'C.UTF-8', LC_ALL: '', TZ: 'UTC', ...options.env };
  return new Promise((resolve, reject) => {
    const started = performance.now();
    const child = spawn(command, args, { cwd, env });
    const output = { stdout: '', stderr: '' };
    for (const stream of ['stdout', 'stderr'] as const) {
      child[stream].setEncoding('utf8').on('data', (text) => {
        output[stream] += text;
      });
    }
    const timer = setTimeout(() => {
      child.kill('SIGKILL');
      reject(
        new Error(`no end within ${timeoutMs} ms. Its last output:\n${output.stdout.slice(-500)}${output.stderr}`),
      );
    }, timeoutMs);
    // A program need not read its input.
    child.stdin.on('error', () => {}).end(input);
    child.on('error', reject);
    child.on('close', (code, signal) => {
      clearTimeout(timer);
      const exitCode = signal ? 128 + constants.signals[signal] : Number(code);
      resolve({ exitCode, ...output, wallMs: performance.now() - started });
    });
  });
}

function settingOf(program: SourceProgram): ExecutionOptions {
  const [stdin] = program.lines('stdin');
  return { cwd: program.root, input: stdin && readFileSync(join(program.root, stdin)) };
}

export const runOnDotnet = (program: SourceProgram, assembly: string): Promise<Outcome> =>
  execute('dotnet', [assembly, ...program.words('args')], settingOf(program));

export function runOnIlmesh(
  program: SourceProgram,
  assembly: string,
  flags: readonly string[],
  env?: NodeJS.ProcessEnv,
): Promise<Outcome> {
  const args = [LAUNCHER, 'run', assembly, ...flags, ...program.words('flags'), '--', ...program.words('args')];
  return execute(process.execPath, args, { ...settingOf(program), env });
}
