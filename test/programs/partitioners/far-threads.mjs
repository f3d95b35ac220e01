// Runs every thread on the node with the highest id, and leaves every object where it was made.
export default {
  place: (what, cluster) => (what.kind === 'thread' ? cluster.nodes.at(-1).id : undefined),
  migrate: (object) => object.home,
};
