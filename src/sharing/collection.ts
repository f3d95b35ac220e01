// Collects shared objects, cycles across nodes included.
//
// A node's own collections keep every shared object that it is home to. Now and then node 0 leads a collection of
// the whole cluster, in steps that every node answers:
//
//   pause      threads stop; it is repeated until no message is on its way, so every reference is in some heap
//   mark       each node marks from its own roots, and reports the objects of other homes that it reached
//   reach      the homes mark those, and so on until nothing new is reached
//   resurrect  the same for what dead objects with finalizers refer to
//   sweep
//   confirm    only if nodes have just left: all have heard of that (`roll-changes.ts`)
//   resume
//
// No message is on its way if two rounds in a row count the same messages, with as many received as sent.

import { ID_STRIDE } from './unit.ts';

export type CollectionStep = 'pause' | 'mark' | 'reach' | 'resurrect' | 'sweep' | 'confirm' | 'resume';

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
  | { readonly kind: 'collectionAnswer'; readonly traffic: Traffic; readonly reached: readonly Reached[] };

/** What the leader does before it lets the nodes resume. Nothing moves then, so the roll may change. */
export interface Standstill {
  /** Says whether any node has left. */
  dismissLeavers(): boolean;
  admitJoiners(): void;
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
  sweep(): void;
  readonly standstill?: Standstill | undefined;
  resume(): void;
}

const LEADER = 0;

type Answer = Extract<CollectionMessage, { kind: 'collectionAnswer' }>;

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
      this.host.send(LEADER, { kind: 'collectionAnswer', traffic: this.host.traffic(), reached });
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
      let reached = (yield* this.ask(start)).flatMap((answer) => answer.reached);
      while (reached.length > 0) reached = (yield* this.ask('reach', reached)).flatMap((answer) => answer.reached);
    }
    yield* this.ask('sweep');
    const { standstill } = this.host;
    if (standstill?.dismissLeavers()) yield* this.ask('confirm');
    standstill?.admitJoiners();
    yield* this.ask('resume');
  }
}
