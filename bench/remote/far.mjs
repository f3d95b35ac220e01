// Puts every thread, and every Store.Shard, on the last node. Calls on a shard go there.

const SHARD = 'Store.Shard';

export default {
  classPolicy: ({ name }) => (name === SHARD ? 'call' : undefined),
  allocation: ({ type }) => (type === SHARD ? 'remote' : undefined),
  place: ({ kind }, { nodes }) => (kind === 'thread' || kind === 'object' ? nodes.at(-1).id : undefined),
  migrate: ({ home }) => home,
};
