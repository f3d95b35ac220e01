// Where the head keeps what must outlast it. It works from memory, and writes each change through.

import type { RunRecord } from './run-record.ts';
import type { Journal, SavedState } from './run-state.ts';
import type { HeadStatus, RunStatus } from './status.ts';

/** How many ended runs the head has at hand. */
export const HISTORY_LENGTH = 100;

export interface SavedRun {
  readonly record: RunRecord;
  readonly state: SavedState;
}

export interface Store {
  readonly kind: HeadStatus['store'];
  /** What an earlier head left. The history is newest first. */
  load(): Promise<{ live: SavedRun[]; history: RunStatus[] }>;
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
  load: async () => ({ live: [], history: [] }),
  journalOf: () => undefined,
  saveRun() {},
  endRun() {},
  afterSaved: (action) => action(),
  watch() {},
};
