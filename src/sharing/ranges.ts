// The iterations of a parallel loop, and which node has them.
//
// The node that calls the loop is its home, and keeps a `Ledger`. It lends spans of iterations to other nodes, at most
// one to each at a time. A node works through its span, a `Share`, from the bottom up and without messages.
//
// Invariant: each iteration that has not started is in exactly one place: a share, the ledger's spare spans, or a
// message. Spans change hands only through the home:
//
//   1. A node runs out of work. The home asks the borrower that seems to have most left to split its share.
//   2. The borrower sends back the upper half, as soon as that is worth a trip. It may finish without answering.
//   3. The home lends that half again, or runs it itself.
//   4. A borrower settles its loan when it stops. What it has not started comes back then, if it stopped early.
//
// A link keeps its order, so the half of step 2 arrives before the settlement of step 4, and the loop is over once the
// ledger has no loan and no span.

/** From the first up to, but not including, the second. They count from the loop's first iteration. */
export type Span = readonly [from: number, to: number];

/** A worker takes iterations in chunks that last about this long, so that taking them costs little. */
const ChunkMs = { least: 0.1, most: 0.5 } as const;
/** A chunk cannot be lent, and later iterations may take far longer. So it is at most the larger of these parts. */
const MostShare = { ofRemaining: 1 / 4, ofTaken: 1 / 8 } as const;

export const sizeOfSpan = ([from, to]: Span): number => to - from;

export class Share {
  /** How many iterations have been started. */
  taken = 0;
  /** The home has asked for a split. */
  isWanted = false;
  private next: number;
  private end: number;
  private chunk = 1;
  private startedMs = 0;
  private lastTakenMs = 0;

  constructor([from, to]: Span) {
    this.next = from;
    this.end = to;
  }

  get remaining(): number {
    return this.end - this.next;
  }

  /** How long what is left will take here, at the rate so far. Before the start there is no telling. */
  remainingMs(nowMs: number): number {
    return this.taken === 0 ? 0 : (this.remaining * (nowMs - this.startedMs)) / this.taken;
  }

  /** The next chunk to run. */
  take(nowMs: number): Span | undefined {
    if (this.remaining === 0) return undefined;
    const lastMs = nowMs - this.lastTakenMs;
    if (this.taken === 0) this.startedMs = nowMs;
    else if (lastMs < ChunkMs.least) this.chunk *= lastMs < ChunkMs.least / 4 ? 8 : 2;
    else if (lastMs > ChunkMs.most) this.chunk /= 4;
    const most = Math.max(this.remaining * MostShare.ofRemaining, this.taken * MostShare.ofTaken);
    this.chunk = Math.ceil(Math.min(this.chunk, most, this.remaining));
    this.lastTakenMs = nowMs;
    this.taken += this.chunk;
    this.next += this.chunk;
    return [this.next - this.chunk, this.next];
  }

  /** Gives up the iterations from `point` on that have not been started. */
  cutAt(point: number): Span | undefined {
    const span: Span = [Math.max(point, this.next), this.end];
    if (sizeOfSpan(span) <= 0) return undefined;
    this.end = span[0];
    return span;
  }

  split(): Span | undefined {
    this.isWanted = false;
    return this.cutAt(this.next + Math.floor(this.remaining / 2));
  }

  abandon(): Span | undefined {
    return this.cutAt(this.next);
  }
}

interface Loan {
  size: number;
  readonly startedMs: number;
  isAsked: boolean;
}

export class Ledger {
  /** What the home itself is working through. */
  own: Share;
  readonly count: number;
  private readonly spare: Span[] = [];
  private readonly loans = new Map<number, Loan>();

  constructor(count: number) {
    this.count = count;
    this.own = new Share([0, count]);
  }

  get isOver(): boolean {
    return this.own.remaining === 0 && this.spare.length === 0 && this.loans.size === 0;
  }

  get hasSpare(): boolean {
    return this.spare.length > 0;
  }

  get loanCount(): number {
    return this.loans.size;
  }

  /** How many borrowers have been asked to split, and have neither done so nor settled. */
  get askedCount(): number {
    let count = 0;
    for (const { isAsked } of this.loans.values()) count += Number(isAsked);
    return count;
  }

  hasLoan(node: number): boolean {
    return this.loans.has(node);
  }

  /** The top of the home's share, from a fraction of the whole loop on. Equal fractions give equal spans each time. */
  lendFrom(fraction: number, node: number, nowMs: number): Span | undefined {
    return this.record(node, this.own.cutAt(Math.max(1, Math.round(fraction * this.count))), nowMs);
  }

  /** A spare span, or else half of the home's share. */
  lend(node: number, nowMs: number): Span | undefined {
    return this.record(node, this.spare.pop() ?? this.own.split(), nowMs);
  }

  /** Makes a spare span the home's share, and says whether there was one. */
  takeSpare(): boolean {
    if (this.own.remaining > 0) throw new Error('the home of a loop has two shares');
    const span = this.spare.pop();
    if (span) this.own = new Share(span);
    return span !== undefined;
  }

  /** The borrower to ask for a split: the one that seems to have most left, if that is more than the home has. */
  chooseVictim(nowMs: number, msPerIteration: number, homeHas: number): number | undefined {
    let victim: number | undefined;
    let most = homeHas > 0 ? homeHas : Number.NEGATIVE_INFINITY;
    for (const [node, { size, startedMs, isAsked }] of this.loans) {
      const left = size - (msPerIteration > 0 ? (nowMs - startedMs) / msPerIteration : 0);
      if (isAsked || size < 2 || left <= most) continue;
      victim = node;
      most = left;
    }
    if (victim !== undefined) this.loanOf(victim).isAsked = true;
    return victim;
  }

  receiveSplit(node: number, span: Span): void {
    const loan = this.loanOf(node);
    loan.size -= sizeOfSpan(span);
    loan.isAsked = false;
    this.spare.push(span);
  }

  settle(node: number, unstarted: Span | undefined): void {
    if (unstarted) this.receiveSplit(node, unstarted);
    if (!this.loans.delete(node)) throw new Error(`node ${node} has settled a loan that it does not have`);
  }

  private record(node: number, span: Span | undefined, nowMs: number): Span | undefined {
    if (this.loans.has(node)) throw new Error(`node ${node} would have two loans of one loop`);
    if (span) this.loans.set(node, { size: sizeOfSpan(span), startedMs: nowMs, isAsked: false });
    return span;
  }

  private loanOf(node: number): Loan {
    const loan = this.loans.get(node);
    if (!loan) throw new Error(`node ${node} has no loan of this loop`);
    return loan;
  }
}
