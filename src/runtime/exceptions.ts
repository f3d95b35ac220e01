// The first pass of exception handling: finding the handler. `ir/import/regions.ts` builds the second.

import { writeFileSync } from 'node:fs';
import { codeOf } from '../ir/import/bodies.ts';
import { enclosingClause } from '../ir/import/regions.ts';
import { Global, HandlerRecord } from '../ir/memory-map.ts';
import type { Site } from '../ir/nodes.ts';
import { filterFunclet } from '../ir/thunks.ts';
import type { Clause } from '../metadata/il-body.ts';
import { fieldNamed } from '../types/binding.ts';
import { canCast } from '../types/casting.ts';
import { resolveVirtual } from '../types/dispatch.ts';
import { attempt, ManagedError } from '../types/errors.ts';
import { offsetOf } from '../types/layout.ts';
import { defaultConstructor, methodNamed } from '../types/lookup.ts';
import type { Method } from '../types/members.ts';
import { methodName, typeName } from '../types/names.ts';
import { Form } from '../types/object-layout.ts';
import { typeOfToken } from '../types/signatures.ts';
import type { Type } from '../types/type.ts';
import { captureFrames, FrameWalk, sitesOf } from './stack-traces.ts';
import { call, type Steps, tryCall } from './steps.ts';
import type { Thread } from './thread.ts';
import { decodeTrace, encodeSites, THROWN_AGAIN, type TraceFrame } from './trace-text.ts';
import type { Vm } from './vm.ts';

const WRAPS_NON_EXCEPTIONS = 'System.Runtime.CompilerServices.RuntimeCompatibilityAttribute';

/** No frame's, so every `finally` block runs, as on .NET. */
const NO_RECORD = 1;
/** The message about an unhandled exception comes after those blocks, so one that never ends must not keep it back. */
const UNWINDING_LIMIT_MS = 10_000;

const unhandledTexts = new WeakMap<Thread, string>();

/** Makes the managed exception that an error of the host stands for. */
export function* createException(vm: Vm, error: ManagedError): Steps<number> {
  const message = error.programMessage;
  const type = vm.system.core(error.exceptionType);
  const exception = vm.objects.create(type);
  yield* call(defaultConstructor(type) as Method, exception);
  if (message) vm.objects.set(exception, '_message', vm.objects.string(message));
  return exception;
}

export function* raise(vm: Vm, error: ManagedError): Steps {
  yield* throwObject(vm, yield* createException(vm, error), false);
}

export function* describeException(vm: Vm, exception: number): Steps<string> {
  const method = resolveVirtual(vm.tables.typeOf(exception), methodNamed(vm.system.object, 'ToString'));
  const { value } = yield* tryCall(method, exception);
  return value === 0 ? 'Cannot print exception string because Exception.ToString() failed.' : vm.memory.text(value);
}

export function* traceOf(vm: Vm, exception: number): Steps<TraceFrame[]> {
  yield* vm.openObject(exception, Form.unreadable);
  const trace = vm.objects.get(exception, '_stackTrace');
  return trace === 0 ? [] : decodeTrace(vm.system, vm.memory.text(trace));
}

/** Writes the stack trace into the exception as the search for a handler goes outwards. */
class TraceRecorder {
  private readonly vm: Vm;
  private readonly exception: number;
  private readonly walk: FrameWalk;
  private readonly earlier: string;
  private readonly isRethrow: boolean;
  private covered = 0;

  constructor(vm: Vm, exception: number, isRethrow: boolean) {
    const thread = vm.scheduler.current;
    const trace = isRethrow || thread.continuesTrace ? vm.objects.get(exception, '_stackTrace') : 0;
    this.vm = vm;
    this.exception = exception;
    this.isRethrow = isRethrow;
    this.walk = new FrameWalk(vm.compiler);
    this.earlier = trace === 0 ? '' : vm.memory.text(trace) + (isRethrow ? '' : THROWN_AGAIN);
    thread.continuesTrace = false;
  }

  /** Covers the frames up to the next one of `method`; without a method, up to the host's. */
  reach(method: Method | undefined): void {
    const { walk } = this;
    while (this.covered < walk.frames.length || walk.readMore())
      if (walk.frames[this.covered++].method === method) return;
  }

  /** Covers every frame, for an exception that nothing catches. */
  reachEnd(): void {
    while (this.walk.readMore());
    this.covered = this.walk.frames.length;
  }

  *record(): Steps {
    const { vm, exception } = this;
    // A rethrow is in the frame that caught the exception, which the trace has already.
    const sites: Site[] = sitesOf(this.walk.frames.slice(0, this.covered)).slice(this.isRethrow ? 1 : 0);
    yield* vm.openObject(exception, Form.unwritable);
    vm.objects.set(exception, '_stackTrace', vm.objects.string(this.earlier + encodeSites(sites)));
    if (sites.length === 0) return;
    if (vm.objects.get(exception, '_source') === 0)
      vm.objects.set(exception, '_source', vm.constants.literal(sites[0].method.assembly.name));
  }
}

function catchesType(vm: Vm, method: Method, { catchType }: Clause, thrown: number): boolean {
  try {
    const type = typeof catchType === 'number' ? typeOfToken(method.wrapped ?? method, catchType) : (catchType as Type);
    return canCast(vm.tables.typeOf(thrown), type);
  } catch (error) {
    // Nothing can be an instance of a class that does not load.
    if (error instanceof ManagedError) return false;
    throw error;
  }
}

function* wrapIfNeeded(vm: Vm, thrown: number): Steps<number> {
  if (canCast(vm.tables.typeOf(thrown), vm.system.core('System.Exception'))) return thrown;
  const type = vm.system.core('System.Runtime.CompilerServices.RuntimeWrappedException');
  const wrapper = vm.objects.create(type);
  yield* call(methodNamed(type, '.ctor(Object)'), wrapper, thrown);
  return wrapper;
}

function logThrow({ objects, memory, tables, compiler, cluster }: Vm, exception: number): void {
  const message = objects.get(exception, '_message');
  const sites = sitesOf(captureFrames(compiler)).map(
    ({ method, offset }) => `    ${methodName(method)} at IL ${offset}\n`,
  );
  writeFileSync(
    2,
    `node ${cluster.self} throws ${typeName(tables.typeOf(exception))}: ${message ? memory.text(message) : ''}\n${sites.join('')}`,
  );
}

/** `AppDomain.FirstChanceException`, whose handlers every node has. */
function* raiseFirstChance(vm: Vm, exception: number): Steps {
  const { system, memory, constants, objects } = vm;
  const event = fieldNamed(system.core('System.AppContext'), 'FirstChanceException');
  const handlers = memory.pointer(constants.statics(event.holder) + offsetOf(event));
  if (handlers === 0) return;
  const [argumentsType] = event.type.typeArguments;
  const eventArguments = objects.create(argumentsType);
  objects.fresh?.push(handlers);
  yield* call(methodNamed(argumentsType, '.ctor'), eventArguments, exception);
  const sender = yield* call(methodNamed(system.core('System.AppDomain'), 'get_CurrentDomain'));
  yield* tryCall(methodNamed(event.type, 'Invoke'), handlers, sender, eventArguments);
}

export interface Handler {
  readonly record: number;
  readonly clause: number;
  /** What the clause is given. */
  readonly exception: number;
}

export function* unwindTo(vm: Vm, { record, clause, exception }: Handler): Steps {
  vm.memory.setPointer(Global.unwindException, exception);
  vm.memory.setWord(Global.unwindRecord, record);
  vm.memory.setWord(Global.unwindClause, clause);
  yield { kind: 'unwind' };
}

/** Whether one of the program's filters might be asked about an exception that the running thread throws now. */
export function hasActiveFilter({ memory, methodIds, environment }: Vm): boolean {
  let record = memory.word(Global.handlerChain);
  for (; record !== 0; record = memory.word(record + HandlerRecord.previous)) {
    const methodId = memory.word(record + HandlerRecord.method);
    const method = methodId === 0 ? undefined : methodIds.at(methodId);
    const code = method && !method.assembly.isFramework ? codeOf(environment, method) : undefined;
    if (code?.il.clauses.some(({ kind }) => kind === 'filter')) return true;
  }
  return false;
}

/** For a thread that serves a shipped call: goes on with the search on the caller's node, before anything unwinds here. */
export const outerSearches = new WeakMap<Thread, (exception: number) => Steps>();

/** Finds the handler, running filters on the way, and starts the unwinding. If there is none, the whole stack unwinds. */
export function* throwObject(vm: Vm, thrown: number, isRethrow: boolean): Steps {
  if (thrown === 0) throw new ManagedError('System.NullReferenceException');
  const exception = yield* wrapIfNeeded(vm, thrown);
  yield* vm.openObject(exception, Form.unreadable);
  if (vm.debug.logsThrows) logThrow(vm, exception);
  const trace = new TraceRecorder(vm, exception, isRethrow);
  yield* raiseFirstChance(vm, exception);
  yield* unwindTo(vm, yield* findHandler(vm, thrown, exception, trace));
}

/** The first pass for an exception that has come out of a call which this thread shipped to another node. */
export function* continueSearch(vm: Vm, exception: number, repeatsFrame: boolean): Steps<Handler> {
  yield* vm.openObject(exception, Form.unreadable);
  vm.scheduler.current.continuesTrace = true;
  return yield* findHandler(vm, exception, exception, new TraceRecorder(vm, exception, repeatsFrame));
}

function* findHandler(vm: Vm, thrown: number, exception: number, trace: TraceRecorder): Steps<Handler> {
  const { memory } = vm;
  for (
    let record = memory.word(Global.handlerChain);
    record !== 0;
    record = memory.word(record + HandlerRecord.previous)
  ) {
    const methodId = memory.word(record + HandlerRecord.method);
    const method = methodId === 0 ? undefined : vm.methodIds.at(methodId);
    trace.reach(method);
    if (!method) {
      yield* trace.record();
      if (memory.word(record + HandlerRecord.previous) === 0)
        yield* outerSearches.get(vm.scheduler.current)?.(exception) ?? [];
      return { record, clause: 0, exception };
    }
    const seen =
      exception === thrown || attempt(() => method.assembly.hasAttribute(WRAPS_NON_EXCEPTIONS)) ? exception : thrown;
    const clauses = codeOf(vm.environment, method)?.il.clauses ?? [];
    for (
      let index = memory.read('i32', record + HandlerRecord.activeClause);
      index >= 0;
      index = enclosingClause(clauses, index)
    ) {
      const clause = clauses[index];
      if (clause.kind !== 'filter' && !(clause.kind === 'catch' && catchesType(vm, method, clause, seen))) continue;
      yield* trace.record();
      // A filter that throws returns 0 here.
      const isChosen =
        clause.kind === 'catch' || (yield* tryCall(filterFunclet(method, index), record, seen)).value !== 0;
      if (isChosen) return { record, clause: index, exception: seen };
    }
  }
  trace.reachEnd();
  yield* trace.record();
  const text = yield* announceUnhandled(vm, exception);
  unhandledTexts.set(vm.scheduler.current, text);
  setTimeout(() => vm.threads.spawnBackground(vm.cluster.endRun({ kind: 'abort', text })), UNWINDING_LIMIT_MS);
  return { record: NO_RECORD, clause: 0, exception };
}

/** Raises `AppDomain.UnhandledException`, and returns the text for standard error. */
export function* announceUnhandled(vm: Vm, exception: number): Steps<string> {
  yield* tryCall(methodNamed(vm.system.core('System.AppContext'), 'OnUnhandledException'), exception);
  return `Unhandled exception. ${yield* describeException(vm, exception)}`;
}

/** For a thread whose whole stack has unwound. */
export const endUnhandled = (vm: Vm): Steps =>
  vm.cluster.endRun({ kind: 'abort', text: unhandledTexts.get(vm.scheduler.current) as string });
