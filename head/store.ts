// Where the head keeps what must outlast it. It works from memory, and writes each change through.

import type { RunRecord } from './run-record.ts';
import type { Journal, SavedState } from './run-state.ts';
import type { HeadStatus, RunStatus } from './status.ts';

export interface SavedRun {
  readonly record: RunRecord;
  readonly state: SavedState;
}

/** What an earlier head left. */
export interface Saved {
  readonly live: readonly SavedRun[];
  /** How many ended runs there are beyond the length of the history. They go when the next run ends. */
  readonly surplus: number;
}

export interface Store {
  readonly kind: HeadStatus['store'];
  /** Gives `onEnded` the runs of the history, the oldest first. */
  load(onEnded: (status: RunStatus) => void): Promise<Saved>;
  journalOf(run: string): Journal | undefined;
  saveRun(record: RunRecord): void;
  endRun(status: RunStatus): void;
  /** Nobody is told of a change that a restart could undo. Actions keep their order. */
  afterSaved(action: () => void): void;
  /** `onReturn` is called when the store has been away, and may have come back with less than it had. */
  watch(onReturn: () => void, onLost: (cause: string) => void): void;
}

export const MEMORY_STORE: Store = {
  kind: 'memory',
  load: async () => ({ live: [], surplus: 0 }),
  journalOf: () => undefined,
  saveRun() {},
  endRun() {},
  afterSaved: (action) => action(),
  watch() {},
};
