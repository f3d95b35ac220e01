// The user's side of `load`: calls that wait for their answers, and the library's end.

import type { RunReport } from '../node/report-format.ts';
import type { Answer, Thrown } from '../src/embedding/channel.ts';
import type { EngineProcess } from './engine-process.ts';
import type { Library } from './index.js';

interface PendingCall {
  answer(answer: Answer): void;
  fail(reason: unknown): void;
}

/** Its name is the exception's class, and its stack is .NET's frames. */
function errorOf({ type, message, trace, inner }: Thrown): Error {
  const causes = inner.map(errorOf);
  const error =
    type === 'System.AggregateException'
      ? new AggregateError(causes, message)
      : new Error(message, causes.length > 0 ? { cause: causes[0] } : {});
  Object.defineProperty(error, 'name', { value: type, writable: true, configurable: true });
  error.stack = `${type}: ${message}${trace && `\n${trace}`}`;
  return error;
}

class LoadedLibrary implements Library {
  private readonly engine: EngineProcess;
  private readonly classes: ReadonlyMap<string, readonly string[]>;
  private readonly pending = new Map<number, PendingCall>();
  private nextId = 0;
  private isClosing = false;
  /** Why no more calls can be made. */
  private gone: { reason: unknown } | undefined;

  constructor(engine: EngineProcess, classes: ReadonlyMap<string, readonly string[]>) {
    this.engine = engine;
    this.classes = classes;
    engine.onNotice = (notice) => notice.kind !== 'ready' && this.pending.get(notice.id)?.answer(notice);
    engine.ended.then(
      ({ exitCode }) => {
        const cause = engine.endingText ? `. ${engine.endingText}` : '.';
        this.failAll(new Error(`ilmesh: the library ended its run with exit code ${exitCode}${cause}`));
      },
      (reason) => this.failAll(reason),
    );
    this.review();
  }

  async call<Result>(method: string, ...args: unknown[]): Promise<Result> {
    if (typeof method !== 'string') throw new TypeError('ilmesh: the name of a method must be a string.');
    if (this.isClosing) throw new Error(`ilmesh: cannot call ${method}: the library has been closed.`);
    if (this.gone) throw this.gone.reason;
    const answer = await this.ask(method, args);
    if (answer.kind === 'returned') return answer.value as Result;
    throw answer.kind === 'threw' ? errorOf(answer.exception) : new TypeError(`${method}: ${answer.problem}`);
  }

  type(name: string): never {
    const methods = this.classes.get(name);
    if (!methods) throw new TypeError(`ilmesh: the library has no public class ${name}.`);
    const bound = methods.map((method) => [method, (...args: unknown[]) => this.call(`${name}.${method}`, ...args)]);
    return Object.fromEntries(bound) as never;
  }

  close(): Promise<RunReport> {
    if (!this.isClosing) {
      this.isClosing = true;
      this.review();
    }
    return this.engine.ended;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    // If the run has failed already, the calls have said so.
    if (!this.gone) await this.close();
  }

  private async ask(method: string, args: unknown[]): Promise<Answer> {
    const { channel } = this.engine;
    const id = this.nextId++;
    const signals: AbortSignal[] = [];
    try {
      channel.send({ kind: 'call', id, method, args }, signals);
    } catch (error) {
      const { path, message } = error as Error & { path?: string };
      const problem = path ? `${path.slice(1)} is not plain data` : `the arguments cannot be sent: ${message}`;
      throw new TypeError(`${method}: ${problem}`, { cause: error });
    }
    const cancellers = signals.map((_, signal) => () => channel.send({ kind: 'cancel', id, signal }));
    for (const [index, signal] of signals.entries()) {
      if (signal.aborted) cancellers[index]();
      else signal.addEventListener('abort', cancellers[index]);
    }
    try {
      return await new Promise((answer, fail) => {
        this.pending.set(id, { answer, fail });
        this.review();
      });
    } finally {
      for (const [index, signal] of signals.entries()) signal.removeEventListener('abort', cancellers[index]);
      this.pending.delete(id);
      this.review();
    }
  }

  /** An idle library does not keep the user's process alive. */
  private review(): void {
    if (this.gone) return;
    this.engine.isAwaited = this.isClosing || this.pending.size > 0;
    if (this.isClosing && this.pending.size === 0) this.engine.channel.send({ kind: 'close' });
  }

  private failAll(reason: unknown): void {
    this.gone = { reason };
    for (const call of this.pending.values()) call.fail(reason);
  }
}

export function openLibrary(engine: EngineProcess): Promise<Library> {
  return new Promise((resolve, reject) => {
    engine.onNotice = (notice) => notice.kind === 'ready' && resolve(new LoadedLibrary(engine, notice.classes));
    engine.ended.then(
      ({ exitCode }) => reject(new Error(`ilmesh: the run ended with exit code ${exitCode} as it started.`)),
      reject,
    );
  });
}
