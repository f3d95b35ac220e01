// The default. Threads go to the least busy node, and objects to the node that alone writes them, or that uses them most.
//
// Tasks are left unplaced. An unplaced task waits in its own node's queue, and an idle node takes it only if that
// queue has stalled, so work that is too small to pay for its trip stays at home.

import type { Partitioner } from './partitioner.ts';

/** A move costs about as much as this many remote uses. Each move doubles it, so an object cannot keep bouncing. */
const USES_TO_MOVE = 16;
/** Fewer will do for an object's first move, if no other node has used it. */
const USES_TO_CLAIM = 4;
/** How many times more than all other nodes together a node must use an object. */
const DOMINANCE = 3;
/** A node that changes an object so many times in a row gets it, and then writes it without messages. Moves double it. */
const WritesToMove = { array: 1, other: 4 };
/**
 * Atomic operations cost nothing at the home, so an object that several nodes keep using that way goes to one of them,
 * although none dominates. They then take turns, each twice as long as the last.
 */
const ATOMICS_TO_MOVE = 64;

const ARRAY_NAME = /\[,*\]$/;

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

  migrate({ type, home, usesByNode, moves, isChunk, lastWrites, atomics }) {
    const writesToMove = WritesToMove[ARRAY_NAME.test(type) ? 'array' : 'other'] * 2 ** moves;
    if (lastWrites && lastWrites.node !== home && lastWrites.count >= writesToMove) return lastWrites.node;
    if (atomics && atomics.count >= ATOMICS_TO_MOVE * 2 ** moves) return atomics.node;
    if (isChunk) return home;
    const most = Math.max(...usesByNode);
    const others = usesByNode.reduce((sum, uses) => sum + uses, 0) - most;
    const enough = moves === 0 && others === 0 ? USES_TO_CLAIM : USES_TO_MOVE * 2 ** moves;
    return most >= enough && most >= DOMINANCE * others ? usesByNode.indexOf(most) : home;
  },
} satisfies Partitioner;
