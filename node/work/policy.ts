// The thresholds by which the default decides where tasks and loops run. The files beside this one apply them.

/** What each of a worker's waits for another node costs the rest of the run: the interruption, and the answer. */
export const SYNC_COST_MS = 0.7;
/** With each wait, work also pays for up to this many that its peers have had on its node's account. */
export const MOST_PEER_WAITS = 3;
/** Lending a task or a span costs as much as this many waits. */
export const SYNCS_PER_LOAN = 1;
/** Credit is the time that a kind of work has run on a node, less those costs. When it is used up, the work goes home. */
export const CreditMs = { first: 25, most: 200 } as const;
/** Work that was taken home is tried elsewhere again after this long, and after longer each time. A pipeline costs most to try. */
export const KeptMs = { first: 1500, firstOfStage: 6000, growth: 4 } as const;
/**
 * A loop is taken home once spreading it has lost this much time. Its first runs do not count, since they compile it
 * and move its data, and gains offset only so much.
 */
export const Loss = { limitMs: 200, firstRuns: 2, mostOffsetMs: 300 } as const;

/** A task of unknown length is lent only once no item has been started for so long. Small ones keep a queue moving. */
export const STALL_MS = 0.5;
/**
 * A node with several running `async` methods gives one to an idle node at most this often, and only one that computes
 * for this long between two `await`s.
 */
export const Shed = { intervalMs: 50, leastStepMs: 1 } as const;
/** For this long after a node has served a queue, its `async` methods resume without waiting for a free worker. */
export const SERVING_MS = 50;
/** One message carries tasks for about this long. */
export const BATCH_MS = 100;

/** A query over objects is spread if each takes longer to process than to move, as measured over a short while. */
export const Query = { leastMsPerObject: 0.002, sampleMs: 2 } as const;

/** The least work that repays a loan, besides a round trip. */
export const MIN_LOAN_MS = 0.75;
/** A round trip counts for no more than this, since the first are measured while the nodes are still starting. */
export const MAX_TRIP_MS = 1;
/**
 * A loop that runs again deals the same spans as before, since their data has moved to their nodes. So a node that has
 * finished waits a little before it takes another's iterations: this share of the loop's time so far, up to a limit.
 * It waits far longer if an iteration's data takes several times as long to move as the iteration does to run.
 */
export const Patience = { share: 0.3, mostMs: 5, stickyRatio: 2, stickyShare: 4, stickyLeastMs: 50 } as const;
/** What it costs to move data that a loop writes to another node. */
export const MoveMs = { perUnit: 0.02, perByte: 1e-5 } as const;
/** The spans follow the nodes' speeds. Each run counts for this much, and they change once they are this far out. */
export const Balance = { weight: 0.15, tolerance: 0.04, stickyWeight: 0.03 } as const;
