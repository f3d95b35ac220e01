// Places threads in turn, and says that one function keeps no state.
let turn = 0;

export default {
  place: ({ kind }, { nodes }) => (kind === 'thread' ? nodes[turn++ % nodes.length].id : undefined),
  nativeCall: ({ library, entryPoint }) => (library === 'sample' && entryPoint === 'process' ? 'anywhere' : undefined),
};
