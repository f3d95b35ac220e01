// Builds many methods into one assembly, and compares their results on ilmesh with those on dotnet.

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildProgram } from '../../../scripts/programs/build.ts';
import { readProgram } from '../../../scripts/programs/discovery.ts';
import { execute, LAUNCHER } from '../../../scripts/programs/execution.ts';
import { methodText } from './method.js';

const HARNESS = readFileSync(join(import.meta.dirname, 'Harness.cs'), 'utf8');
/** A miscompiled loop may never yield. Killed from outside, the run still shows how far it came. */
const TIME_LIMIT = ['--signal=KILL', '200'];

/** `bodies` maps a number to the body of a method. The program's arguments are the numbers to leave out. */
export function programText(bodies) {
  const texts = [...bodies].map(([id, body]) => [id, methodText(id, body)]);
  const checks = texts.map(
    ([id, text]) => `if (!args.Contains("${id}")) Check(${id}, Method${id}, ${text.includes('w.Long;')});`,
  );
  const main = `static void Main(string[] args)\n{\n${checks.join('\n')}\n}`;
  return `${HARNESS}\nstatic partial class Program\n{\n${[main, ...texts.map(([, text]) => text)].join('\n\n')}\n}\n`;
}

const resultsOf = (stdout) =>
  new Map(Array.from(stdout.matchAll(/^(\d+) (.*)\n/gm), ([, id, hashes]) => [Number(id), hashes]));

/** Returns the assembly, and the line of hashes that each method should give. */
export async function buildMethods(bodies, folder) {
  writeFileSync(join(folder, 'Methods.cs'), programText(bodies));
  const assembly = await buildProgram(readProgram(folder, 'Methods.cs'));
  // Unoptimised code is the better judge of an optimiser.
  const { exitCode, stdout, stderr } = await execute('dotnet', [assembly], { env: { DOTNET_JITMinOpts: '1' } });
  const expected = resultsOf(stdout);
  if (exitCode !== 0 || expected.size !== bodies.size) throw new Error(`dotnet failed on ${assembly}:\n${stderr}`);
  return { assembly, expected };
}

/** Returns what went wrong, by method. A method that ends the run fails, and the others get another run. */
export async function findFailures({ assembly, expected }, nodeCount) {
  const failures = new Map();
  const flags = ['--nodes', `${nodeCount}`, '--partitioner', join(import.meta.dirname, 'far-threads.mjs')];
  const done = [];
  while (done.length < expected.size) {
    const env = { ILMESH_DEBUG: ['check', process.env.ILMESH_DEBUG].join() };
    const { exitCode, stdout, stderr } = await execute(
      'timeout',
      [...TIME_LIMIT, process.execPath, LAUNCHER, 'run', assembly, ...flags, '--', ...done],
      { env },
    );
    for (const [id, hashes] of resultsOf(stdout)) {
      if (hashes !== expected.get(id)) failures.set(id, `dotnet: ${expected.get(id)}\nilmesh: ${hashes}`);
      done.push(`${id}`);
    }
    const next = [...expected.keys()].find((id) => !done.includes(`${id}`));
    if (next === undefined) break;
    failures.set(next, `exit code ${exitCode}: ${stderr.slice(0, 1500)}`);
    done.push(`${next}`);
  }
  return failures;
}
