// What a program's output alone cannot show: terminals, signals, full pipes, other processes and the environment.

import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, expect, vi } from 'vitest';
import { buildProgram } from '../../../scripts/programs/build.ts';
import { readProgram } from '../../../scripts/programs/discovery.ts';
import { LAUNCHER } from '../../../scripts/programs/execution.ts';
import { test } from '../../support/scratch.js';

const TIMEOUT_MS = 120_000;

let assembly;
beforeAll(async () => {
  assembly = await buildProgram(readProgram(import.meta.dirname, 'Interaction.cs'));
}, TIMEOUT_MS);

const dotnet = (...args) => ['dotnet', assembly, ...args];
const ilmesh = (...args) => [process.execPath, LAUNCHER, 'run', assembly, '--nodes', '1', '--', ...args];

const outputOf = async ([file, ...args], variables) =>
  (await promisify(execFile)(file, args, { env: { ...process.env, ...variables } })).stdout;

function start({ onTestFinished }, [file, ...args], variables) {
  const child = spawn(file, args, { env: { ...process.env, ...variables } });
  onTestFinished(() => child.kill('SIGKILL'));
  let output = '';
  child.stdout.setEncoding('utf8').on('data', (text) => {
    output += text;
  });
  const ended = once(child, 'close').then(([exitCode]) => ({ exitCode, output }));
  return { child, ended, printed: (text) => vi.waitFor(() => expect(output).toContain(text), TIMEOUT_MS) };
}

test.runIf(process.platform === 'linux')('a terminal shows what it does on dotnet', async ({ onTestFinished }) => {
  const transcriptOf = async (command) => {
    const words = command.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(' ');
    const script = ['script', '-qec', `stty rows 30 cols 100; exec ${words}`, '/dev/null'];
    const { child, ended, printed } = start({ onTestFinished }, script, { TERM: 'xterm-256color', SHELL: '/bin/sh' });
    for (const [prompt, keys] of [
      ['line?', 'héllo\r'],
      ['key?', '\x1bOA'],
      ['break?', '\x03'],
    ]) {
      await printed(prompt);
      child.stdin.write(keys);
    }
    // Only .NET switches the keypad's mode, and only its terminal may echo Ctrl+C.
    return (await ended).output.replace('\x1b[?1h\x1b=', '').replace('^C', '');
  };
  const transcript = await transcriptOf(ilmesh('terminal'));
  expect(transcript).toMatch(/size 100x30.*got héllo.*UpArrow.*carried on/s);
  expect(transcript).toBe(await transcriptOf(dotnet('terminal')));
});

test('a signal reaches its handler, and then ends the run', async ({ onTestFinished }) => {
  const { child, ended, printed } = start({ onTestFinished }, ilmesh('signal'));
  await printed('ready');
  child.kill('SIGTERM');
  expect(await ended).toEqual({ exitCode: 143, output: 'ready\nSIGTERM\n' });
});

test('threads that wait on standard streams hold up neither the others nor the exit', async ({ onTestFinished }) => {
  const { child } = start({ onTestFinished }, ilmesh('blocked'));
  child.stdout.pause();
  expect(await once(child, 'exit')).toEqual([7, null]);
});

test('FileShare.None locks out another process', async ({ onTestFinished, scratch }) => {
  const path = join(scratch, 'held');
  const { child, ended, printed } = start({ onTestFinished }, ilmesh('hold', path));
  await printed('ready');
  expect(await outputOf(dotnet('open', path))).toBe('locked');
  child.stdin.end();
  await ended;
  expect(await outputOf(dotnet('open', path))).toBe('opened');
});

test('a mapped view that is never closed still reaches its file', async ({ scratch }) => {
  await outputOf(ilmesh('map', join(scratch, 'mapped')));
  expect(readFileSync(join(scratch, 'mapped'), 'latin1')).toBe('\0!');
});

test.for([
  { LC_ALL: 'de_DE.UTF-8', LANG: 'en_US.UTF-8', TZ: 'Asia/Tokyo' },
  { LC_ALL: 'de_DE.UTF-8', DOTNET_SYSTEM_GLOBALIZATION_INVARIANT: '1' },
])('the culture and time zone follow the environment %o', async (variables) => {
  expect(await outputOf(ilmesh('culture'), variables)).toBe(await outputOf(dotnet('culture'), variables));
});
