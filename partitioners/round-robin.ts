// Deals threads and tasks out to the nodes in turn, whatever their size. It moves an object only if other nodes
// keep making atomic operations on it, each of which would take a round trip.

import type { Partitioner } from './partitioner.ts';

/** Each move doubles it. */
const ATOMICS_TO_MOVE = 64;

const turns = { thread: 0, task: 0 };

export default {
  place: ({ kind }, { self, nodes }) =>
    kind === 'thread' || kind === 'task' ? nodes[(self + ++turns[kind]) % nodes.length].id : undefined,
  migrate: ({ home, moves, atomics }) =>
    atomics && atomics.count >= ATOMICS_TO_MOVE * 2 ** moves ? atomics.node : home,
} satisfies Partitioner;
