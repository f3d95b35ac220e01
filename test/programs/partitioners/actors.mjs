// Puts each Actor on the last node and has it called there. Threads stay where they start.
export default {
  classPolicy: ({ name }) => (name === 'Actor' ? 'call' : undefined),
  allocation: ({ type }) => (type === 'Actor' ? 'dynamic' : undefined),
  place: ({ kind }, { self, nodes }) => (kind === 'object' ? nodes.at(-1).id : self),
};
