import { join } from 'node:path';
import { load } from 'ilmesh';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { isRunning } from '../../scripts/processes.ts';
import { execute } from '../../scripts/programs/execution.ts';
import { startAgent, startHead } from '../cluster/support.js';
import { collector } from '../support/collector.js';
import { buildFixture } from '../support/fixtures.js';

const EMBEDDED = await buildFixture('Embedded.cs');

async function open(options) {
  const library = await load(EMBEDDED, { nodes: 1, ...options });
  return { library, work: library.type('Embedded.Work') };
}

describe('on two nodes', async () => {
  const { library, work } = await open({ nodes: 2, partitioner: 'round-robin' });
  afterAll(() => library.close());

  test('a task is awaited', async () => {
    expect(await work.Halve({ x: 6, y: 8 })).toEqual({ X: 3, Y: 4, Length: 5 });
    expect(await work.Pause(1)).toBe(undefined);
  });

  test('calls overlap, whether they await or block', async () => {
    const waiting = Array.from({ length: 100 }, (_, index) => (index % 2 ? work.AwaitGate() : work.BlockOnGate()));
    await work.OpenGate('open');
    expect(await Promise.all(waiting)).toEqual(Array(100).fill('open'));
  });

  test('static fields last from call to call, and a burst of calls loses none', async () => {
    const counts = await Promise.all(Array.from({ length: 2000 }, () => work.Count()));
    expect(counts.toSorted((left, right) => left - right)).toEqual(counts.map((_, index) => index + 1));
  });

  test('a call does not inherit the execution context of another', async () => {
    expect([await work.SwapAmbient('a'), await work.SwapAmbient('b')]).toEqual([null, null]);
  });

  test('an exception is an Error with its class, frames and cause', async () => {
    const error = await work.Fail('<b>').catch((thrown) => thrown);
    expect(error).toBeInstanceOf(Error);
    expect(error).toMatchObject({
      name: 'System.ArgumentException',
      message: '<b>',
      stack: expect.stringMatching(
        /^System.ArgumentException: <b>\n {3}at Embedded.Work.Fail\(String text\) in .*Embedded.cs:line \d+$/,
      ),
      cause: { name: 'System.FormatException', message: 'inner' },
    });
    await expect(work.FailLater()).rejects.toMatchObject({ name: 'System.TimeoutException', message: 'late' });
    await expect(work.FailTwice()).rejects.toMatchObject({ errors: [{ message: 'a' }, { message: 'b' }] });
    await expect(work.FailBadly()).rejects.toMatchObject({ name: 'Embedded.BrokenException' });
  });

  test('an AbortSignal is a CancellationToken', async () => {
    const cancelled = { name: 'System.Threading.Tasks.TaskCanceledException' };
    await expect(work.Pause(-1, AbortSignal.abort())).rejects.toMatchObject(cancelled);
    await expect(work.Pause(-1, AbortSignal.timeout(200))).rejects.toMatchObject(cancelled);
    expect(await work.Pause(1, new AbortController().signal)).toBe(undefined);
  });

  test('a result is gathered from the nodes that made it', async () => {
    const names = ['a', 'b', 'c', 'd'];
    const shapes = await work.Scatter(names, [1, 2, 3, 4]);
    expect(shapes).toMatchObject(
      names.map((name, index) => ({ Name: name.repeat(5001), Points: [{ X: index + 1, Y: 10 }] })),
    );
    expect((await library.close()).nodes[1].threadsRun).toBeGreaterThan(0);
  });
});

describe.concurrent('a library ends', () => {
  test('when it is disposed of, after the calls that are under way', async () => {
    const stdout = collector();
    const { library, work } = await open({ stdout });
    const pid = await work.ProcessId();
    const calls = [work.PrintAtExit('exit'), work.Pause(100), work.Print('call')];
    const disposed = library[Symbol.asyncDispose]();
    await expect(work.Count()).rejects.toThrow('the library has been closed');
    await Promise.all([...calls, disposed]);
    expect([stdout.text, isRunning(pid)]).toEqual(['call\nexit\n', false]);
    expect(await library.close()).toMatchObject({ exitCode: 0 });
  });

  test('when it calls Environment.Exit', async () => {
    const { library, work } = await open();
    await expect(work.Exit(3)).rejects.toThrow('the library ended its run with exit code 3.');
    await expect(work.Count()).rejects.toThrow('exit code 3');
    expect(await library.close()).toMatchObject({ exitCode: 3 });
  });

  test('when a thread of its own has an unhandled exception', async () => {
    const { work } = await open({ stderr: collector() });
    await expect(work.Crash()).rejects.toThrow(
      'exit code 134. Unhandled exception. System.InvalidOperationException: stray',
    );
  });

  test('when its signal aborts, even in a loop', async () => {
    const controller = new AbortController();
    const { work } = await open({ signal: controller.signal });
    const spinning = work.Spin();
    await work.Count();
    controller.abort();
    await expect(spinning).rejects.toMatchObject({ name: 'AbortError' });
  });

  test('with a process that forgets to close it', async () => {
    const script = `import { load } from 'ilmesh';
      const library = await load(process.argv[1], { nodes: 1 });
      console.log(await library.call('Embedded.Work.ProcessId'));`;
    const cwd = join(import.meta.dirname, '../..');
    const { exitCode, stdout, stderr } = await execute(
      process.execPath,
      ['--input-type=module', '-e', script, EMBEDDED],
      { cwd },
    );
    expect({ exitCode, stdout, stderr }).toEqual({ exitCode: 0, stdout: expect.stringMatching(/^\d+\n$/), stderr: '' });
    await vi.waitFor(() => expect(isRunning(Number(stdout))).toBe(false), { timeout: 10_000 });
  });

  test('before it starts, if it is no assembly', async () => {
    await expect(load(import.meta.filename)).rejects.toThrow('is not a .NET assembly');
  });
});

test('a library runs on a standing cluster', async (context) => {
  const withToken = { env: { ILMESH_TOKEN: 'secret' } };
  const head = await startHead(context, [], withToken);
  await startAgent(context, head.url, [], withToken);
  await expect(open({ head: head.url, token: 'wrong' })).rejects.toThrow('the token is wrong');
  const { library, work } = await open({ head: head.url, token: 'secret', nodes: 2, partitioner: 'round-robin' });
  expect(await work.Scatter(['a', 'b'], [1, 2])).toMatchObject([{ Points: [{ X: 1 }] }, { Points: [{ X: 2 }] }]);
  expect((await library.close()).nodes[1].threadsRun).toBeGreaterThan(0);
});
