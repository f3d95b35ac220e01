import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, vi } from 'vitest';
import { descendantsOf, isRunning } from '../../scripts/processes.ts';
import { execute, LAUNCHER } from '../../scripts/programs/execution.ts';

const START_TIMEOUT_MS = 90_000;
const END_TIMEOUT_MS = 10_000;

export const ilmesh = (args, options) => execute(process.execPath, [LAUNCHER, ...args], options);

/** Starts a run of fixtures/Endings.cs, and returns once the program waits for its line of input. */
export async function startRun({ onTestFinished }, args) {
  const launcher = spawn(process.execPath, [LAUNCHER, 'run', ...args]);
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) {
    launcher[stream].setEncoding('utf8').on('data', (text) => {
      output[stream] += text;
    });
  }
  const ended = once(launcher, 'close').then(([exitCode]) => ({ exitCode, ...output }));
  const printed = (text) =>
    vi.waitFor(() => expect(output.stdout, output.stderr).toContain(text), { timeout: START_TIMEOUT_MS });
  let pids = [];
  onTestFinished(() => {
    launcher.kill('SIGKILL');
    for (const pid of pids.filter(isRunning)) process.kill(pid, 'SIGKILL');
  });
  await printed('ready\n');
  pids = [launcher.pid, ...descendantsOf(launcher.pid)];
  return {
    launcher,
    pids,
    ended,
    printed,
    proceed: () => launcher.stdin.end('\n'),
    allGone: () => vi.waitFor(() => expect(pids.filter(isRunning)).toEqual([]), { timeout: END_TIMEOUT_MS }),
  };
}
