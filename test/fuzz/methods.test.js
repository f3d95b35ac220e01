// Random C# methods must give dotnet's results. ILMESH_METHOD_SEEDS=N or A-B chooses the seeds.

import { test } from '../support/scratch.js';
import { seedsFrom } from '../support/seeds.js';
import { buildMethods, findFailures } from './methods/compare.js';
import { methodText, randomBody } from './methods/method.js';

const METHODS_PER_BUILD = 150;

const seeds = seedsFrom(process.env.ILMESH_METHOD_SEEDS ?? '60');

for (let first = 0; first < seeds.length; first += METHODS_PER_BUILD) {
  const batch = seeds.slice(first, first + METHODS_PER_BUILD);
  test(`seeds ${batch[0]} to ${batch.at(-1)}, on one node and on two`, async ({ expect, scratch }) => {
    const bodies = new Map(batch.map((seed) => [seed, randomBody(seed)]));
    const built = await buildMethods(bodies, scratch);
    // A call that throws may have run little of its method.
    const calls = [...built.expected.values()].flatMap((line) => line.split(' '));
    expect(calls.filter((call) => call.includes('Exception')).length).toBeLessThan(0.7 * calls.length);
    const reports = [];
    for (const nodeCount of [1, 2]) {
      for (const [seed, failure] of await findFailures(built, nodeCount))
        reports.push(`seed ${seed}, --nodes ${nodeCount}\n${failure}\n${methodText(seed, bodies.get(seed))}`);
    }
    expect(reports.length, `\n${reports.join('\n\n')}\n`).toBe(0);
  });
}
