// The interface that a partitioner implements. A hook that is absent, or returns `undefined`, leaves the choice to
// the default. Every node has its own instance of the module. Type names are full names.

export interface NodeView {
  readonly id: number;
  readonly host: string;
  readonly labels: Record<string, string>;
  /** Threads and work items that are ready to run there. */
  readonly runnable: number;
  readonly heapBytes: number;
  /** From the node that is asking. */
  readonly roundTripMs: number;
}

export interface ClusterView {
  /** The node that is asking. The origin is 0. */
  readonly self: number;
  /** Those that take work. One that drains is left out, so a node's position need not be its id. */
  readonly nodes: readonly NodeView[];
}

export interface Partitioner {
  /** Load time, once a class: do other nodes cache its instances, or call them at their home? */
  classPolicy?(type: { name: string; assembly: string }): 'copy' | 'call' | undefined;

  /** Load time, once an allocation site. `remote` and `dynamic` ask `place` at each allocation. */
  allocation?(site: { type: string; inType: string; inMethod: string }): 'local' | 'remote' | 'dynamic' | undefined;

  /**
   * Run time: the id of the node for a thread, a task body, an object or a static singleton. For a thread or task,
   * `type` is the class that declares the method it runs.
   */
  place?(
    what: { kind: 'thread' | 'task' | 'object' | 'static'; type: string },
    cluster: ClusterView,
  ): number | undefined;

  /**
   * Run time, on the home, when another node uses the object: the node to move it to, or `home` to stay.
   * `usesByNode` counts, by id, the uses that needed the home since the object came there. `moves` counts its moves
   * so far. A large array is asked about chunk by chunk, with `isChunk` set. `lastWrites` names the node that changed
   * the object last, and counts the changes that it has sent in a row. `atomics` is there if this use is an atomic
   * operation: it names the node, and counts those of all other nodes since the object came.
   */
  migrate?(
    object: {
      type: string;
      home: number;
      usesByNode: readonly number[];
      moves: number;
      isChunk?: boolean;
      lastWrites?: { node: number; count: number };
      atomics?: { node: number; count: number };
    },
    cluster: ClusterView,
  ): number | undefined;

  /**
   * Load time, once a P/Invoke: `anywhere` promises that the function keeps no state, so each node may call its own
   * copy of the library. `library` is the name in the `DllImport`, and `assembly` the one that declares it.
   */
  nativeCall?(call: { library: string; entryPoint: string; assembly: string }): 'anywhere' | 'origin' | undefined;
}
