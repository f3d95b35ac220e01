// What a run says about itself when it is asked: its threads, and how far its loops have come.
//
// Every string comes from the user's program.

/** What keeps a thread waiting, if another thread can end that. */
export interface Blocker {
  readonly kind: 'lock' | 'mutex' | 'join';
  /** A lock's class and identity hash, which are the same on every node. */
  readonly lock?: string;
  /** The field or variable that the program keeps the lock in. */
  readonly name?: string;
  /** The owner of the lock or mutex, or the thread that is being joined. A lock on its way between nodes has none. */
  readonly thread?: number;
}

/** A thread on one node. One whose call has been shipped is listed on both nodes, with the same `id`. */
export interface NodeThread {
  /** Its `ManagedThreadId`. */
  readonly id: number;
  readonly node: number;
  readonly name?: string;
  /** `call` is the part of a thread that serves its shipped call. */
  readonly role: 'main' | 'pool' | 'call' | 'other';
  /** `remote` is a wait for another node's answer. A `runnable` thread is running, or will at its turn. */
  readonly state: 'runnable' | 'waiting' | 'remote';
  readonly blocker?: Blocker;
  /** The objects whose monitors it owns, in the form of `Blocker.lock`. */
  readonly holds: readonly string[];
  /** Innermost first, as .NET prints them. */
  readonly frames: readonly string[];
}

export interface ListedThread extends NodeThread {
  /** The thread and its state in words, such as `thread 5 "reader" on node 1: waits for thread 6 to end`. */
  readonly summary: string;
}

export const THREAD_LISTING_FORMAT = 1;

export interface ThreadListing {
  readonly format: typeof THREAD_LISTING_FORMAT;
  /** By id, and then by node. */
  readonly threads: readonly ListedThread[];
  /** The ids of threads that wait for each other in a ring: each for the next, and the last for the first. */
  readonly deadlocks: readonly (readonly number[])[];
  /** The nodes that did not answer in time. */
  readonly silentNodes: readonly number[];
  /** How many threads were left out, since a message to the head could not hold them. */
  readonly omitted: number;
}

/** A parallel loop that has run for two seconds or more. */
export interface LoopProgress {
  /** Unique in the run. */
  readonly id: string;
  /** The file and line of its body, or without symbols the body's method. */
  readonly source: string;
  /** In iterations. */
  readonly done: number;
  readonly total: number;
  readonly elapsedMs: number;
  /** Iterations a second, lately. It is 0 until one has been seen to end. */
  readonly rate: number;
  readonly remainingMs?: number;
}
