// Starts every thread on the last node, so that it works on data whose home is the origin.
export default {
  place: ({ kind }, { nodes }) => (kind === 'thread' ? nodes.at(-1).id : undefined),
};
