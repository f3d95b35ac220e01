// Decides which thread runs a class constructor, and breaks cycles among them (ECMA-335 II.10.5.3.3).
// A node has one table for the classes that it initialises alone, and the head has one for the rest.

export type Claim<Outcome> =
  | { readonly kind: 'granted' }
  /** The thread is running it already, or waiting would be a deadlock. It goes on, and sees the class as it is. */
  | { readonly kind: 'underWay' }
  | { readonly kind: 'finished'; readonly outcome: Outcome };

type Answer<Outcome> = (claim: Claim<Outcome>) => void;

interface Running<Outcome> {
  readonly thread: number;
  readonly waiters: Map<number, Answer<Outcome>>;
}

export class InitializationTable<Key, Outcome> {
  private readonly running = new Map<Key, Running<Outcome>>();
  private readonly outcomes = new Map<Key, Outcome>();
  private readonly waitingFor = new Map<number, Running<Outcome>>();

  claim(key: Key, thread: number, answer: Answer<Outcome>): void {
    const run = this.running.get(key);
    if (this.outcomes.has(key)) {
      answer({ kind: 'finished', outcome: this.outcomes.get(key) as Outcome });
    } else if (!run) {
      this.running.set(key, { thread, waiters: new Map() });
      answer({ kind: 'granted' });
    } else if (this.leadsTo(run, thread)) {
      answer({ kind: 'underWay' });
    } else {
      run.waiters.set(thread, answer);
      this.waitingFor.set(thread, run);
    }
  }

  finish(key: Key, outcome: Outcome): void {
    const waiters = this.running.get(key)?.waiters ?? [];
    this.running.delete(key);
    this.outcomes.set(key, outcome);
    for (const [thread, answer] of waiters) {
      this.waitingFor.delete(thread);
      answer({ kind: 'finished', outcome });
    }
  }

  private leadsTo(start: Running<Outcome>, thread: number): boolean {
    for (let run: Running<Outcome> | undefined = start; run; run = this.waitingFor.get(run.thread)) {
      if (run.thread === thread) return true;
    }
    return false;
  }
}
