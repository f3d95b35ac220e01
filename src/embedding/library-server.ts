// The main thread of a run that `load` started. Each call has a thread to itself on the origin, so calls may block
// and overlap, and the threads and tasks that they start are placed as any program's are.

import { Deque } from '../runtime/deque.ts';
import { createException } from '../runtime/exceptions.ts';
import { conclude, type Result } from '../runtime/program.ts';
import { Signal } from '../runtime/signal.ts';
import type { Steps } from '../runtime/steps.ts';
import type { Vm } from '../runtime/vm.ts';
import { ManagedError } from '../types/errors.ts';
import { typeName } from '../types/names.ts';
import { invoke, invokeNamed } from './boxes.ts';
import type { Answer, Call, Channel, Notice, Request } from './channel.ts';
import { Escaped, Mismatch } from './errors.ts';
import { type Builder, buildAll } from './fits.ts';
import { Overloads } from './overloads.ts';
import { readException, readResult } from './results.ts';
import { Workers } from './workers.ts';

const TOKEN_SOURCE = 'System.Threading.CancellationTokenSource';

/** A call that has not been answered. Its signals are known by number. */
class OpenCall implements Builder {
  readonly vm: Vm;
  /** The `CancellationTokenSource`s that have been made so far. The call's thread keeps them alive. */
  readonly sources = new Map<number, number>();
  readonly aborted = new Set<number>();

  constructor(vm: Vm) {
    this.vm = vm;
  }

  *tokenFor(signal: number): Steps<number> {
    const { vm } = this;
    const type = vm.system.core(TOKEN_SOURCE);
    const source = this.sources.get(signal) ?? (yield* invokeNamed(vm, type, '.ctor()'));
    this.sources.set(signal, source);
    if (this.aborted.has(signal)) yield* invokeNamed(vm, type, 'Cancel()', source);
    return yield* invokeNamed(vm, type, 'get_Token', source);
  }
}

export class LibraryServer {
  private readonly vm: Vm;
  private readonly channel: Channel<Request, Notice>;
  private readonly overloads: Overloads;
  private readonly workers: Workers;
  private readonly requests = new Deque<Request>();
  private readonly calls = new Map<number, OpenCall>();
  private arrival = new Signal();

  constructor(vm: Vm, channel: Channel<Request, Notice>) {
    this.vm = vm;
    this.channel = channel;
    this.overloads = new Overloads(vm.program.entryAssembly);
    this.workers = new Workers(vm);
    channel.onMessage = (request) => this.receive(request);
  }

  /** The client asks to close only once every call has been answered. */
  *serve(): Steps<Result> {
    const { vm } = this;
    this.channel.send({ kind: 'ready', classes: this.overloads.methodNames });
    for (;;) {
      const request = this.requests.shift();
      if (request?.kind === 'close') break;
      if (request?.kind === 'call') {
        this.start(request);
        // A short call ends before the next one starts, so a burst of them does not need a stack each.
        yield* vm.scheduler.yieldNow(true);
      } else {
        this.arrival = new Signal();
        yield* vm.scheduler.waitFor(this.arrival, 'block');
      }
    }
    return yield* conclude(vm, { kind: 'exit', code: vm.services.process.exitCode });
  }

  private receive(request: Request): void {
    if (request.kind === 'cancel') {
      this.cancel(request.id, request.signal);
      return;
    }
    if (request.kind === 'call') this.calls.set(request.id, new OpenCall(this.vm));
    this.requests.push(request);
    this.arrival.fire();
  }

  private start(call: Call): void {
    try {
      this.workers.start(this.perform(call));
    } catch (error) {
      if (!(error instanceof ManagedError)) throw error;
      const message = `There is no memory for the stack of one more call. ${this.vm.scheduler.threads.size} threads are under way.`;
      this.reply({
        kind: 'threw',
        id: call.id,
        exception: { type: error.exceptionType, message, trace: '', inner: [] },
      });
    }
  }

  private cancel(id: number, signal: number): void {
    const call = this.calls.get(id);
    call?.aborted.add(signal);
    const source = call?.sources.get(signal);
    if (source) this.workers.start(this.runCallbacks(source), [source]);
  }

  /** A callback that throws is an unhandled exception, as with `CancelAfter`. */
  private *runCallbacks(source: number): Steps {
    const { vm } = this;
    try {
      yield* invokeNamed(vm, vm.system.core(TOKEN_SOURCE), 'Cancel()', source);
    } catch (error) {
      if (!(error instanceof Escaped)) throw error;
      yield* vm.cluster.endRun({ kind: 'unhandled', exception: error.exception });
    }
  }

  private reply(answer: Answer): void {
    this.calls.delete(answer.id);
    try {
      this.channel.send(answer);
    } catch (error) {
      this.channel.send({
        kind: 'refused',
        id: answer.id,
        problem: `the result cannot be sent: ${(error as Error).message}`,
      });
    }
  }

  private *perform({ id, method: name, args }: Call): Steps {
    const { vm } = this;
    try {
      const { method, args: fits } = this.overloads.bind(name, args);
      const returned = yield* invoke(vm, method, ...(yield* buildAll(this.calls.get(id) as OpenCall, fits)));
      this.reply({ kind: 'returned', id, value: yield* readResult(vm, method.signature.returnType, returned) });
    } catch (error) {
      this.reply(yield* this.answerTo(id, error));
    }
  }

  private *answerTo(id: number, error: unknown): Steps<Answer> {
    const { vm } = this;
    if (error instanceof Mismatch) return { kind: 'refused', id, problem: error.message };
    if (!(error instanceof Escaped || error instanceof ManagedError)) throw error;
    const exception = error instanceof Escaped ? error.exception : yield* createException(vm, error);
    try {
      return { kind: 'threw', id, exception: yield* readException(vm, exception) };
    } catch (another) {
      if (!(another instanceof Escaped)) throw another;
      const type = typeName(vm.tables.typeOf(exception));
      return {
        kind: 'threw',
        id,
        exception: { type, message: 'Reading its message threw too.', trace: '', inner: [] },
      };
    }
  }
}
