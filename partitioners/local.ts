// Keeps everything on the node that made it, so the whole program runs on the origin.

import type { Partitioner } from './partitioner.ts';

export default {
  place: (_, { self }) => self,
  migrate: ({ home }) => home,
} satisfies Partitioner;
