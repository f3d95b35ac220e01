import { readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { Command } from 'commander';
import * as ilmesh from 'ilmesh';
import { describe, expect, vi } from 'vitest';
import { descendantsOf, isRunning } from '../../scripts/processes.ts';
import { withRunOptions } from '../../src/cli/run-options.ts';
import { collector } from '../support/collector.js';
import { buildFixture } from '../support/fixtures.js';
import { test } from '../support/scratch.js';

const { run } = ilmesh;
const HOSTED = await buildFixture('Hosted.cs');

/** Starts a program that never ends, and returns once it runs. */
async function startEndless(options) {
  const stdout = collector();
  const ended = run(HOSTED, { args: ['hang'], nodes: 1, stdout, ...options });
  await vi.waitFor(() => expect(stdout.text).toContain('\n'), { timeout: 60_000 });
  return { ended, pid: Number(stdout.text) };
}

test('the package exports two functions', () => {
  expect(Object.keys(ilmesh)).toEqual(['load', 'run']);
});

test("the types name every one of the command's options", () => {
  const types = readFileSync(join(import.meta.dirname, '../../api/index.d.ts'), 'utf8');
  const names = withRunOptions(new Command()).options.map((option) => option.attributeName());
  expect(names.filter((name) => !types.includes(`  ${name}?: `))).toEqual([]);
});

describe.concurrent('run', () => {
  test('passes arguments, streams and its setting on, and resolves to the report', async ({ scratch }) => {
    const [stdout, stderr] = [collector(), collector()];
    const input = 'é'.repeat(200_000);
    const report = await run(pathToFileURL(HOSTED), {
      args: ['echo', '--nodes', 'a b', ''],
      nodes: 2,
      report: 'report.json',
      cwd: scratch,
      env: { GREETING: 'hello', LC_ALL: 'C.UTF-8' },
      stdin: Readable.from([input]),
      stdout,
      stderr,
    });
    expect(stdout.text).toBe(`--nodes|a b| hello ${realpathSync(scratch)}\n${input}`);
    expect(stderr.text).toBe('to stderr\n');
    expect(stdout.writableEnded).toBe(false);
    expect(report).toMatchObject({ exitCode: 0, nodes: [{ id: 0 }, { id: 1 }] });
    expect(report).toEqual(JSON.parse(readFileSync(join(scratch, 'report.json'), 'utf8')));
  });

  test("resolves with the program's own exit code, even 125, and lets go of its input", async () => {
    const stdin = new PassThrough();
    expect(await run(HOSTED, { args: ['exit', '125'], nodes: 1, stdin })).toMatchObject({ exitCode: 125 });
    expect([stdin.destroyed, stdin.listenerCount('data')]).toEqual([false, 0]);
  });

  test('prints an unhandled exception, and resolves with 134', async () => {
    const stderr = collector();
    expect(await run(HOSTED, { args: ['throw'], nodes: 1, stderr })).toMatchObject({ exitCode: 134 });
    expect(stderr.text).toContain('Unhandled exception. System.InvalidOperationException: broken');
  });

  test('rejects if ilmesh cannot run the program', async () => {
    await expect(run('Missing.dll')).rejects.toMatchObject({
      message: expect.stringContaining('Missing.dll does not exist'),
      report: { exitCode: 125 },
    });
    await expect(run(HOSTED, { report: '/missing/report.json' })).rejects.toThrow('cannot write the report');
  });

  test.for([
    [{ nodes: 0 }, 'It must be a whole number from 1 to 256'],
    [{ node: 2 }, 'there is no option node.'],
    [{ stats: 'yes' }, 'the option stats must be true or false'],
    [{ partitioner: { place: () => 0 } }, 'the option partitioner must be plain data'],
    [{ args: 'a b' }, 'the option args must be an array of strings'],
    [{ stdout: 'out.txt' }, 'the option stdout must be a writable stream'],
    [{ stdin: 3 }, 'the option stdin must be text, bytes or a readable stream'],
    [{ cwd: HOSTED }, 'which is not a folder'],
  ])('refuses %o', async ([options, message]) => {
    await expect(run(HOSTED, options)).rejects.toMatchObject({
      name: 'TypeError',
      message: expect.stringContaining(message),
    });
  });

  test('rejects with the reason of an abort, once every node has gone', async () => {
    const controller = new AbortController();
    const { ended, pid } = await startEndless({ nodes: 2, signal: controller.signal });
    const pids = [pid, ...descendantsOf(pid)];
    expect(pids).toHaveLength(2);
    controller.abort('enough');
    await expect(ended).rejects.toBe('enough');
    expect(pids.filter(isRunning)).toEqual([]);
    await expect(run(HOSTED, { signal: controller.signal })).rejects.toBe('enough');
  });

  test('rejects if the origin is killed', async () => {
    const { ended, pid } = await startEndless();
    process.kill(pid, 'SIGKILL');
    await expect(ended).rejects.toThrow(`node 0 (pid ${pid}) was killed by SIGKILL`);
  });

  test('rejects with the error of a stream', async () => {
    const stdin = new PassThrough();
    const { ended } = await startEndless({ stdin });
    stdin.destroy(new Error('unreadable'));
    await expect(ended).rejects.toThrow('unreadable');
  });
});
