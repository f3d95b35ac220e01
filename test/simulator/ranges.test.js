// A parallel loop on simulated nodes, which join, drain and steal from each other in a random order.

import { expect, test } from 'vitest';
import { Ledger, Share } from '../../src/sharing/ranges.ts';
import { Network, randomFrom } from './network.js';

const HOME = 0;
const MAX_STEPS = 200_000;

/** Throws unless each iteration runs exactly once, and before the loop ends. */
function simulate(seed, sabotage = () => {}) {
  const random = randomFrom(seed);
  const network = new Network(random);
  const ledger = new Ledger(1 + random.below(300));
  const runs = new Array(ledger.count).fill(0);
  const borrowers = [];
  const idle = new Set();
  const world = { ledger, network, borrowers, counts: { splits: 0, givenBack: 0 } };
  let nowMs = 0;
  sabotage(world);

  const work = (share) => {
    const [from, to] = share.take(nowMs) ?? [0, 0];
    for (let index = from; index < to; index++) runs[index]++;
    return to > from;
  };
  const lend = (borrower, span) => {
    if (!span) return;
    idle.delete(borrower);
    network.send(HOME, borrower.id, () => (borrower.share = new Share(span)));
  };
  const join = () => {
    const borrower = { id: borrowers.length + 1, share: undefined, isLeaving: false };
    borrowers.push(borrower);
    idle.add(borrower);
    return borrower;
  };
  const stepBorrower = (borrower) => {
    const { id, share } = borrower;
    if (!share) return;
    const half = share.isWanted ? share.split() : undefined;
    if (half) network.send(id, HOME, () => ledger.receiveSplit(id, half));
    const unstarted = borrower.isLeaving ? share.abandon() : undefined;
    world.counts.splits += Number(half !== undefined);
    world.counts.givenBack += Number(unstarted !== undefined);
    if (work(share)) return;
    borrower.share = undefined;
    network.send(id, HOME, () => {
      ledger.settle(id, unstarted);
      if (!borrower.isLeaving) idle.add(borrower);
    });
  };
  const stepHome = () => {
    const [taker] = idle;
    const victim = random.chance(0.3) ? ledger.chooseVictim(nowMs, 1, 0) : undefined;
    if (victim) {
      const borrower = borrowers[victim - 1];
      network.send(HOME, victim, () => borrower.share && Object.assign(borrower.share, { isWanted: true }));
    }
    if (taker && random.chance(0.5)) lend(taker, ledger.lend(taker.id, nowMs));
    else if (!work(ledger.own)) ledger.takeSpare();
  };

  for (let fraction = random.below(4); fraction > 0; fraction--) {
    const borrower = join();
    lend(borrower, ledger.lendFrom(fraction / 4, borrower.id, nowMs));
  }
  for (let step = 0; !ledger.isOver; step++, nowMs += 0.1 * random.below(4)) {
    if (step > MAX_STEPS) throw new Error(`seed ${seed}: the loop does not end`);
    const choice = random.below(100);
    if (choice < 50 && network.busy.length > 0) network.step();
    else if (choice < 65) stepHome();
    else if (choice === 65 && borrowers.length < 8) join();
    else if (choice === 66 && borrowers.length > 0) random.pick(borrowers).isLeaving = true;
    else if (borrowers.length > 0) stepBorrower(random.pick(borrowers));
  }
  const wrong = runs.findIndex((count) => count !== 1);
  if (wrong >= 0) throw new Error(`seed ${seed}: iteration ${wrong} ran ${runs[wrong]} times`);
  return world.counts;
}

test('each iteration of a loop runs once, while nodes join, drain and split their spans', () => {
  const runs = Array.from({ length: 1000 }, (_, seed) => simulate(seed));
  for (const figure of ['splits', 'givenBack'])
    expect(runs.reduce((sum, run) => sum + run[figure], 0)).toBeGreaterThan(200);
});

test.each([
  [
    'a node that drains gives back what it has not started',
    ({ ledger }) => {
      ledger.settle = (node) => Ledger.prototype.settle.call(ledger, node, undefined);
    },
  ],
  [
    'a loop is over only once every loan is settled',
    ({ ledger }) =>
      Object.defineProperty(ledger, 'isOver', { get: () => ledger.own.remaining === 0 && !ledger.hasSpare }),
  ],
  [
    'the half of a span arrives before the settlement of the rest',
    ({ network }) => {
      // Each message gets a link of its own.
      let link = 100;
      network.send = (from, _, deliver) => Network.prototype.send.call(network, link++, from, deliver);
    },
  ],
])('it fails without the rule that %s', (_, sabotage) => {
  expect(() => {
    for (let seed = 0; seed < 1000; seed++) simulate(seed, sabotage);
  }).toThrow(/iteration \d+ ran|has no loan/);
});
