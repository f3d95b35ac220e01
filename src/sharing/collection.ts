// Collects shared objects, cycles across nodes included.
//
// A node's own collections keep every shared object that it is home to. Now and then node 0 leads a collection of
// the whole cluster, in steps that every node answers:
//
//   pause      threads stop; it is repeated until no message is on its way, so every reference is in some heap
//   mark       each node marks from its own roots, and reports the objects of other homes that it reached
//   reach      the homes mark those, and so on until nothing new is reached
//   doubt      only if there are weak handles: each node lists their targets that it has not marked
//   probe      all say which of those they have marked
//   revive     the first marks these, with what depends on them; and so on until all that are doubted are dead
//   resurrect  the same for what dead objects with finalizers refer to
//   sweep
//   confirm    only if nodes have just left: all have heard of that (`roll-changes.ts`)
//   resume
//
// No message is on its way if two rounds in a row count the same messages, with as many received as sent.

import { ID_STRIDE } from './unit.ts';

export type CollectionStep =
  'pause' | 'mark' | 'reach' | 'doubt' | 'probe' | 'revive' | 'resurrect' | 'sweep' | 'confirm' | 'resume';

/** An object, or so many with consecutive ids, and the best guess at their home. `UNKNOWN_HOME` asks every node. */
export type Reached = readonly [id: number, home: number, count?: number];

export const UNKNOWN_HOME = -1;

export interface Traffic {
  readonly sent: number;
  readonly received: number;
  /** It waits for something that is not a counted message. */
  readonly isBusy: boolean;
}

export type CollectionMessage =
  | { readonly kind: 'collectionWanted' }
  | {
      readonly kind: 'collectionStep';
      readonly step: CollectionStep;
      /** What this node, or any node, may be home to. */
      readonly reached: readonly Reached[];
    }
  | {
      readonly kind: 'collectionAnswer';
      readonly traffic: Traffic;
      readonly reached: readonly Reached[];
      readonly hasWeakTargets: boolean;
    };

/** What the leader does before it lets the nodes resume. Nothing moves then, so the roll may change. */
export interface Standstill {
  /** Says whether any node has left. */
  dismissLeavers(): boolean;
  admitJoiners(): void;
}

/** The objects that a node's weak handles refer to, by id. Another node may be all that keeps one alive. */
export interface WeakTargets {
  exist(): boolean;
  unmarked(): number[];
  isMarked(id: number): boolean;
  mark(id: number): void;
}

export interface CollectionHost {
  readonly self: number;
  nodes(): readonly number[];
  /** Also to itself. These messages are not counted. */
  send(to: number, message: CollectionMessage): void;
  traffic(): Traffic;
  pause(): void;
  markRoots(): void;
  /** Marks the object if this node is its home, and says whether it is. */
  markHome(id: number): boolean;
  resurrect(): void;
  /** Finishes marking, and returns the objects of other homes that have been marked since it was last called. */
  takeReached(): Reached[];
  readonly weakTargets?: WeakTargets;
  sweep(): void;
  readonly standstill?: Standstill | undefined;
  resume(): void;
}

const LEADER = 0;

type Answer = Extract<CollectionMessage, { kind: 'collectionAnswer' }>;

const reachedIn = (answers: readonly Answer[]): Reached[] => answers.flatMap(({ reached }) => reached);

export class Collection {
  private readonly host: CollectionHost;
  private waiters: (() => void)[] = [];
  private served: (() => void)[] = [];
  private isPaused = false;
  // On the leader.
  private leading: Generator<void, void, Answer[]> | undefined;
  private isWantedAgain = false;
  private answers: Answer[] = [];

  constructor(host: CollectionHost) {
    this.host = host;
  }

  /** `done` is called after a collection whose marking starts later than now. */
  request(done: () => void): void {
    if (this.waiters.push(done) === 1) this.host.send(LEADER, { kind: 'collectionWanted' });
  }

  receive(message: CollectionMessage): void {
    if (message.kind === 'collectionStep') {
      const reached = this.perform(message);
      this.host.send(LEADER, {
        kind: 'collectionAnswer',
        traffic: this.host.traffic(),
        reached,
        hasWeakTargets: this.host.weakTargets?.exist() ?? false,
      });
    } else if (message.kind === 'collectionWanted') {
      this.isWantedAgain = true;
    } else if (
      this.answers.push(message) === this.host.nodes().length &&
      this.leading?.next(this.answers.splice(0)).done
    ) {
      this.leading = undefined;
    }
    if (this.leading || !this.isWantedAgain) return;
    this.leading = this.lead();
    this.leading.next([]);
  }

  private perform({ step, reached }: Extract<CollectionMessage, { kind: 'collectionStep' }>): Reached[] {
    const { host } = this;
    switch (step) {
      case 'pause':
        if (!this.isPaused) host.pause();
        this.isPaused = true;
        return [];
      case 'mark':
        this.served = this.waiters.splice(0);
        host.markRoots();
        return host.takeReached();
      case 'reach': {
        const moved: Reached[] = [];
        for (const [first, home, count = 1] of reached) {
          for (let id = first; id < first + count * ID_STRIDE; id += ID_STRIDE)
            if (!host.markHome(id) && home !== UNKNOWN_HOME) moved.push([id, UNKNOWN_HOME]);
        }
        return [...moved, ...host.takeReached()];
      }
      case 'doubt':
        return host.weakTargets?.unmarked().map((id) => [id, UNKNOWN_HOME]) ?? [];
      case 'probe':
        return reached.filter(([id]) => host.weakTargets?.isMarked(id));
      case 'revive':
        for (const [id] of reached) host.weakTargets?.mark(id);
        return host.takeReached();
      case 'resurrect':
        host.resurrect();
        return host.takeReached();
      case 'sweep':
        host.sweep();
        return [];
      case 'confirm':
        return [];
      case 'resume':
        this.isPaused = false;
        host.resume();
        for (const done of this.served.splice(0)) done();
        return [];
    }
  }

  private *ask(step: CollectionStep, reached: readonly Reached[] = []): Generator<void, Answer[], Answer[]> {
    const byHome = Map.groupBy(reached, ([, home]) => home);
    const anywhere = byHome.get(UNKNOWN_HOME) ?? [];
    for (const node of this.host.nodes())
      this.host.send(node, { kind: 'collectionStep', step, reached: anywhere.concat(byHome.get(node) ?? []) });
    return yield;
  }

  /** Marks until nothing new is reached, and says whether any node has weak handles. */
  private *markFrom(step: CollectionStep, start?: readonly Reached[]): Generator<void, boolean, Answer[]> {
    const answers = yield* this.ask(step, start);
    let reached = reachedIn(answers);
    while (reached.length > 0) reached = reachedIn(yield* this.ask('reach', reached));
    return answers.some(({ hasWeakTargets }) => hasWeakTargets);
  }

  /** Says whether any was alive on another node. */
  private *reviveWeakTargets(): Generator<void, boolean, Answer[]> {
    const doubted = reachedIn(yield* this.ask('doubt'));
    const alive = doubted.length > 0 ? reachedIn(yield* this.ask('probe', doubted)) : [];
    if (alive.length > 0) yield* this.markFrom('revive', alive);
    return alive.length > 0;
  }

  private *lead(): Generator<void, void, Answer[]> {
    for (let previous = -1; ; ) {
      const reports = (yield* this.ask('pause')).map(({ traffic }) => traffic);
      const [sent, received] = (['sent', 'received'] as const).map((count) =>
        reports.reduce((sum, report) => sum + report[count], 0),
      );
      const isQuiet = sent === received && !reports.some(({ isBusy }) => isBusy);
      if (isQuiet && sent === previous) break;
      previous = isQuiet ? sent : -1;
    }
    // Every request that has come so far is served by this collection.
    this.isWantedAgain = false;
    for (const start of ['mark', 'resurrect'] as const) {
      const hasWeakTargets = yield* this.markFrom(start);
      while (hasWeakTargets && (yield* this.reviveWeakTargets()));
    }
    yield* this.ask('sweep');
    const { standstill } = this.host;
    if (standstill?.dismissLeavers()) yield* this.ask('confirm');
    standstill?.admitJoiners();
    yield* this.ask('resume');
  }
}
