// Deals tasks, and so the spans of loops, to each node in turn. Objects move as they do by default.
let turn = 0;

export default {
  place: (what, cluster) => (what.kind === 'task' ? cluster.nodes[turn++ % cluster.nodes.length].id : undefined),
};
