// `ilmesh stacks` and `--time-limit` on one machine. test/cluster/sharing.test.js asks through a head.

import { describe, expect, test, vi } from 'vitest';
import { findRings } from '../../node/inspection/thread-listing.ts';
import { ilmesh, startRun } from '../support/command.js';
import { buildFixture } from '../support/fixtures.js';

const stuck = await buildFixture('Stuck.cs');

describe.concurrent('stacks', () => {
  test.for([1, 2])('shows who waits for whom on %i nodes', async (nodes, context) => {
    const { expect } = context;
    const { launcher } = await startRun(context, [stuck, '--nodes', `${nodes}`, '--partitioner', 'round-robin']);
    const named = ({ threads }, start) => {
      // A thread whose call has been shipped is listed twice, and waits where the call runs.
      const parts = threads.filter(({ name }) => name?.startsWith(start));
      return parts.find(({ blocker }) => blocker) ?? parts[0];
    };
    const list = async () => {
      const listing = JSON.parse((await ilmesh(['stacks', `${launcher.pid}`, '--json'])).stdout);
      expect(listing.deadlocks).toHaveLength(1);
      expect(named(listing, 'clerk').blocker).toEqual({ kind: 'mutex', thread: 1 });
      expect(listing.threads[0].blocker?.kind).toBe('join');
      expect(named(listing, 'counter').frames.join('\n')).toContain('at Busy.Count()');
      return listing;
    };
    const listing = await vi.waitFor(list, { timeout: 30_000 });
    const [teller, auditor] = ['teller', 'auditor'].map((name) => named(listing, name));
    expect(listing.deadlocks[0].toSorted()).toEqual([teller.id, auditor.id].sort());
    expect(new Set(listing.threads.map(({ node }) => node)).size).toBe(nodes);
    expect(teller.blocker).toMatchObject({ kind: 'lock', name: 'journal', thread: auditor.id });
    expect(auditor.blocker).toEqual({ kind: 'lock', lock: teller.holds[0], name: 'accounts', thread: teller.id });
    expect(auditor.frames.join('\n')).toMatch(/Stuck\.cs:line 30$/m);

    const { stdout, exitCode } = await ilmesh(['stacks', `${launcher.pid}`]);
    expect(exitCode).toBe(0);
    expect(stdout).toContain(`thread 1 (main) on node 0: waits for thread ${teller.id} on node ${nodes - 1} to end\n`);
    expect(stdout).toMatch(/"auditor\\u\{1b\}\[31m".* on node \d: waits for the lock accounts \(.*\), held by thread/);
    expect(stdout).toMatch(/^Deadlock: thread (\d+) waits for thread \d+, which waits for thread \1\.$/m);
  });

  test('says so if a process is not a run', async ({ expect }) => {
    expect(await ilmesh(['stacks', `${process.pid}`])).toMatchObject({
      exitCode: 125,
      stderr: expect.stringContaining(`no run with the process id ${process.pid}`),
    });
  });

  test('--time-limit prints them, and ends the run with 124', async ({ expect }) => {
    const { exitCode, stderr } = await ilmesh(['run', stuck, '--nodes', '1', '--time-limit', '1.5']);
    expect(exitCode).toBe(124);
    expect(stderr).toMatch(/^ilmesh: the time limit of 1\.5 s has passed.*\n\nthread 1 \(main\) on node 0/);
  });
});

test('a ring of waits is found once, without the threads that only lead to it', () => {
  const waits = [
    [1, 2],
    [2, 3],
    [3, 2],
    [4, 3],
    [5, 6],
    [7, 7],
  ];
  expect(findRings(new Map(waits))).toEqual([[2, 3], [7]]);
});
