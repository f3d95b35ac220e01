import type { Partitioner } from 'ilmesh';

let turn = 0;

export default {
  // An account is used by every teller in turn, so calling it costs less than passing copies round.
  classPolicy: (type) => (type.name === 'Account' ? 'call' : undefined),
  allocation: (site) => (site.type === 'Account' ? 'remote' : undefined),
  // Deal the accounts out over all nodes. Threads and tasks are left to the default.
  place: (what, cluster) => (what.kind === 'object' ? cluster.nodes[turn++ % cluster.nodes.length].id : undefined),
  migrate: (object) => (object.type === 'Account' ? object.home : undefined),
} satisfies Partitioner;
