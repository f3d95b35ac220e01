// What passes between the embedding API, in the user's process, and the engine that it has started. Both ends come
// from one installed package, so there is no version. This file also runs on Node.js 20.

import type { Duplex } from 'node:stream';
import { parse, stringify } from 'devalue';
import type { RunReport } from '../../node/report-format.ts';

/** The engine's fifth stream. */
export const CHANNEL_DESCRIPTOR = 4;

export interface Start {
  readonly kind: 'start';
  readonly assembly: string;
  readonly isLibrary: boolean;
  readonly args: readonly string[];
  /** Those of `ilmesh run`, in camel case. */
  readonly options: Readonly<Record<string, unknown>>;
}

export interface Call {
  readonly kind: 'call';
  readonly id: number;
  readonly method: string;
  readonly args: readonly unknown[];
}

export type Request =
  Start | Call | { readonly kind: 'cancel'; readonly id: number; readonly signal: number } | { readonly kind: 'close' };

/** A .NET exception. */
export interface Thrown {
  readonly type: string;
  readonly message: string;
  readonly trace: string;
  readonly inner: readonly Thrown[];
}

export type Answer =
  | { readonly kind: 'returned'; readonly id: number; readonly value: unknown }
  | { readonly kind: 'threw'; readonly id: number; readonly exception: Thrown }
  /** The method, an argument or the result does not fit. */
  | { readonly kind: 'refused'; readonly id: number; readonly problem: string };

export type Notice =
  | Answer
  /** The names of the public static methods, by class. */
  | { readonly kind: 'ready'; readonly classes: ReadonlyMap<string, readonly string[]> }
  | { readonly kind: 'unstarted'; readonly problem: string; readonly isUsage: boolean }
  /** `text` is what the command would print on standard error. */
  | { readonly kind: 'ended'; readonly report: RunReport; readonly text?: string };

/** Stands for an `AbortSignal` among a call's arguments. They are numbered within the call. */
export class SignalNumber {
  readonly number: number;

  constructor(number: number) {
    this.number = number;
  }
}

/** Arrives as a plain object. Unlike one, it may have the key `__proto__`. */
export class Entries {
  readonly entries: readonly [string, unknown][];

  constructor(entries: readonly [string, unknown][]) {
    this.entries = entries;
  }
}

/** Arrives as an array, but travels as bytes. */
export class Numbers {
  readonly typed: ArrayLike<number | bigint>;

  constructor(typed: ArrayLike<number | bigint>) {
    this.typed = typed;
  }
}

const REVIVERS = {
  Numbers: (typed: ArrayLike<number | bigint>) => Array.from(typed),
  Signal: ([number]: [number]) => new SignalNumber(number),
  Entries: (entries: [string, unknown][]) => Object.fromEntries(entries),
};

/** UTF-8 cannot hold half of a surrogate pair, and strings of both languages can. */
const escapeLoneSurrogates = (json: string): string =>
  json.replace(/\p{Surrogate}/gu, (unit) => `\\u${unit.charCodeAt(0).toString(16)}`);

/** A message is a line of text. */
export class Channel<Incoming, Outgoing> {
  onMessage: (message: Incoming) => void = () => {};
  private readonly stream: Duplex;
  private partial = '';

  constructor(stream: Duplex) {
    this.stream = stream;
    // Each end learns of the other's death from the process itself.
    stream.on('error', () => {});
    stream.setEncoding('utf8').on('data', (text: string) => {
      const [first, ...others] = text.split('\n');
      const lines = [this.partial + first, ...others];
      this.partial = lines.pop() as string;
      for (const line of lines) this.onMessage(parse(line, REVIVERS));
    });
  }

  /** Throws if the message is too large, or not plain data. Each `AbortSignal` in it is added to `signals`. */
  send(message: Outgoing, signals: AbortSignal[] = []): void {
    const line = stringify(message, {
      Signal: (value) => value instanceof AbortSignal && [signals.push(value) - 1],
      Numbers: (value) => value instanceof Numbers && value.typed,
      Entries: (value) => value instanceof Entries && value.entries,
    });
    this.stream.write(`${escapeLoneSurrogates(line)}\n`);
  }

  /** Resolves once all that was sent has left this process. */
  flush(): Promise<void> {
    return new Promise((resolve) => this.stream.write('', () => resolve()));
  }
}
