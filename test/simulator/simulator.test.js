import { expect, test } from 'vitest';
import { simulate } from './world.js';

// ILMESH_SEEDS is a count, or `first-last`.
const [first, last] = (process.env.ILMESH_SEEDS ?? '400').split('-').map(Number);
const seeds =
  last === undefined
    ? Array.from({ length: first }, (_, seed) => seed)
    : Array.from({ length: last - first + 1 }, (_, index) => first + index);
const TIME_LIMIT_MS = 3_600_000;

test(
  'race-free programs read what they would on one machine, while objects move and are collected',
  () => {
    const runs = seeds.map((seed) => simulate(seed));
    if (seeds.length < 400) return;
    for (const figure of ['moves', 'freed', 'collections'])
      expect(runs.reduce((sum, run) => sum + run[figure], 0)).toBeGreaterThan(seeds.length / 4);
    expect(Math.max(...runs.map(({ nodes }) => nodes))).toBeGreaterThan(32);
  },
  TIME_LIMIT_MS,
);

const BROKEN_RULES = {
  'a release waits until the other copies are gone': ({ protocol: { releases } }) => {
    releases.afterOutstanding = (_, done) => done();
  },
  'a release that was put off is paid before a lock or unwatched contents are handed out': (node) => {
    node.takeOwedRelease = () => false;
  },
  'an atomic operation shows only once the old copies are gone': ({ protocol: { atomics } }) => {
    atomics.afterOldCopies = (proceed) => proceed();
  },
  'what follows a release waits for its changes that took a detour': ({ protocol: { changes } }) => {
    changes.afterChangesFrom = (_, handle) => handle();
  },
  'a fetch is served from the twin': ({ store }) => {
    store.contentsToServe = (unit) => unit.fields;
  },
  'a late copy cannot revive a dead one': ({ protocol: { fetches } }) => {
    fetches.isCurrent = (unit) => unit.isQuiet;
  },
};

test.each(Object.entries(BROKEN_RULES))(
  'it fails without the rule that %s',
  (_, sabotage) => {
    expect(() => {
      for (let seed = 0; seed < 1000; seed++) simulate(seed, sabotage);
    }).toThrow(/^seed \d+: (node \d+ read|counter|the run does not end)/);
  },
  TIME_LIMIT_MS,
);
