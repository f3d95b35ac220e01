// Linguistic search. A match is a run of whole graphemes that compares as equal to the pattern, and that neither
// starts nor ends with one that the collation ignores.

import type { Collation } from './collation.ts';

export interface Match {
  readonly start: number;
  readonly end: number;
}

/** It has the greatest weight in every locale. */
const GREATEST = '\uffff';
const FIRST_EXTENDER = 0x300;

/** Unicode's extended grapheme, except that CR LF is two, as it is to .NET. */
const GRAPHEME =
  /\p{Cc}|(?:\p{RI}{2}|[\u1100-\u115f]*[\uac00-\ud7a3\u1100-\u11a7][\u1160-\u11ff]*|\p{Any})(?:\u200d\p{Extended_Pictographic}|[\p{Grapheme_Extend}\p{Mc}\p{Emoji_Modifier}\u200d])*/uy;

/** How far back the start of a grapheme is looked for. */
const MAX_GRAPHEME_LENGTH = 64;

export class Search {
  private readonly collation: Collation;
  private readonly text: string;
  private readonly pattern: string;
  private readonly preparedPattern: string;
  private readonly openings = new Map<string, boolean>();

  constructor(collation: Collation, text: string, pattern: string) {
    this.collation = collation;
    this.text = text;
    this.pattern = pattern;
    this.preparedPattern = collation.prepare(pattern);
  }

  first(): Match | undefined {
    if (this.isIgnored(this.pattern)) return { start: 0, end: 0 };
    for (let start = 0; start < this.text.length; start = this.after(start)) {
      const match = this.matchAt(start);
      if (match) return match;
    }
    return undefined;
  }

  last(): Match | undefined {
    const { length } = this.text;
    if (this.isIgnored(this.pattern)) return { start: length, end: length };
    for (const start of this.startsBackwards()) {
      const match = this.matchAt(start);
      if (match) return match;
    }
    return undefined;
  }

  prefix(): Match | undefined {
    if (this.isIgnored(this.pattern)) return { start: 0, end: 0 };
    let start = 0;
    while (start < this.text.length && this.isIgnored(this.text.slice(start, this.after(start))))
      start = this.after(start);
    const match = this.matchAt(start);
    return match && { start: 0, end: match.end };
  }

  suffix(): Match | undefined {
    const { text, pattern } = this;
    const end = text.length;
    if (this.isIgnored(pattern)) return { start: end, end };
    // Each grapheme that counts gives at least one unit of the decomposed pattern, or is half of a pair such as "ss".
    let remaining = 2 * pattern.normalize('NFKD').length + 1;
    for (const start of this.startsBackwards()) {
      if (this.isIgnored(text.slice(start, this.after(start)))) continue;
      if (this.collation.compare(text.slice(start), pattern) === 0) return { start, end };
      if (--remaining === 0) break;
    }
    return undefined;
  }

  private matchAt(start: number): Match | undefined {
    const { text, collation } = this;
    let end = this.after(start);
    const opens = (grapheme: string): boolean => !this.isIgnored(grapheme) && this.beginsPattern(grapheme);
    if (!this.openings.getOrInsertComputed(text.slice(start, end), opens)) return undefined;
    while (collation.compare(text.slice(start, end), this.pattern) !== 0) {
      if (end === text.length) return undefined;
      end = this.after(end);
      if (!this.beginsPattern(text.slice(start, end))) return undefined;
    }
    return { start, end };
  }

  private beginsPattern(text: string): boolean {
    const { comparePrimary } = this.collation;
    const part = this.collation.prepare(text);
    const whole = this.preparedPattern;
    // The last test finds the first half of a contraction: in Czech, "ch" does not sort among the words in "c".
    return (
      (comparePrimary(part, whole) <= 0 && comparePrimary(whole, part + GREATEST) < 0) ||
      (!this.collation.isRoot && comparePrimary(part, whole.slice(0, part.length)) === 0)
    );
  }

  private isIgnored(text: string): boolean {
    return this.collation.compare(text, '') === 0;
  }

  /** The end of the grapheme that starts here. */
  private after(start: number): number {
    if (this.text.charCodeAt(start + 1) < FIRST_EXTENDER) return start + 1;
    GRAPHEME.lastIndex = start;
    return GRAPHEME.test(this.text) ? GRAPHEME.lastIndex : start;
  }

  private *startsBackwards(): Generator<number> {
    for (let end = this.text.length; end > 0; ) {
      let from = end - 1;
      const limit = Math.max(end - MAX_GRAPHEME_LENGTH, 0);
      while (from > limit && this.text.charCodeAt(from) >= FIRST_EXTENDER) from--;
      const starts: number[] = [];
      for (let start = from; start < end; start = this.after(start)) starts.push(start);
      // After a cut in the middle of a run, the first start may be false, so it is left for the next round.
      if (from === limit && from > 0 && starts.length > 1) starts.shift();
      [end] = starts;
      yield* starts.reverse();
    }
  }
}
