// Decides where threads, tasks and loops run, when the partitioner leaves that open. Its thresholds are in `policy.ts`.
//
// A node says when it has nothing to run. Another then lends it a span of a loop (`loop-lending.ts`), or the oldest tasks
// of its queue. Work that is too short for its trip is never lent, and work that turns out to wait for other nodes more
// than it computes is taken home (`homecoming.ts`).

import { isPlumbing } from '../../src/rewrite/class-policy.ts';
import { ORIGIN } from '../../src/runtime/cluster.ts';
import type { Steps } from '../../src/runtime/steps.ts';
import type { Work } from '../../src/runtime/thread-pool.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import { IdlePeers } from '../../src/sharing/idle-peers.ts';
import type { Releases } from '../../src/sharing/releases.ts';
import { Form } from '../../src/types/object-layout.ts';
import type { Type } from '../../src/types/type.ts';
import { Packer, type ParcelContext, Unpacker } from '../heap/parcels.ts';
import type { Mesh } from '../mesh.ts';
import type { Transport } from '../procedures.ts';
import { Bodies } from './bodies.ts';
import { Courier } from './courier.ts';
import { Homecoming } from './homecoming.ts';
import { type Kind, Kinds } from './kinds.ts';
import type { LoadTable } from './load-table.ts';
import { LoopLending } from './loop-lending.ts';
import { Loops } from './loops.ts';
import type { Job, KeepNotice, WorkMessage, WorkMessageOf } from './messages.ts';
import type { Placement } from './placement.ts';
import { BATCH_MS, MoveMs, SERVING_MS, STALL_MS } from './policy.ts';
import { QUERY_ASSEMBLY, Queries } from './queries.ts';
import { Tasks } from './tasks.ts';

const DATAFLOW_ASSEMBLY = 'System.Threading.Tasks.Dataflow';

export interface WorkSharingParts {
  readonly context: ParcelContext;
  readonly mesh: Mesh;
  readonly transport: Transport;
  readonly releases: Releases;
  readonly placement: Placement;
  readonly loads: LoadTable;
  /** When this node last ran a peer's operation on a queue. */
  lastServedMs(): number;
}

export class WorkSharing {
  readonly kinds = new Kinds();
  readonly peers: IdlePeers;
  readonly loops: Loops;
  readonly homecoming: Homecoming;
  readonly queries: Queries;
  private readonly vm: Vm;
  private readonly parts: WorkSharingParts;
  private readonly bodies: Bodies;
  private readonly courier: Courier;
  private readonly tasks: Tasks;
  private readonly lending: LoopLending;

  constructor(parts: WorkSharingParts) {
    const { context, mesh, releases, transport, placement, loads } = parts;
    const { vm } = context;
    const backlog = (to: number): number => this.tellBacklog(to);
    this.vm = vm;
    this.parts = parts;
    this.bodies = new Bodies(vm);
    this.courier = new Courier(context, releases, transport);
    this.peers = new IdlePeers({
      self: mesh.self,
      roll: mesh.roll,
      tellIdle: (peer) => this.courier.sendInTurn(peer, { kind: 'idle' }),
      onGiven: (peer) => loads.expect(peer),
      checkSoon: () => vm.scheduler.requestDispatch(),
    });
    this.tasks = new Tasks(context, this.courier, mesh.waits, backlog);
    const { peers, courier } = this;
    this.lending = new LoopLending({ vm, mesh, placement, loads, peers, courier, loops: () => this.loops });
    this.homecoming = new Homecoming({
      vm,
      mesh,
      placement,
      kindOf: (work) => this.kindOf(work),
      stages: () => this.kinds.stages,
      spreadKinds: () => [
        ...this.loops.called.values().flatMap(({ ledger, kind }) => (ledger.loanCount > 0 ? [kind] : [])),
      ],
    });
    this.queries = new Queries(vm, () => this.homecoming.isLeaving);
    this.loops = new Loops(context, this.courier, {
      kindOf: (action) => this.kindOf(action),
      begin: (loop) => this.lending.begin(loop),
      shouldGiveUp: ({ kind, isPinned }, nowMs) => this.homecoming.isLeaving || (!isPinned && kind.isKept(nowMs)),
      backlog,
      writtenMs: () => releases.twinned.units * MoveMs.perUnit + releases.twinned.bytes * MoveMs.perByte,
    });
    vm.scheduler.beforeDispatch.push(() => this.balance());
  }

  /** Whether no other node is running a task for it, or is owed an answer. */
  get isSettled(): boolean {
    return !this.tasks.hasLoans && this.courier.isIdle;
  }

  placeThread(type: Type): number {
    return this.parts.placement.place('thread', type) ?? this.parts.mesh.self;
  }

  *startThreadOn(node: number, thread: number, id: number, stackSize: number): Steps {
    this.parts.loads.expect(node);
    yield* this.vm.release(node);
    const packer = new Packer(this.parts.context);
    packer.reference(thread);
    this.peers.noteBusy(node);
    this.parts.transport.sendWithCopies(node, packer, { kind: 'startThread', parcel: packer.parcel, id, stackSize });
  }

  /** Says whether it has dealt with an item that is being queued. */
  placeWorkItem(item: number, queue: 'global' | 'nested'): boolean {
    const { placement, mesh } = this.parts;
    const { pool } = this.vm;
    const { isTask } = this.bodies.factsOf(item);
    const machine = this.bodies.stateMachineOf(item);
    const replica = this.replicaStateOf(item);
    if (this.isRangeWorker(item)) {
      pool.enqueue(item, queue, true);
      return true;
    }
    if (isTask) this.noteQueued(this.kindOf(item));
    let node: number | undefined;
    let isPinned = true;
    if (this.homecoming.isLeaving) {
      this.passOn(item);
      return true;
    }
    const starter = this.bodies.starterOf(item);
    if (starter === QUERY_ASSEMBLY) this.queries.notePartition();
    if (starter === DATAFLOW_ASSEMBLY) this.kindOf(item).isStage = true;
    // Any other task may be waited for by the one that queues it.
    const canGoHome = machine !== 0 || replica !== undefined || starter === DATAFLOW_ASSEMBLY;
    const destination = this.homecoming.destinationOf(item, canGoHome);
    const resumesOn = machine === 0 ? mesh.self : this.lastNodeOf(machine);
    if (destination) {
      isPinned = destination === 'origin';
      node = isPinned ? ORIGIN : this.peers.idle[0];
    } else if (resumesOn !== mesh.self) {
      node = resumesOn;
      isPinned = false;
    } else if (placement.placesTasks) {
      node = placement.place('task', this.classOf(item));
    } else if (machine !== 0 && performance.now() - this.parts.lastServedMs() < SERVING_MS) {
      // It may be what feeds a queue that other nodes are taking from.
      pool.enqueue(item, 'urgent', true);
      return true;
    }
    if (node === mesh.self) pool.enqueue(item, queue, isPinned);
    else if (node !== undefined) this.lend(node, [item], isPinned, destination === 'origin');
    return node !== undefined;
  }

  /**
   * An `await` resumes where its method last ran. Otherwise all work would drift to whoever completes tasks. The state
   * machine's home knows who last wrote it, and any other node guesses that the home did.
   */
  private lastNodeOf(machine: number): number {
    const { context, mesh } = this.parts;
    const unit = context.objects.lookUp(machine)?.anchor;
    if (!unit || unit.twin) return mesh.self;
    const node = !unit.isHome ? unit.home : unit.usage?.writesInARow ? unit.usage.writer : mesh.self;
    return mesh.roll.isWorking(node) ? node : mesh.self;
  }

  /** For a node that is leaving. */
  passAllOn(): void {
    for (const work of this.vm.pool.surrenderAll((item) => !this.isRangeWorker(item))) this.passOn(work);
  }

  private passOn(work: Work): void {
    if (typeof work === 'number') this.lend(this.parts.loads.nextInTurn(), [work], false, true);
    else work.giveBack?.();
  }

  receiveKeep({ name, reason }: KeepNotice): void {
    this.homecoming.receiveKeep(this.kinds.named(name), reason);
  }

  receive(from: number, message: WorkMessage): void {
    switch (message.kind) {
      case 'startThread':
        this.noteWorkFrom(from);
        this.vm.threads.run(
          new Unpacker(this.parts.context, message.parcel).reference(1),
          message.id,
          message.stackSize,
        );
        break;
      case 'work':
        this.noteWorkFrom(from);
        this.accept(from, message);
        break;
      case 'idle':
        this.peers.noteBacklog(from, 0);
        break;
      case 'taskDone':
        this.peers.noteBacklog(from, message.backlog);
        this.tasks.receiveDone(message);
        break;
      default:
        if (message.kind === 'rangeDone') this.peers.noteBacklog(from, message.backlog);
        this.loops.receive(from, message);
    }
  }

  /** A node that is waiting for long tasks gets its first ones without waiting for this node's next tick. */
  private noteQueued(kind: Kind): void {
    const { pool, scheduler } = this.vm;
    const { leastLoanMs, workingCount } = this.parts.loads;
    kind.count++;
    if (this.peers.hungry.size > 0 && kind.meanMs >= leastLoanMs && pool.pendingCount === 2 * workingCount)
      scheduler.giveWaySoon();
  }

  /** For a reply to the peer. The worker that sends it has finished its item, if it is still running. */
  private tellBacklog(peer: number): number {
    const { scheduler, pool } = this.vm;
    const backlog = scheduler.activeCount - Number(pool.isBetweenItems) + pool.pendingCount;
    this.peers.noteTold(peer, backlog);
    return backlog;
  }

  private noteWorkFrom(node: number): void {
    this.parts.loads.noteWorkFrom(node);
    this.peers.noteBusy(node);
  }

  private accept(from: number, { parcel, jobs }: WorkMessageOf<'work'>): void {
    const unpacker = new Unpacker(this.parts.context, parcel);
    for (const job of jobs) {
      const kind = this.kinds.named(job.name);
      if (job.kind === 'range') this.loops.accept(from, job, kind, unpacker);
      else if (job.kind === 'task') this.tasks.accept(from, job, kind, unpacker);
      else this.vm.pool.enqueue(unpacker.reference(job.item), 'global', job.isPinned);
      if (job.kind !== 'range') kind.count++;
    }
    if (!jobs[0].isPinned) this.homecoming.chargeForLoan(this.kinds.named(jobs[0].name));
  }

  private kindOf(work: Work): Kind {
    return typeof work === 'number' ? this.kinds.of(this.bodies.find(work)) : this.kinds.named(work.name ?? '');
  }

  /** Such a one takes iterations from this node's share of a loop. */
  private isRangeWorker(item: number): boolean {
    return this.replicaStateOf(item)?.definition?.name === 'RangeWorker';
  }

  /** The type of the state of a loop's worker, if the item is one. */
  private replicaStateOf(task: number): Type | undefined {
    const { memory, objects, tables } = this.vm;
    const { isTask, isStateMachine } = this.bodies.factsOf(task);
    if (!isTask || isStateMachine) return undefined;
    const state = memory.formOf(task) & Form.unreadable ? 0 : objects.get(task, 'm_stateObject');
    const type = state === 0 ? undefined : tables.typeOf(state);
    return type?.definition?.fullName === 'System.Threading.Tasks.TaskReplicator+Replica`1'
      ? type.typeArguments[0]
      : undefined;
  }

  /** What the partitioner is told: the class that declares what the item runs. */
  private classOf(item: number): Type {
    const { tables, threads, objects } = this.vm;
    const type = tables.typeOf(item);
    const { isTask, isStateMachine } = this.bodies.factsOf(item);
    if (isStateMachine) return type.typeArguments.at(-1) ?? type;
    const field = isTask ? 'm_action' : type.instanceFields.find((each) => each.type.isDelegate)?.name;
    const delegate = field ? objects.get(item, field) : 0;
    return delegate === 0 ? type : threads.classOfDelegate(delegate);
  }

  /** A task that goes `forGood` goes as the object that it is, so that nothing has to come back. */
  private lend(node: number, items: readonly number[], isPinned: boolean, forGood = false): void {
    const lent = items.map((item) => {
      const kind = this.kindOf(item);
      if (this.bodies.factsOf(item).isTask) kind.count--;
      if (!forGood && !this.homecoming.isLeaving && this.tasks.canLend(item))
        return this.tasks.lend(node, item, kind, isPinned);
      const pack = (packer: Packer): Job => ({ kind: 'item', name: kind.name, isPinned, item: packer.reference(item) });
      return { objects: [item], pack };
    });
    this.peers.noteGiven(node);
    this.courier.sendAfterRelease(
      node,
      lent.flatMap(({ objects }) => objects),
      (packer) => ({ kind: 'work', parcel: packer.parcel, jobs: lent.map(({ pack }) => pack(packer)) }),
    );
  }

  private balance(): void {
    if (this.vm.scheduler.isPaused) return;
    const { loops, peers, vm } = this;
    this.lending.balance();
    if (vm.pool.pendingCount > 0 && peers.hungry.size > 0) this.shareItems();
    this.homecoming.isCrowded = vm.scheduler.runnableCount > 1 && vm.pool.runnableCount > 1 && peers.idle.length > 0;
    // A caller that only waits for the rest of its loop gets more of it through the ledger.
    if (loops.called.size + vm.scheduler.activeCount + vm.pool.pendingCount === 0) peers.announceIdle();
  }

  private mayLend(work: Work): boolean {
    const { memory } = this.vm;
    if (this.homecoming.isKept(work)) return false;
    if (typeof work === 'number' && this.bodies.starterOf(work) === QUERY_ASSEMBLY)
      return this.queries.mayLend(this.kindOf(work));
    return typeof work !== 'number' || (memory.formOf(work) & Form.unreadable) !== 0 || !isPlumbing(this.classOf(work));
  }

  private shareItems(): void {
    const { pool, scheduler } = this.vm;
    const nodeCount = this.parts.loads.workingCount;
    const nowMs = performance.now();
    for (const [peer, backlog] of this.peers.hungry) {
      const oldest = pool.findLoose((work) => this.mayLend(work));
      if (!oldest) return;
      const { work } = oldest;
      const kind = this.kindOf(work);
      const isLong = kind.meanMs >= this.parts.loads.leastLoanMs;
      // A node that is still busy gets its next tasks early, but only while there are plenty.
      if (backlog > 0 && !(isLong && typeof work === 'number' && pool.pendingCount >= 2 * nodeCount)) continue;
      const hasStalled = nowMs - Math.max(pool.lastProgressMs, oldest.queuedMs) >= STALL_MS;
      if (!hasStalled && !(isLong && pool.pendingCount >= nodeCount)) {
        scheduler.ticker.hurry(2);
        return;
      }
      pool.withdraw(oldest);
      if (typeof work !== 'number') {
        work.giveBack?.();
        this.peers.hungry.delete(peer);
        continue;
      }
      const items = [work];
      const most = Math.min(isLong ? BATCH_MS / kind.meanMs : 2, (pool.pendingCount + 1) / nodeCount);
      while (items.length + 1 <= most && this.tasks.canLend(work)) {
        const next = pool.findLoose((each) => typeof each === 'number' && this.kindOf(each) === kind);
        if (!next) break;
        pool.withdraw(next);
        items.push(next.work as number);
      }
      this.lend(peer, items, false);
    }
  }
}
