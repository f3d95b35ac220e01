// Runs spans of a `Parallel.For`, or of a `ForEach` over an array or list, on several nodes.
//
// The library hands a worker delegate to `TaskReplicator.Run`, and each worker asks a `RangeWorker` for iterations. Here
// every node that has a span makes a `Run` call of its own with that delegate, and `RangeWorker` takes from the node's
// `Share`. So the library's tasks and counters stay on the node that made them, and its code still does `localInit`,
// `Break`, `Stop` and cancellation, through flags that all nodes read and seldom write. `src/sharing/ranges.ts` has the
// ledger, and `loop-lending.ts` decides what to lend.

import { ownIl } from '../../src/corelib/parallel.ts';
import type { LoopShares } from '../../src/runtime/cluster.ts';
import type { Collector, Holder } from '../../src/runtime/collector.ts';
import { throwObject } from '../../src/runtime/exceptions.ts';
import type { Implementation } from '../../src/runtime/implementations.ts';
import { call, type Steps, tryCall } from '../../src/runtime/steps.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import { Ledger, Share, type Span } from '../../src/sharing/ranges.ts';
import { ID_STRIDE } from '../../src/sharing/unit.ts';
import { fieldNamed } from '../../src/types/binding.ts';
import { offsetOf, sizeOf } from '../../src/types/layout.ts';
import { methodNamed } from '../../src/types/lookup.ts';
import type { Method } from '../../src/types/members.ts';
import { ArrayLayout, Form, REFERENCE_SIZE } from '../../src/types/object-layout.ts';
import { type ParcelContext, Unpacker } from '../heap/parcels.ts';
import type { Courier } from './courier.ts';
import type { Kind } from './kinds.ts';
import type { RangeJob, WorkMessageOf } from './messages.ts';

const NAMESPACE = 'System.Threading.Tasks';
const REFUSED = -1;
/** A span that is a smaller part of its loop than this is mostly borders, and says little of the loop's data. */
const LEAST_TELLING_PART = 64;

/** A loop, on its home. */
export interface Loop {
  readonly ticket: number;
  readonly kind: Kind;
  readonly ledger: Ledger;
  readonly startedMs: number;
  /** The nodes that the partitioner has chosen for it, if it has. */
  placed: readonly number[] | undefined;
  /** Whether any of it has been lent. */
  isSpread: boolean;
  /** No more of it is lent, since its workers leave as soon as they start. */
  hasExited: boolean;
  /** Since when a node has been free to help, and found nothing. */
  hungrySinceMs: number | undefined;
  /** Wakes the caller, which has finished its share. */
  wake: (() => void) | undefined;
  /** `MaxDegreeOfParallelism`, and the workers on this node that count towards it. */
  readonly limit: number;
  workers: number;
  readonly objects: RangeJob['objects'];
  readonly first: bigint;
  readonly exceptions: number[];
  /** By node: the iterations that it has run, and when it last finished any. */
  readonly progress: Map<number, { count: number; endedMs: number }>;
  ranMs: number;
}

/** A span that this node has borrowed. */
export interface Borrowed {
  readonly home: number;
  readonly ticket: number;
  readonly kind: Kind;
  readonly isPinned: boolean;
  readonly share: Share;
  unstarted: Span | undefined;
  readonly writtenBeforeMs: number;
}

/** A call of `Run` that is under way here. */
interface Running {
  readonly share: Share;
  readonly first: bigint;
  readonly loop: Loop | undefined;
  readonly borrowed: Borrowed | undefined;
}

/** What `Loops` asks of the part that decides. */
export interface LoopPolicy {
  kindOf(action: number): Kind;
  begin(loop: Loop): void;
  /** Whether to stop working on it, and give back the rest. */
  shouldGiveUp(borrowed: Borrowed, nowMs: number): boolean;
  backlog(to: number): number;
  /** What it would cost to move all the shared data that this node has written so far. */
  writtenMs(): number;
}

export class Loops implements LoopShares, Holder {
  /** By ticket, the oldest first. */
  readonly called = new Map<number, Loop>();
  readonly borrowed = new Map<number, Borrowed>();
  private readonly vm: Vm;
  private readonly context: ParcelContext;
  private readonly courier: Courier;
  private readonly policy: LoopPolicy;
  /** By an id that the workers keep, and that id by the loop's `RangeManager`. */
  private readonly running = new Map<number, Running>();
  private readonly idsByManager = new Map<number, number>();
  private nextId = 1;
  private nextTicket = 0;

  constructor(context: ParcelContext, courier: Courier, policy: LoopPolicy) {
    this.vm = context.vm;
    this.context = context;
    this.courier = courier;
    this.policy = policy;
    this.vm.collector.holders.push(this);
  }

  /** For progress: each share that is being worked through here, by the id that its workers keep. */
  get shares(): { id: number; home: number; ticket: number; taken: number }[] {
    return Array.from(this.running, ([id, { share, loop, borrowed }]) => ({
      id,
      home: borrowed?.home ?? this.vm.cluster.self,
      ticket: (borrowed ?? (loop as Loop)).ticket,
      taken: share.taken,
    }));
  }

  implementationOf(method: Method): Implementation | undefined {
    const { name, owner, methodArguments, definition } = method;
    const isRun = name === 'Run' && definition?.assembly.isFramework && isNamed(owner, 'TaskReplicator');
    if (!isRun || !isNamed(methodArguments[0], 'RangeWorker')) return undefined;
    return (_, action: number, options: number, stopsOnFailure: number) =>
      this.call(ownIl(method), action, options, stopsOnFailure);
  }

  enrol(manager: number): number {
    const id = this.idsByManager.get(manager) ?? 0;
    const loop = this.running.get(id)?.loop;
    if (!loop) return id;
    if (loop.workers > 0 && loop.workers + loop.ledger.loanCount >= loop.limit) return REFUSED;
    loop.workers++;
    return id;
  }

  take(id: number, from: number, to: number): boolean {
    const running = this.running.get(id);
    if (!running) return false;
    const { share, first, loop, borrowed } = running;
    const { memory, pool } = this.vm;
    const nowMs = performance.now();
    if (borrowed && this.policy.shouldGiveUp(borrowed, nowMs)) borrowed.unstarted ??= share.abandon();
    const chunk = share.take(nowMs);
    if (!chunk) {
      if (loop) loop.workers--;
      return false;
    }
    pool.noteProgress(nowMs);
    memory.view.setBigInt64(from, first + BigInt(chunk[0]), true);
    memory.view.setBigInt64(to, first + BigInt(chunk[1]), true);
    return true;
  }

  /** Sends a span that the ledger has lent. */
  send(node: number, loop: Loop, span: Span): void {
    const { ticket, kind, objects, first, limit, placed } = loop;
    const [manager, action, context] = objects;
    loop.isSpread = true;
    this.courier.sendAfterRelease(node, objects, (packer) => {
      const job: RangeJob = {
        kind: 'range',
        name: kind.name,
        isPinned: placed !== undefined,
        ticket,
        objects: [packer.stub(manager), packer.reference(action), packer.reference(context)],
        first: `${first}`,
        span,
        isLimited: Number.isFinite(limit),
      };
      return { kind: 'work', parcel: packer.parcel, jobs: [job] };
    });
  }

  accept(home: number, job: RangeJob, kind: Kind, unpacker: Unpacker): void {
    const { ticket, isPinned, span } = job;
    const roots = job.objects.map((row) => unpacker.reference(row));
    const borrowed: Borrowed = {
      home,
      ticket,
      kind,
      isPinned,
      share: new Share(span),
      unstarted: undefined,
      writtenBeforeMs: this.policy.writtenMs(),
    };
    kind.isLoop = true;
    this.borrowed.set(ticket * ID_STRIDE + home, borrowed);
    const giveBack = (): void => {
      borrowed.unstarted = borrowed.share.abandon();
      this.settle(borrowed, 0, 0);
    };
    const run = (): Steps => this.runBorrowed(borrowed, job, roots);
    this.vm.pool.enqueue({ name: kind.name, roots, run, giveBack }, 'global', isPinned);
  }

  sendSplit({ home, ticket, share }: Borrowed): void {
    const span = share.split();
    if (span) this.courier.sendInTurn(home, { kind: 'split', ticket, span });
  }

  receive(from: number, message: WorkMessageOf<'askSplit' | 'split' | 'rangeDone'>): void {
    if (message.kind === 'askSplit') {
      const share = this.borrowed.get(message.ticket * ID_STRIDE + from)?.share;
      if (share) share.isWanted = true;
      return;
    }
    const loop = this.called.get(message.ticket) as Loop;
    if (message.kind === 'split') {
      loop.ledger.receiveSplit(from, message.span);
    } else {
      const exception = new Unpacker(this.context, message.parcel).reference(message.exception);
      loop.ledger.settle(from, message.unstarted);
      loop.hasExited ||= message.hasExited;
      if (message.count > loop.ledger.count / LEAST_TELLING_PART)
        loop.kind.moveMs = Math.max(loop.kind.moveMs, message.moveMs / message.count);
      noteFinished(loop, from, message.count, message.ranMs, exception);
    }
    if (loop.ledger.hasSpare || loop.ledger.isOver) this.resumeCaller(loop);
  }

  markRoots(collector: Collector): void {
    for (const { objects, exceptions } of this.called.values())
      for (const object of [...objects, ...exceptions]) collector.mark(object);
  }

  /** It takes its next span now, before that can be lent. */
  private resumeCaller(loop: Loop): void {
    const { wake, ledger } = loop;
    if (!wake) return;
    loop.wake = undefined;
    ledger.takeSpare();
    wake();
  }

  /** In place of `TaskReplicator.Run`, whose own IL is `run`. */
  private *call(run: Method, action: number, options: number, stopsOnFailure: number): Steps {
    const { vm } = this;
    const { scheduler, cluster } = vm;
    const loop = yield* this.open(action, options);
    if (!loop) return void (yield* call(run, action, options, stopsOnFailure));
    const { ledger, kind, first, objects } = loop;
    this.called.set(loop.ticket, loop);
    this.policy.begin(loop);
    while (!ledger.isOver) {
      if (ledger.own.remaining === 0 && !ledger.takeSpare()) {
        yield* scheduler.waitUntil<void>('block', (done) => {
          loop.wake = done;
        });
        continue;
      }
      const share = ledger.own;
      const startedMs = scheduler.ranMs;
      const exception = yield* this.work({ share, first, loop, borrowed: undefined }, objects[0], run, action, options);
      const ranMs = scheduler.ranMs - startedMs;
      // Its workers have left early. What they did not start is above a `Break`, or is not wanted at all.
      if (share.abandon() || exception !== 0) loop.hasExited = true;
      loop.workers = 0;
      kind.count += share.taken;
      if (share.taken > 0) kind.noteDuration(ranMs / share.taken);
      noteFinished(loop, cluster.self, share.taken, ranMs, exception);
    }
    this.close(loop);
    if (loop.exceptions.length === 0) return;
    for (const exception of loop.exceptions) scheduler.currentRoots.push(exception);
    const exception = yield* mergeExceptions(vm, loop.exceptions);
    scheduler.current.continuesTrace = true;
    yield* throwObject(vm, exception, false);
  }

  /** Undefined for a loop that is left to the library: one with a scheduler of its own, or too long to count. */
  private *open(action: number, options: number): Steps<Loop | undefined> {
    const { objects, tables, memory, system } = this.vm;
    const optionsType = tables.typeOf(options);
    const scheduler = yield* call(methodNamed(optionsType, 'get_EffectiveTaskScheduler'), options);
    if (!tables.typeOf(scheduler).is(`${NAMESPACE}.ThreadPoolTaskScheduler`)) return undefined;
    const limit = yield* call(methodNamed(optionsType, 'get_EffectiveMaxConcurrencyLevel'), options);
    const context = yield* call(methodNamed(system.core('System.Threading.ExecutionContext'), 'CaptureForRestore'));
    // The caller has just made these, so they are local.
    const manager = objects.get(objects.get(action, '_target'), 'rangeManager');
    const ranges = objects.get(manager, '_indexRanges');
    const { element } = tables.typeOf(ranges);
    const bound = (index: number, field: string): bigint =>
      memory.view.getBigInt64(
        ranges + ArrayLayout.elements + index * sizeOf(element) + offsetOf(fieldNamed(element, field)),
        true,
      );
    const first = bound(0, '_nFromInclusive');
    const count = Number(bound(memory.lengthOf(ranges) - 1, '_nToExclusive') - first);
    if (!Number.isSafeInteger(count)) return undefined;
    const kind = this.policy.kindOf(action);
    kind.isLoop = true;
    return {
      ticket: this.nextTicket++,
      kind,
      ledger: new Ledger(count),
      startedMs: performance.now(),
      placed: undefined,
      isSpread: false,
      hasExited: false,
      hungrySinceMs: undefined,
      wake: undefined,
      limit: limit > 0 ? limit : Number.POSITIVE_INFINITY,
      workers: 0,
      objects: [manager, action, context],
      first,
      exceptions: [],
      progress: new Map(),
      ranMs: 0,
    };
  }

  private close({ ticket, kind, startedMs, progress, isSpread, ranMs }: Loop): void {
    const nowMs = performance.now();
    const rates = new Map<number, number>();
    if (isSpread) for (const [node, { count, endedMs }] of progress) rates.set(node, count / (endedMs - startedMs));
    this.called.delete(ticket);
    kind.noteRun(nowMs - startedMs, ranMs, rates, nowMs);
  }

  /** Works through a share with the library's own workers, and returns what they throw. */
  private *work(running: Running, manager: number, run: Method, action: number, options: number): Steps<number> {
    const id = this.nextId;
    this.nextId = (id % 2 ** 30) + 1;
    this.running.set(id, running);
    this.idsByManager.set(manager, id);
    const leave = this.vm.pool.enlist();
    const { exception } = yield* tryCall(run, action, options, 1);
    leave();
    this.idsByManager.delete(manager);
    this.running.delete(id);
    return exception;
  }

  private *runBorrowed(borrowed: Borrowed, job: RangeJob, [manager, action, context]: readonly number[]): Steps {
    const { objects, tables, system, scheduler } = this.vm;
    const { definition, typeArguments } = tables.typeOf(action);
    const replicator = system.instantiate(definition?.enclosing as NonNullable<typeof definition>, []);
    const run = methodNamed(replicator, 'Run', ...typeArguments);
    const optionsType = run.signature.parameters[1];
    const options = objects.create(optionsType);
    yield* call(methodNamed(optionsType, '.ctor'), options);
    if (job.isLimited) objects.set(options, '_maxDegreeOfParallelism', 1);
    yield* call(methodNamed(system.core('System.Threading.ExecutionContext'), 'RestoreInternal'), context);
    const running = { share: borrowed.share, first: BigInt(job.first), loop: undefined, borrowed };
    const startedMs = scheduler.ranMs;
    const exception = yield* this.work(running, manager, ownIl(run), action, options);
    this.settle(borrowed, exception, scheduler.ranMs - startedMs);
  }

  private settle(
    { home, ticket, kind, share, unstarted, writtenBeforeMs }: Borrowed,
    exception: number,
    ranMs: number,
  ): void {
    const hasExited = share.abandon() !== undefined || exception !== 0;
    this.borrowed.delete(ticket * ID_STRIDE + home);
    kind.count += share.taken;
    this.courier.sendAfterRelease(home, [exception], (packer) => ({
      kind: 'rangeDone',
      parcel: packer.parcel,
      ticket,
      exception: packer.reference(exception),
      count: share.taken,
      moveMs: this.policy.writtenMs() - writtenBeforeMs,
      unstarted,
      hasExited,
      ranMs,
      backlog: this.policy.backlog(home),
    }));
  }
}

const isNamed = ({ definition }: Method['owner'], name: string): boolean =>
  definition?.fullName === `${NAMESPACE}.${name}`;

function noteFinished(loop: Loop, node: number, count: number, ranMs: number, exception: number): void {
  loop.progress.set(node, { count: count + (loop.progress.get(node)?.count ?? 0), endedMs: performance.now() });
  loop.ranMs += ranMs;
  if (exception !== 0) loop.exceptions.push(exception);
}

/** Each `Run` throws one `AggregateException`, and the loop throws one for them all. Any other exception goes first. */
function* mergeExceptions(vm: Vm, exceptions: readonly number[]): Steps<number> {
  const { system, tables, objects, memory } = vm;
  const aggregate = system.core('System.AggregateException');
  const other = exceptions.find((exception) => tables.typeOf(exception) !== aggregate);
  if (other !== undefined || exceptions.length === 1) return other ?? exceptions[0];
  const inner: number[] = [];
  for (const exception of exceptions) {
    yield* vm.openObject(exception, Form.unreadable);
    const array = objects.get(exception, '_innerExceptions');
    yield* vm.openObject(array, Form.unreadable);
    for (let index = 0; index < memory.lengthOf(array); index++)
      inner.push(memory.pointer(array + ArrayLayout.elements + index * REFERENCE_SIZE));
  }
  const merged = objects.create(aggregate);
  const all = objects.references(system.core('System.Exception'), inner);
  yield* call(methodNamed(aggregate, '.ctor(Exception[])'), merged, all);
  return merged;
}
