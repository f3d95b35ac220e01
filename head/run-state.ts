// What the head arbitrates for one run: who runs each class constructor, and where moved objects are.
// It has no sockets, and it is on no hot path.

import type { Answer, Location, StateRequest, Ticketed } from '../src/protocol/head-messages.ts';
import { creatorOf } from '../src/sharing/unit.ts';
import { InitializationTable } from '../src/types/initialization.ts';

export type Reply = (answer: Answer['answer']) => void;

export interface StaticsRecord {
  readonly node: number;
  readonly thread: number;
  /** Of the claim that was granted. If its answer was lost, it comes again. */
  readonly ticket: number;
  readonly isFinished: boolean;
}

/** Hears of each change before the request that made it is answered. */
export interface Journal {
  saveStatics(type: string, record: StaticsRecord): void;
  saveLocation(id: number, location: Location): void;
  forgetLocations(ids: readonly number[]): void;
}

/** Claims that wait are not part of it: their nodes repeat them. */
export interface SavedState {
  readonly statics: Map<string, StaticsRecord>;
  readonly directory: Map<number, Location>;
}

export class RunState {
  readonly saved: SavedState;
  private readonly journal: Journal | undefined;
  private readonly initializations = new InitializationTable<string, undefined>();

  constructor(journal?: Journal, saved: SavedState = { statics: new Map(), directory: new Map() }) {
    this.journal = journal;
    this.saved = saved;
    for (const [type, { thread, isFinished }] of saved.statics) {
      this.initializations.claim(type, thread, () => {});
      if (isFinished) this.initializations.finish(type, undefined);
    }
  }

  receive(from: number, request: Ticketed<StateRequest>, reply: Reply): void {
    const { statics, directory } = this.saved;
    switch (request.kind) {
      case 'claimStatics':
        this.claim(from, request, reply);
        return;
      case 'locate':
        reply(this.locate(request.id));
        return;
      case 'finishStatics': {
        const record = statics.get(request.type);
        if (!record) break;
        this.record(request.type, { ...record, isFinished: true });
        this.initializations.finish(request.type, undefined);
        break;
      }
      case 'moved':
        for (const [id, epoch] of request.moves) {
          if (epoch <= this.locate(id).epoch) continue;
          const location = { home: from, epoch };
          directory.set(id, location);
          this.journal?.saveLocation(id, location);
        }
        break;
      case 'collected':
        for (const id of request.ids) directory.delete(id);
        this.journal?.forgetLocations(request.ids);
        break;
    }
    reply(undefined);
  }

  private claim(
    from: number,
    { type, thread, ticket }: { type: string; thread: number; ticket: number },
    reply: Reply,
  ): void {
    const known = this.saved.statics.get(type);
    const { node } = known ?? this.record(type, { node: from, thread, ticket, isFinished: false });
    if (known?.node === from && known.ticket === ticket) reply({ state: 'granted', node });
    else this.initializations.claim(type, thread, ({ kind }) => reply({ state: kind, node }));
  }

  private record(type: string, record: StaticsRecord): StaticsRecord {
    this.saved.statics.set(type, record);
    this.journal?.saveStatics(type, record);
    return record;
  }

  private locate(id: number): Location {
    return this.saved.directory.get(id) ?? { home: creatorOf(id), epoch: 0 };
  }
}
