/** A method, an argument or a result that JavaScript and .NET cannot exchange. The caller gets a `TypeError`. */
export class Mismatch extends Error {}

/** Carries a managed exception out through the host's generators. The thread's roots keep it alive. */
export class Escaped extends Error {
  readonly exception: number;

  constructor(exception: number) {
    super('a managed exception');
    this.exception = exception;
  }
}

/** How deep values may be nested. It also ends a cycle. */
const MAX_DEPTH = 200;
const SHOWN_DEPTH = 4;

/** Where a value is among the arguments or in the result, for messages. */
export class Path {
  private readonly step: string | number;
  private readonly parent: Path | undefined;
  private readonly depth: number;

  constructor(step: string | number, parent?: Path) {
    this.step = step;
    this.parent = parent;
    this.depth = parent ? parent.depth + 1 : 0;
  }

  /** A member by name, or an element by position. */
  to(step: string | number): Path {
    if (this.depth === MAX_DEPTH)
      throw new Mismatch(
        `${this.upTo(0)} contains itself, or is nested more than ${MAX_DEPTH} deep: ${this.upTo(SHOWN_DEPTH)}…`,
      );
    return new Path(step, this);
  }

  mismatch(problem: string): Mismatch {
    return new Mismatch(`${this} ${problem}`);
  }

  toString(): string {
    if (!this.parent) return `${this.step}`;
    return typeof this.step === 'number' ? `${this.parent}[${this.step}]` : `${this.parent}.${this.step}`;
  }

  private upTo(depth: number): Path {
    return this.parent && this.depth > depth ? this.parent.upTo(depth) : this;
  }
}
