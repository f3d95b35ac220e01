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
  'race-free programs read what they would on one machine, while objects move and are collected, and nodes come and go',
  () => {
    const runs = seeds.map((seed) => simulate(seed));
    if (seeds.length < 400) return;
    for (const figure of ['moves', 'freed', 'collections', 'splits', 'joins', 'drains', 'calls'])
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
  "a node passes on its copy only if that is of the home's version": ({ protocol: { fetches } }) => {
    fetches.relays.isOfVersion = () => true;
  },
  'a move leaves out the contents only if the copy at the new home is current': ({ protocol: { migration } }) => {
    migration.isCurrent = (_, version) => version >= 0;
  },
  "a member that is split off keeps its graph's list of copies": ({ store }) => {
    store.split = (_, unit) => Object.assign(unit, { isValid: true });
  },
  'a node leaves only when it has no lock token or unsent change': ({ protocol: { departures } }) => {
    departures.holdsNothing = (units) => !units.some(({ isHome }) => isHome);
  },
  'a call is handled only once the changes ahead of it have taken effect': ({ calls }) => {
    calls.changes = { afterChangesFrom: (_, handle) => handle() };
  },
  "a class constructor's writes are released before the head hears that it has finished": ({ claims }) => {
    claims.afterRelease = (proceed) => proceed();
  },
  'a node that has joined takes part in collections': (node) => {
    if (node.world.workload)
      node.markRoots = () => Object.assign(node, { marked: new Set(node.store.units.keys()), reached: [] });
  },
};

test.each(Object.entries(BROKEN_RULES))(
  'it fails without the rule that %s',
  (_, sabotage) => {
    expect(() => {
      for (let seed = 0; seed < 1000; seed++) simulate(seed, sabotage);
    }).toThrow(/^seed \d+: (node \d+ read|counter|the run does not end|deadlock|\d+ was freed)/);
  },
  TIME_LIMIT_MS,
);
