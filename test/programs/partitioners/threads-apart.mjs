// Runs threads on each node but the origin in turn.
let turn = 0;

export default {
  place: (what, { nodes }) => (what.kind === 'thread' ? nodes[1 + (turn++ % (nodes.length - 1))].id : undefined),
};
