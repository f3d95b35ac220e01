// What takes too long for every run of the tests. ILMESH_SOAK=1 turns it on.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'vitest';
import { descendantsOf } from '../../scripts/processes.ts';
import { buildProgram } from '../../scripts/programs/build.ts';
import { readProgram } from '../../scripts/programs/discovery.ts';
import { runOnDotnet } from '../../scripts/programs/execution.ts';
import { buildFixture } from '../support/fixtures.js';
import { eventually, runToEnd, startAgent, startHead, startRedis } from './support.js';

const RUNS = 50;
const MAX_GROWTH_MB = 10;

function footprintOf({ child }) {
  const status = readFileSync(`/proc/${child.pid}/status`, 'utf8');
  return Math.round(Number(/^VmRSS:\s+(\d+)/m.exec(status)[1]) / 1024);
}

describe.runIf(process.env.ILMESH_SOAK).concurrent('a standing cluster', { timeout: 1_800_000 }, () => {
  test('runs Primes on sixteen nodes', async (context) => {
    const program = readProgram(join(import.meta.dirname, '../programs'), 'first/Primes.cs');
    const assembly = await buildProgram(program);
    const head = await startHead(context);
    await Promise.all([0, 1, 2].map(() => startAgent(context, head.url, ['--cores', 5])));
    const { exitCode, stdout, stderr } = await runOnDotnet(program, assembly);
    context
      .expect(await runToEnd(context, ['run', assembly, '--head', head.url]))
      .toEqual({ exitCode, stdout, stderr });
    const { nodes } = (await head.status()).runs[0];
    context.expect(nodes.map(({ state }) => state)).toEqual(new Array(16).fill('ended'));
    console.log(`threads and tasks of each node: ${nodes.map((node) => node.threadsRun + node.tasksRun).join(' ')}`);
  });

  test(`takes no more memory after ${RUNS} runs`, async (context) => {
    const relay = await buildFixture('Relay.cs');
    const head = await startHead(context, ['--redis', (await startRedis(context)).url]);
    const agents = await Promise.all([0, 1].map(() => startAgent(context, head.url)));
    const footprints = new Map();
    for (let run = 1; run <= RUNS; run++) {
      const outcome = await runToEnd(context, ['run', relay, '--head', head.url, '--', 4]);
      context.expect(outcome).toEqual({ exitCode: 0, stdout: '0\n2\n', stderr: '1\n3\n' });
      if (run % 10 === 0) footprints.set(run, [head, ...agents].map(footprintOf));
    }
    console.log('resident MB of the head and the agents, by run:', footprints);
    const growth = footprints.get(RUNS).map((megabytes, index) => megabytes - footprints.get(10)[index]);
    context.expect(Math.max(...growth)).toBeLessThan(MAX_GROWTH_MB);
    await eventually(() => context.expect(agents.map(({ child }) => descendantsOf(child.pid).length)).toEqual([0, 0]));
  });

  test('lets a node compute for a minute', async (context) => {
    const head = await startHead(context);
    await startAgent(context, head.url);
    const outcome = await runToEnd(context, ['run', await buildFixture('Crunch.cs'), '--head', head.url, '--', 60]);
    context.expect(outcome).toEqual({ exitCode: 0, stdout: 'right\n', stderr: '' });
  });
});
