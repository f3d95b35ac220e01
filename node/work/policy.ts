// The thresholds by which the default decides where tasks and loops run. The files beside this one apply them.

/** What each of a worker's waits for another node costs the rest of the run: the interruption, and the answer. */
export const SYNC_COST_MS = 0.7;
/** Lending a task or a span costs as much as this many waits. */
export const SYNCS_PER_LOAN = 1;
/** A node's credit is the time that its pool has worked, less those costs. When it is used up, the work goes home. */
export const CreditMs = { first: 15, most: 60 } as const;
/** Work that was taken home is tried elsewhere again after this long, and after longer each time. */
export const KeptMs = { first: 1500, growth: 4 } as const;
/** A loop is taken home once spreading it has lost this much time over so many runs. Gains offset only so much. */
export const Loss = { limitMs: 100, leastRuns: 4, mostOffsetMs: 300 } as const;

/** A task of unknown length is lent only once no item has been started for so long. Small ones keep a queue moving. */
export const STALL_MS = 0.5;
/** One message carries tasks for about this long. */
export const BATCH_MS = 40;

/** The least work that repays a loan, besides a round trip. */
export const MIN_LOAN_MS = 0.75;
/** A round trip counts for no more than this, since the first are measured while the nodes are still starting. */
export const MAX_TRIP_MS = 1;
/**
 * A loop that runs again deals the same spans as before, since their data has moved to their nodes. So a node that has
 * finished waits a little before it takes another's iterations: this share of the loop's time so far, up to a limit.
 */
export const Patience = { share: 0.3, mostMs: 5 } as const;
/** The spans follow the nodes' speeds. Each run counts for this much, and they change once they are this far out. */
export const Balance = { weight: 0.15, tolerance: 0.04 } as const;
