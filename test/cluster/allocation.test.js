// Who gets which cores.

import { expect, test } from 'vitest';
import { allocate } from '../../head/allocation.ts';

const host = (id, cores, more) => ({
  offer: { id, cores },
  state: 'ready',
  isNear: true,
  isOnLoopback: false,
  ...more,
});

function run(nodeCount, { hasBegun = false, nodes = [], isOriginNear = true } = {}) {
  const record = { nodeCount, nodes: [{ state: hasBegun ? 'running' : 'starting' }, ...nodes] };
  return {
    record,
    isOpen: true,
    isOriginNear,
    take(hosts, prospects) {
      record.nodes.push(...hosts.map(({ offer }) => ({ hostId: offer.id, state: 'starting' })));
      this.prospects = prospects;
    },
  };
}

const on = (hostId, more) => ({ hostId, state: 'running', ...more });

/** For each run: its place in the queue, or else the hosts of its nodes. */
function outcome(runs, hosts) {
  allocate(runs, hosts);
  const hostsOf = ({ nodes }) => nodes.slice(1).flatMap(({ hostId, end }) => (end ? [] : hostId));
  return runs.map(({ prospects, record }) => prospects.position ?? hostsOf(record).sort().join(''));
}

test('runs get all their cores or none, in the order that they came', () => {
  const hosts = [host('a', 2), host('b', 2)];
  const runs = [run(3), run(4), run(2), run(1), run(undefined)];
  expect(outcome(runs, hosts)).toEqual(['ab', 1, 2, '', 3]);
  expect(outcome(runs.slice(1), hosts)).toEqual([expect.stringMatching(/^a.b$/), expect.any(String), '', 1]);
});

test('a run that the cluster is too small for holds up nobody', () => {
  const runs = [run(9), run(2)];
  expect(outcome(runs, [host('a', 2), host('b', 8, { state: 'draining' })])).toEqual(['', 'a']);
  expect(runs[0].prospects.capacity).toBe(2);
});

test('runs without a size grow evenly, and only while nobody is queued', () => {
  const growing = () => [on('a'), on('b')].map((node) => run(undefined, { hasBegun: true, nodes: [node] }));
  const hosts = [host('a', 1), host('b', 1), host('c', 2)];
  expect(outcome(growing(), hosts)).toEqual(['ac', 'bc']);
  expect(outcome([...growing(), run(4)], hosts)).toEqual(['a', 'b', 1]);
});

test('a host that has failed a run is not tried again by it, and last by others', () => {
  const failed = on('a', { state: 'lost', end: {} });
  expect(outcome([run(2, { nodes: [failed] })], [host('a', 4), host('b', 1)])).toEqual(['b']);
  expect(outcome([run(2)], [host('a', 4, { trouble: 'it failed' }), host('b', 1)])).toEqual(['b']);
});

test("two runs that each lack a node do not wait for each other's", () => {
  const runs = [run(3, { nodes: [on('a')] }), run(3, { nodes: [on('b')] })];
  expect(outcome(runs, [host('a', 1), host('b', 1)])).toEqual([1, 'b']);
  expect(runs[1].prospects.capacity).toBe(1);
});

test("a host on loopback serves only a run that is all on the head's machine", () => {
  const [local, near, far] = [host('l', 1, { isOnLoopback: true }), host('n', 1), host('f', 1, { isNear: false })];
  expect(outcome([run(undefined)], [local, near])).toEqual(['ln']);
  expect(outcome([run(undefined)], [local, near, far])).toEqual(['fn']);
  expect(outcome([run(undefined, { hasBegun: true, nodes: [on('l')] })], [local, near, far])).toEqual(['ln']);
  const remote = run(undefined, { isOriginNear: false });
  expect(outcome([remote], [local])).toEqual(['']);
  expect(remote.prospects).toMatchObject({ capacity: 0, loopbackHosts: 1 });
});
