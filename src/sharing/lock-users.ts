// Decides between calling a locked method where the lock's token is, and fetching the token.
//
// A call is right while that node is the lock's main user. The token moves if the caller does little else than call, or
// if nobody else has used the lock lately.

import type { Locks } from './locks.ts';
import type { Unit } from './unit.ts';

/** The token is taken after so many calls in a row, each within `gapMs` of the last or with no other use between. */
const Streak = { calls: 3, gapMs: 0.1 } as const;
/** A few of a thread's turns. */
const CHANCE_MS = 30;

interface History {
  // As a caller.
  streak: number;
  returnedMs: number;
  wasUnused: boolean;
  // As a server: the last caller, the lock's count of uses after its call, and since when it has been the only user.
  caller: number;
  uses: number;
  aloneSinceMs: number;
}

export class LockUsers {
  private readonly locks: Locks;
  private readonly histories = new WeakMap<Unit, History>();

  constructor(locks: Locks) {
    this.locks = locks;
  }

  /** On a node that lacks the token. */
  prefersCall(unit: Unit, nowMs: number): boolean {
    const history = this.historyOf(unit);
    const isClose = history.wasUnused || nowMs - history.returnedMs < Streak.gapMs;
    history.streak = isClose ? history.streak + 1 : 0;
    if (history.streak < Streak.calls) return true;
    history.streak = 0;
    history.wasUnused = false;
    return false;
  }

  noteReturn(unit: Unit, holder: number, wasUnused: boolean, nowMs: number): void {
    const history = this.historyOf(unit);
    this.locks.noteHolder(unit, holder);
    history.wasUnused = wasUnused;
    history.returnedMs = nowMs;
  }

  /** As a call starts: whether each of the server's other threads has had a chance at the lock, and none has taken it. */
  isUnusedExceptBy(caller: number, unit: Unit, otherThreads: number, nowMs: number): boolean {
    const lock = this.locks.stateOf(unit);
    const history = this.historyOf(unit);
    if (!lock.hasToken || history.caller !== caller || history.uses !== lock.uses) history.aloneSinceMs = nowMs;
    return nowMs - history.aloneSinceMs > otherThreads * CHANCE_MS;
  }

  noteServed(caller: number, unit: Unit): void {
    const history = this.historyOf(unit);
    history.caller = caller;
    history.uses = this.locks.stateOf(unit).uses;
  }

  private historyOf(unit: Unit): History {
    return this.histories.getOrInsertComputed(unit, () => ({
      streak: 0,
      returnedMs: 0,
      wasUnused: false,
      caller: -1,
      uses: 0,
      aloneSinceMs: 0,
    }));
  }
}
