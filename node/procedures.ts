// Runs part of a thread's work on another node. A server thread there takes the caller's id, `Thread` object, locks and
// thread statics, and the last two come back as it leaves them. An interrupt follows the thread there, and comes
// back if it is not used. `sharing/calls.ts` has the order of the messages.

import {
  type Handler as Catcher,
  continueSearch,
  createException,
  outerSearches,
  unwindTo,
} from '../src/runtime/exceptions.ts';
import { Signal } from '../src/runtime/signal.ts';
import { overflowText } from '../src/runtime/stack-traces.ts';
import { isSteps, type Steps } from '../src/runtime/steps.ts';
import { interrupt, type Thread } from '../src/runtime/thread.ts';
import { type Calls, callId } from '../src/sharing/calls.ts';
import { ManagedError } from '../src/types/errors.ts';
import { Packer, type ParcelContext, Unpacker } from './heap/parcels.ts';
import type { HeapMessage, ThreadState } from './peer-messages.ts';
import { ThreadStatics } from './thread-statics.ts';

type Call = Extract<HeapMessage, { kind: 'call' }>;
type Return = Extract<HeapMessage, { kind: 'return' }>;

/** Writes plain data, with rows for its references. It runs after the release, just before the message goes. */
export type Write<Data> = (packer: Packer) => Data;

export interface Answer<Reply = void> {
  readonly write?: Write<Reply>;
  /** What the work threw. It is thrown again in the caller, after the answer has been read. */
  readonly exception?: number;
}

/** A procedure's name, with the types of what goes to it and what comes back. */
export type Procedure<Request, Reply = void> = string & { readonly types?: (request: Request) => Reply };

type Handler<Request, Reply> = (request: Request, unpacker: Unpacker) => Answer<Reply> | Steps<Answer<Reply>>;

/** It is given the call's id, and says whether the call is still being served. */
const INTERRUPT: Procedure<number, boolean> = 'interrupt';

/** It is given the ticket of a call that is throwing, and the exception's row. */
const SEARCH: Procedure<readonly [ticket: number, exception: number]> = 'search';

/** What wakes a caller: the return, or an exception that it must find a handler for while the call stands still. */
type News = readonly [Return, Unpacker] | { readonly exception: number; done(): void };

export interface Transport {
  /** Sends copies of what the packer's message refers to, and then the message. */
  sendWithCopies(to: number, packer: Packer, message: HeapMessage): void;
}

interface CallOptions {
  /** The other node runs the caller's innermost frame again, and a stack trace should show it once. */
  readonly repeatsFrame?: boolean;
  /** It waits for no other thread. */
  readonly isBrief?: boolean;
}

interface Job {
  readonly from: number;
  readonly call: Call;
  readonly unpacker: Unpacker;
}

/** Each call inside another holds a thread on some node, so endless recursion between nodes overflows no one stack. */
const MAX_CALL_DEPTH = 4096;

export class Procedures {
  private readonly context: ParcelContext;
  private readonly transport: Transport;
  private readonly statics: ThreadStatics;
  private readonly procedures = new Map<string, Handler<never, unknown>>();
  private readonly calls: Calls<Thread, Return>;
  private readonly idleServers: { signal: Signal<Job>; roots: number[] }[] = [];
  /** What each serving thread is doing. */
  private readonly jobs = new WeakMap<Thread, Job>();
  /** By ticket: how to wake the threads that wait for their calls. */
  private readonly callers = new Map<number, (news: News) => void>();

  constructor(context: ParcelContext, transport: Transport, calls: Calls<Thread, Return>) {
    this.context = context;
    this.calls = calls;
    this.transport = transport;
    this.statics = new ThreadStatics(context);
    this.define(SEARCH, ([ticket, row], unpacker) => this.searchForPeer(ticket, unpacker.reference(row)));
    this.define(INTERRUPT, (id) => {
      const server = calls.serverOf(id);
      if (server) interrupt(server);
      return { write: () => server !== undefined };
    });
  }

  get isServing(): boolean {
    return this.calls.servingCount > 0;
  }

  define<Request, Reply>(name: Procedure<Request, Reply>, handler: Handler<Request, Reply>): void {
    this.procedures.set(name, handler);
  }

  /** How many calls the thread is inside of. */
  depthOf(thread: Thread): number {
    return this.jobs.get(thread)?.call.depth ?? 0;
  }

  /**
   * For a handler that is about to run the program's code. If that throws, the caller's filters, and the
   * handlers of an unhandled exception, run before any of its `finally` blocks do.
   */
  searchAtCaller(): void {
    const server = this.context.vm.scheduler.current;
    const { from, call } = this.jobs.get(server) as Job;
    outerSearches.set(server, (exception) =>
      this.call(
        from,
        SEARCH,
        (packer) => [call.ticket, packer.reference(exception)] as const,
        () => {},
      ),
    );
  }

  *call<Request, Reply, Result>(
    node: number,
    name: Procedure<Request, Reply>,
    write: Write<NoInfer<Request>>,
    read: (reply: NoInfer<Reply>, unpacker: Unpacker) => Result,
    { repeatsFrame = false, isBrief = false }: CallOptions = {},
  ): Steps<Result> {
    const { vm } = this.context;
    const thread = vm.scheduler.current;
    const roots = vm.scheduler.currentRoots;
    const depth = this.depthOf(thread) + 1;
    if (depth > MAX_CALL_DEPTH) yield* vm.cluster.endRun({ kind: 'abort', text: overflowText(vm.compiler) });
    yield* vm.release(node);
    const packer = new Packer(this.context);
    const data = write(packer);
    const wanted = packer.mentioned.length;
    const object = packer.reference(vm.threads.currentObject());
    const state = this.packState(packer);
    packer.mentioned.length = wanted;
    const kind = isBrief ? 'remote' : 'block';
    let ticket = 0;
    const listen = (wake: (news: News) => void): void => {
      this.callers.set(ticket, wake);
      thread.interrupt = () => this.passInterrupt(thread, node, ticket);
      if (thread.isInterruptPending) thread.interrupt();
    };
    let news = yield* vm.scheduler.waitUntil<News>(kind, (wake) => {
      ticket = this.calls.begin(node, (message) => {
        const opened = new Unpacker(this.context, message.parcel);
        for (const address of opened.addresses) roots.push(address);
        this.callers.get(ticket)?.([message, opened]);
      });
      this.transport.sendWithCopies(node, packer, {
        kind: 'call',
        ticket,
        name,
        thread: thread.id,
        parcel: packer.parcel,
        depth,
        object,
        state,
        data,
      });
      listen(wake);
    });
    let handler: Catcher | undefined;
    while ('exception' in news) {
      const { exception, done } = news;
      roots.push(exception);
      handler = yield* continueSearch(vm, exception, repeatsFrame);
      news = yield* vm.scheduler.waitUntil<News>(kind, (wake) => {
        listen(wake);
        done();
      });
    }
    this.callers.delete(ticket);
    const [answer, unpacker] = news;
    thread.isInterruptPending ||= answer.isInterruptPending;
    this.unpackState(answer.state, unpacker);
    const result = read(answer.data as Reply, unpacker);
    const exception = unpacker.reference(answer.exception);
    if (exception !== 0)
      yield* unwindTo(
        vm,
        handler?.exception === exception ? handler : yield* continueSearch(vm, exception, repeatsFrame),
      );
    return result;
  }

  receive(from: number, message: Call | Return): void {
    if (message.kind === 'call') this.calls.receiveCall(from, () => this.start(from, message));
    else this.calls.receiveReturn(from, message.ticket, message);
  }

  private *searchForPeer(ticket: number, exception: number): Steps<Answer> {
    yield* this.context.vm.scheduler.waitUntil<void>('block', (done) =>
      this.callers.get(ticket)?.({ exception, done }),
    );
    return {};
  }

  private start(from: number, call: Call): void {
    const job = { from, call, unpacker: new Unpacker(this.context, call.parcel) };
    const server = this.idleServers.pop();
    if (server) {
      for (const address of job.unpacker.addresses) server.roots.push(address);
      server.signal.fire(job);
    } else {
      this.context.vm.threads.spawnBackground(this.serve(job), false, [...job.unpacker.addresses]);
    }
  }

  /** The running thread's, or undefined if there is nothing to say. */
  private packState(packer: Packer, received?: ThreadState): ThreadState | undefined {
    const { scheduler, monitors, cluster } = this.context.vm;
    const { id, borrowedLocks } = scheduler.current;
    const locks = monitors.heldBy(id).map((object) => [packer.reference(object), cluster.self] as const);
    if (borrowedLocks) for (const [object, node] of borrowedLocks) locks.push([packer.reference(object), node]);
    const statics = this.statics.pack(packer, received?.statics);
    return locks.length + statics.length > 0 ? { locks, statics } : undefined;
  }

  private unpackState(state: ThreadState | undefined, unpacker: Unpacker): void {
    const { scheduler, cluster } = this.context.vm;
    const borrowed = state?.locks.filter(([, node]) => node !== cluster.self);
    scheduler.current.borrowedLocks = borrowed?.length
      ? new Map(borrowed.map(([row, node]) => [unpacker.reference(row), node]))
      : undefined;
    if (state) this.statics.unpack(state.statics, unpacker);
  }

  private passInterrupt(thread: Thread, node: number, ticket: number): void {
    const { cluster, threads } = this.context.vm;
    thread.isInterruptPending = false;
    const keepIfLate = (isTaken: boolean): void => {
      if (!isTaken) interrupt(thread);
    };
    threads.spawnBackground(this.call(node, INTERRUPT, () => callId(cluster.self, ticket), keepIfLate));
  }

  private *serve(first: Job): Steps {
    const { scheduler } = this.context.vm;
    const roots = scheduler.currentRoots;
    for (let job = first; ; ) {
      yield* this.perform(job);
      roots.length = 0;
      const signal = new Signal<Job>();
      this.idleServers.push({ signal, roots });
      yield* scheduler.waitFor(signal, 'block');
      job = signal.value as Job;
    }
  }

  private *perform(job: Job): Steps {
    const { from, call, unpacker } = job;
    const { vm } = this.context;
    vm.scheduler.impersonate(call.thread, unpacker.reference(call.object));
    const server = vm.scheduler.current;
    this.unpackState(call.state, unpacker);
    this.jobs.set(server, job);
    this.calls.assign(callId(from, call.ticket), server);
    let answer: Answer<unknown>;
    try {
      const outcome = (this.procedures.get(call.name) as Handler<never, unknown>)(call.data as never, unpacker);
      answer = isSteps(outcome) ? ((yield* outcome) as Answer<unknown>) : outcome;
    } catch (error) {
      if (!(error instanceof ManagedError)) throw error;
      answer = { exception: yield* createException(vm, error) };
    }
    outerSearches.delete(server);
    yield* vm.release(from);
    const packer = new Packer(this.context);
    const data = answer.write?.(packer);
    const exception = packer.reference(answer.exception ?? 0);
    const wanted = packer.mentioned.length;
    const state = this.packState(packer, call.state);
    packer.mentioned.length = wanted;
    const { isInterruptPending } = server;
    this.calls.finish(callId(from, call.ticket));
    server.isInterruptPending = false;
    this.transport.sendWithCopies(from, packer, {
      kind: 'return',
      ticket: call.ticket,
      parcel: packer.parcel,
      exception,
      isInterruptPending,
      state,
      data,
    });
    server.object = 0;
  }
}
