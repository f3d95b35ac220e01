// Runs every program in programs/ on .NET and on ilmesh, and compares the two.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe } from 'vitest';
import { buildProgram } from '../scripts/programs/build.ts';
import { findPrograms } from '../scripts/programs/discovery.ts';
import { runOnDotnet, runOnIlmesh } from '../scripts/programs/execution.ts';
import { test } from './support/scratch.js';

const DEFAULT_NODE_COUNTS = '1,3';
const CONCURRENT_NODE_COUNTS = '1,2,3';
/**
 * Where work runs depends on measured times, which a busy machine distorts. So the conditions on the report need hold
 * in only one of so many runs. The output must be right in each.
 */
const PLACEMENT_ATTEMPTS = 3;

/** These programs must not depend on where their work is placed, so they run in more ways. */
const isConcurrent = (program) => program.path.startsWith('concurrent/');

function nodeCountsOf(program) {
  const byDefault = isConcurrent(program) ? CONCURRENT_NODE_COUNTS : DEFAULT_NODE_COUNTS;
  return (process.env.ILMESH_TEST_NODES ?? program.lines('nodes')[0] ?? byDefault).split(',').map(Number);
}

/** The ways to run a program on ilmesh. */
function* variantsOf(program) {
  for (const nodeCount of nodeCountsOf(program)) {
    const title = nodeCount === 1 ? 'on 1 node' : `on ${nodeCount} nodes`;
    // Unless node counts are asked for, each partitioner gets one of them.
    const hasBoth = process.env.ILMESH_TEST_NODES !== undefined;
    const isRoundRobin = isConcurrent(program) && nodeCount > (hasBoth ? 1 : 2);
    if (hasBoth || !isRoundRobin) yield { title, nodeCount, flags: [], debug: 'check' };
    if (isRoundRobin)
      yield {
        title: `${title}, round-robin`,
        nodeCount,
        flags: ['--partitioner', 'round-robin'],
        debug: 'check',
        isForced: true,
      };
  }
  for (const interval of program.lines('collect')) {
    const title = `collecting every ${interval} allocations`;
    yield { title, nodeCount: nodeCountsOf(program)[0], flags: [], debug: `collect=${interval}` };
  }
}

const references = new Map();

function expectEnding(expect, program, outcome, runner) {
  expect(outcome.exitCode, `the exit code on ${runner}, whose standard error was:\n${outcome.stderr}\n`).toBe(
    Number(program.lines('exit')[0] ?? 0),
  );
  for (const text of program.lines('stderr')) expect(outcome.stderr, `standard error on ${runner}`).toContain(text);
}

const WORK_LEFT_THE_ORIGIN = 'nodes.slice(1).some((node) => node.threadsRun + node.tasksRun > 0)';

/** The default may keep a short program's work at home, and a test of sharing would then test nothing. */
function conditionsOf(program, isForced) {
  const conditions = program.lines('report');
  if (isForced) conditions.push(WORK_LEFT_THE_ORIGIN, ...program.lines('forced'));
  else if (program.path.startsWith('sharing/') && program.lines('home').length === 0)
    conditions.push(WORK_LEFT_THE_ORIGIN);
  return conditions;
}

function unmetConditions(conditions, { nodes, work, hotspots }) {
  const sum = (field) => nodes.reduce((total, node) => total + node[field], 0);
  const holds = (condition) =>
    new Function('nodes', 'sum', 'work', 'hotspots', `return ${condition}`)(nodes, sum, work, hotspots);
  return conditions.filter((condition) => !holds(condition));
}

for (const program of findPrograms(join(import.meta.dirname, 'programs'))) {
  describe.concurrent(program.path, () => {
    for (const { title, nodeCount, flags, debug, isForced } of variantsOf(program)) {
      test(title, async ({ expect, scratch }) => {
        const assembly = await buildProgram(program);
        const expected = await references.getOrInsertComputed(program, () => runOnDotnet(program, assembly));
        expectEnding(expect, program, expected, 'dotnet');

        const report = join(scratch, 'report.json');
        const allFlags = ['--nodes', String(nodeCount), '--report', report, ...flags];
        const conditions = nodeCount > 1 ? conditionsOf(program, isForced) : [];
        for (let attempt = 1; ; attempt++) {
          const actual = await runOnIlmesh(program, assembly, allFlags, { ILMESH_DEBUG: debug });
          expectEnding(expect, program, actual, 'ilmesh');
          expect(actual.stdout).toBe(expected.stdout);
          if (expected.stderr === '' && !program.words('flags').includes('--stats')) expect(actual.stderr).toBe('');
          const written = JSON.parse(readFileSync(report, 'utf8'));
          expect(written.nodes).toHaveLength(nodeCount);
          const unmet = unmetConditions(conditions, written);
          if (unmet.length === 0) break;
          if (attempt === PLACEMENT_ATTEMPTS) expect(unmet, JSON.stringify(written.nodes)).toEqual([]);
        }
      });
    }
  });
}
