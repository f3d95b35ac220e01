// `--progress`, and what a run on one machine says of a node that has stopped.

import { describe, expect, test } from 'vitest';
import { Pace } from '../../node/inspection/pace.ts';
import { descendantsOf } from '../../scripts/processes.ts';
import { LAUNCHER } from '../../scripts/programs/execution.ts';
import { signal, startIlmesh, startProcess } from '../cluster/support.js';
import { buildFixture } from '../support/fixtures.js';

const slog = await buildFixture('Slog.cs');
const BAR = String.raw`ilmesh: Slog\.cs:2[56] \[[#-]{20}\] \d+%, [\d,]+ of 20,000, [\d.]+/\w+, [\w. ]+ left`;

describe.concurrent('a run on one machine', () => {
  test('adds whole lines of progress to a pipe, and names a node that has stopped', async (context) => {
    const run = startIlmesh(context, ['run', slog, '--nodes', 2, '--progress']);
    await run.logged(new RegExp(`^${BAR}$`, 'm'));
    const worker = descendantsOf(run.child.pid).at(-1);
    signal(worker, 'SIGSTOP');
    await run.logged(
      new RegExp(`ilmesh: node 1 \\(pid ${worker}\\) has not answered for \\d+ s, since its process is stopped`),
    );
    signal(worker, 'SIGCONT');
    await run.logged(/node 1 \(pid \d+\) answers again/);
    run.child.stdin.end('\n');
    const { exitCode, stdout, stderr } = await run.ended;
    context.expect({ exitCode, stdout }).toEqual({ exitCode: 0, stdout: 'ready\nright\n' });
    const rest = stderr.replace(/ilmesh: node 1 .*\n/g, '').replace(/^ilmesh: Slog.*\n/gm, '');
    context.expect(rest).toMatch(/^(half and half\n)+$/);
  });

  test('draws a bar on a terminal, and erases it before each write', async (context) => {
    const line = [process.execPath, LAUNCHER, 'run', slog, '--nodes', 1, '--progress']
      .map((word) => `'${word}'`)
      .join(' ');
    const run = startProcess(context, ['script', '--quiet', '--return', '--command', line, '/dev/null'], {
      TERM: 'xterm',
    });
    await run.printed(new RegExp(`(${BAR}[^]*){2}`));
    run.child.stdin.write('\n');
    const { exitCode, stdout } = await run.ended;
    const counts = Array.from(stdout.matchAll(/([\d,]+) of 20,000/g), ([, done]) => Number(done.replace(',', '')));
    context.expect(counts).toEqual(counts.toSorted((left, right) => left - right));
    const drawnAndErased = /(?<=\n|\[J).\[\?7l[^\r]*?\[\?7h\r.\[J/g;
    // The line of input is echoed, wherever the output has come to.
    const rest = stdout.replace(drawnAndErased, '').replaceAll('\r\n', '');
    context
      .expect({ exitCode, rest })
      .toEqual({ exitCode: 0, rest: expect.stringMatching(/^ready(half and half)+right$/) });
  });
});

test("a loop's rate follows its latest pace, and its count never goes down", () => {
  const pace = new Pace(0, 0);
  expect(pace.note(2000, 0, 1000)).toMatchObject({ rate: 0, remainingMs: undefined });
  expect(pace.note(4000, 400, 1000)).toMatchObject({ done: 400, rate: 100, remainingMs: 6000 });
  expect(pace.note(5000, 380, 1000)).toMatchObject({ done: 400, rate: 80 });
  const later = Array.from({ length: 40 }, (_, index) => pace.note(6000 + 1000 * index, 410 + 10 * index, 1000));
  expect(later.at(-1)).toEqual({ done: 800, total: 1000, elapsedMs: 45_000, rate: 10, remainingMs: 20_000 });
});
