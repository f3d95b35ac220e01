// The unit of coherence: a small object, or one chunk of a large array.

/** An id's low byte is the node that first shared the object. Its chunks have the ids that follow in that node's series. */
export const ID_STRIDE = 256;

export const creatorOf = (id: number): number => id % ID_STRIDE;

/** What a node knows of the lock of an object. The requesters form a queue, each knowing only the next. */
export interface LockState {
  hasToken: boolean;
  isRequested: boolean;
  next: number | undefined;
  /** A node that has had the token since this one did, or at all. */
  holder: number | undefined;
  /** On the home: the node at the end of the queue. */
  last: number;
  /** Times that it was taken here since the token came. */
  uses: number;
  /** Times that the token has left this node. */
  departures: number;
}

/** On the home: who has used the unit since it came there. `Migration` keeps it. */
export interface Usage {
  readonly byNode: number[];
  /** The node that changed it last, and how many changes in a row it has made. */
  writer: number;
  writesInARow: number;
  /** The atomic operations of other nodes, and which of them made the last use if that was one. */
  atomics: number;
  atomicNode: number | undefined;
}

/** On the home, once copies have been invalidated: whether they get changes instead. `Invalidations` keeps it. */
export interface Updates {
  /** How many more changes are sent to the copies, and how many were last granted. */
  left: number;
  granted: number;
  /** The round that ended copies, until one is asked for again. */
  lostInRound: number;
}

const NO_COPIES: readonly number[] = [];
/** Most units have one copy at most, so those lists are shared. */
const SOLE_COPIES = Array.from({ length: ID_STRIDE }, (_, node): readonly number[] => [node]);

export class Unit {
  readonly id: number;
  isHome: boolean;
  /** The best guess at its home, and how many times it had moved by then. A guess with a higher epoch is better. */
  home: number;
  epoch: number;
  /** On the home: it grows with each change. Elsewhere: no copy older than this may be installed. */
  version = 0;
  isValid: boolean;
  /** Its contents from before this node's unreleased writes, if there are any. */
  twin: unknown;
  /** A release wants its changes sent. */
  isDue = false;
  /** How many more releases may find it unchanged before it loses its twin. */
  twinLife = 0;
  /** Called once each when it may have become valid. */
  waiters: (() => void)[] | undefined;
  /** Work that waits for an atomic operation or a move to finish. */
  queue: (() => void)[] | undefined;
  lock: LockState | undefined;

  // On the home.
  copies = NO_COPIES;
  updates: Updates | undefined;
  usage: Usage | undefined;
  /** Reasons besides copies to keep watching writes: invalidations on their way, or a move. */
  holds = 0;
  isLeaving = false;

  // Elsewhere.
  isFetching = false;
  /** Its changes are on their way to the home. Only one set is at a time, since a forwarded one could be overtaken. */
  isSending = false;
  atomicsInFlight = 0;
  /** Whether a thread has wanted its contents since this node's last atomic operation on it. */
  isReadSinceAtomic = true;
  /** It grows with each atomic operation that follows a read, and falls with any other. */
  readScore = 1;
  /** What to do once nothing of this node's is on its way to the home, if the home has been offered to this node. */
  onQuiet: (() => void) | undefined;

  constructor(id: number, isHome: boolean, home: number, epoch: number) {
    this.id = id;
    this.isHome = isHome;
    this.home = home;
    this.epoch = epoch;
    this.isValid = isHome;
  }

  /** Whether other nodes may hold its contents, so that a write needs a twin, and an atomic operation needs messages. */
  get isContended(): boolean {
    return !this.isHome || this.copies.length > 0 || this.holds > 0;
  }

  /** Whether its next change is sent to the copies in place of an invalidation. */
  get sendsUpdates(): boolean {
    return this.updates !== undefined && this.updates.left > 0;
  }

  get isWritable(): boolean {
    return this.isValid && (this.twin !== undefined || !this.isContended);
  }

  get isQuiet(): boolean {
    return !this.isSending && this.atomicsInFlight === 0;
  }

  /** Whether the node must keep it although none of its threads can reach it. */
  get isInUse(): boolean {
    const isBorrowing = !this.isHome && (this.lock?.hasToken === true || this.lock?.isRequested === true);
    return (
      this.twin !== undefined ||
      this.isFetching ||
      !this.isQuiet ||
      this.queue !== undefined ||
      this.onQuiet !== undefined ||
      isBorrowing
    );
  }

  addCopy(node: number): void {
    this.copies = this.copies.length === 0 ? SOLE_COPIES[node] : [...this.copies, node];
  }

  removeCopy(node: number): void {
    if (this.copies.includes(node))
      this.copies = this.copies.length === 1 ? NO_COPIES : this.copies.filter((holder) => holder !== node);
  }

  keepOnlyCopy(node: number): void {
    this.copies = this.copies.includes(node) ? SOLE_COPIES[node] : NO_COPIES;
  }

  learnHome(home: number, epoch: number): void {
    if (this.isHome || epoch <= this.epoch) return;
    this.home = home;
    this.epoch = epoch;
  }

  wake(): void {
    const { waiters } = this;
    this.waiters = undefined;
    if (waiters) for (const waiter of waiters) waiter();
  }

  /** Runs the work that waited, until some of it makes the unit busy again. */
  resumeQueue(): void {
    const { queue } = this;
    this.queue = undefined;
    for (const work of queue ?? []) this.whenFree(work);
  }

  whenFree(work: () => void): void {
    if (this.queue) this.queue.push(work);
    else work();
  }
}
