// The default. Threads go to the least busy node, and objects to the node that uses them most.
//
// Tasks are left unplaced. An unplaced task waits in its own node's queue, and an idle node takes it only if that
// queue has stalled, so work that is too small to pay for its trip stays at home.

import type { Partitioner } from './partitioner.ts';

/** A move costs about as much as this many remote uses. Each move doubles it, so an object cannot keep bouncing. */
const USES_TO_MOVE = 16;
/** How many times more than all other nodes together a node must use an object. */
const DOMINANCE = 3;

const lastChosen: number[] = [];
let turn = 0;

export default {
  place({ kind }, { self, nodes }) {
    if (kind !== 'thread') return undefined;
    // Of equally busy nodes, the one that has waited longest for a thread; at first, any but the one that is asking.
    const waitRank = (id: number): number => lastChosen[id] ?? (id === self ? 0 : -1);
    const { id } = nodes.reduce((best, node) =>
      (node.runnable - best.runnable || waitRank(node.id) - waitRank(best.id)) < 0 ? node : best,
    );
    lastChosen[id] = ++turn;
    return id;
  },

  migrate({ home, usesByNode, moves }) {
    const most = Math.max(...usesByNode);
    const others = usesByNode.reduce((sum, uses) => sum + uses, 0) - most;
    return most >= USES_TO_MOVE * 2 ** moves && most >= DOMINANCE * others ? usesByNode.indexOf(most) : home;
  },
} satisfies Partitioner;
