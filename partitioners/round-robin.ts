// Deals threads and tasks out to the nodes in turn, whatever their size, and never moves an object.

import type { Partitioner } from './partitioner.ts';

const turns = { thread: 0, task: 0 };

export default {
  place: ({ kind }, { self, nodes }) =>
    kind === 'thread' || kind === 'task' ? nodes[(self + ++turns[kind]) % nodes.length].id : undefined,
  migrate: ({ home }) => home,
} satisfies Partitioner;
