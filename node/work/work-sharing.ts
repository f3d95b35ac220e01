// Decides where threads, tasks and loops run, when the partitioner leaves that open. Its thresholds are in `policy.ts`.
//
// A node says when it has nothing to run. Another then lends it a span of a loop, or the oldest tasks of its queue. Work
// that is too short for its trip is never lent, and work that turns out to wait for other nodes more than it computes
// is taken home.

import { ORIGIN } from '../../src/runtime/cluster.ts';
import type { Steps } from '../../src/runtime/steps.ts';
import type { Thread } from '../../src/runtime/thread.ts';
import type { Work } from '../../src/runtime/thread-pool.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import type { Span } from '../../src/sharing/ranges.ts';
import type { Releases } from '../../src/sharing/releases.ts';
import { Form } from '../../src/types/object-layout.ts';
import type { Type } from '../../src/types/type.ts';
import { Packer, type ParcelContext, Unpacker } from '../heap/parcels.ts';
import type { Mesh } from '../mesh.ts';
import type { Transport } from '../procedures.ts';
import type { KeptReason } from '../report-format.ts';
import { Bodies } from './bodies.ts';
import { Courier } from './courier.ts';
import { Credit } from './credit.ts';
import { IdlePeers } from './idle-peers.ts';
import { type Kind, Kinds } from './kinds.ts';
import type { LoadTable } from './load-table.ts';
import { type Borrowed, type Loop, Loops } from './loops.ts';
import type { Job, KeepNotice, WorkMessage, WorkMessageOf } from './messages.ts';
import type { Placement } from './placement.ts';
import { BATCH_MS, MAX_TRIP_MS, MIN_LOAN_MS, Patience, STALL_MS, SYNCS_PER_LOAN } from './policy.ts';
import { Tasks } from './tasks.ts';

export interface WorkSharingParts {
  readonly context: ParcelContext;
  readonly mesh: Mesh;
  readonly transport: Transport;
  readonly releases: Releases;
  readonly placement: Placement;
  readonly loads: LoadTable;
}

export class WorkSharing {
  readonly kinds = new Kinds();
  readonly peers: IdlePeers;
  readonly loops: Loops;
  /** This node is draining, and gives back whatever it can. */
  isLeaving = false;
  private readonly vm: Vm;
  private readonly parts: WorkSharingParts;
  private readonly bodies: Bodies;
  private readonly courier: Courier;
  private readonly tasks: Tasks;
  private readonly credit: Credit;
  /** Until when some kind is kept at home. */
  private keptUntilMs = 0;
  private recheck: NodeJS.Timeout | undefined;

  constructor(parts: WorkSharingParts) {
    const { context, mesh, releases, transport } = parts;
    const { vm } = context;
    const backlog = (to: number): number => this.peers.tellBacklog(to);
    this.vm = vm;
    this.parts = parts;
    this.bodies = new Bodies(vm);
    this.courier = new Courier(context, releases, transport);
    this.peers = new IdlePeers(vm, mesh, (peer) => this.courier.sendInTurn(peer, { kind: 'idle' }));
    this.tasks = new Tasks(context, this.courier, mesh.waits, backlog);
    this.credit = new Credit(vm.scheduler);
    this.loops = new Loops(context, this.courier, {
      kindOf: (action) => this.kindOf(action),
      begin: (loop) => this.beginLoop(loop),
      shouldGiveUp: ({ kind, isPinned }, nowMs) => this.isLeaving || (!isPinned && kind.isKept(nowMs)),
      backlog,
    });
    vm.scheduler.onSync = (thread) => this.chargeFor(thread);
    vm.scheduler.beforeDispatch.push(() => this.balance());
  }

  /** Whether no other node is running a task for it, or is owed an answer. */
  get isSettled(): boolean {
    return !this.tasks.hasLoans && this.courier.isIdle;
  }

  placeThread(type: Type): number {
    const node = this.parts.placement.place('thread', type) ?? this.parts.mesh.self;
    this.parts.loads.expect(node);
    return node;
  }

  *startThreadOn(node: number, thread: number, id: number, stackSize: number): Steps {
    yield* this.vm.release(node);
    const packer = new Packer(this.parts.context);
    packer.reference(thread);
    this.peers.noteGiven(node);
    this.parts.transport.sendWithCopies(node, packer, { kind: 'startThread', parcel: packer.parcel, id, stackSize });
  }

  /** Says whether it has dealt with an item that is being queued. */
  placeWorkItem(item: number, queue: 'global' | 'nested'): boolean {
    const { placement, context, mesh } = this.parts;
    const { memory, pool } = this.vm;
    const { isTask, isStateMachine } = this.bodies.factsOf(item);
    const replica = this.replicaStateOf(item);
    if (this.isRangeWorker(item)) {
      pool.enqueue(item, queue, true);
      return true;
    }
    if (isTask) this.kindOf(item).count++;
    let node: number | undefined;
    let isPinned = true;
    if (this.isLeaving) {
      this.passOn(item);
      return true;
    }
    if ((isStateMachine || replica) && !placement.placesTasks && this.isKept(item)) {
      node = ORIGIN;
    } else if (isStateMachine && memory.formOf(item) & Form.away) {
      // An `await` resumes where its method first suspended. Otherwise all work would drift to whoever completes tasks.
      node = context.objects.recordOf(item).anchor.home;
      isPinned = false;
    } else if (placement.placesTasks) {
      node = placement.place('task', this.classOf(item));
    }
    if (node === mesh.self) pool.enqueue(item, queue, isPinned);
    else if (node !== undefined) this.lend(node, [item], isPinned);
    return node !== undefined;
  }

  /** For a node that is leaving. */
  passAllOn(): void {
    for (const work of this.vm.pool.surrenderAll((item) => !this.isRangeWorker(item))) this.passOn(work);
  }

  /** An item goes as the object that it is, so that nothing has to come back. */
  private passOn(work: Work): void {
    if (typeof work === 'number') this.lend(this.parts.loads.nextInTurn(), [work], false);
    else work.giveBack?.();
  }

  /** Whether the running worker of a loop over an enumerable should stop, and queue itself again. */
  shouldRequeue(): boolean {
    const { pool, scheduler, cluster } = this.vm;
    if (cluster.self === ORIGIN || !(this.isLeaving || performance.now() < this.keptUntilMs)) return false;
    const work = pool.workOf(scheduler.current);
    if (work === undefined || (typeof work !== 'number' && work.name === undefined)) return false;
    return this.isLeaving || (!this.parts.placement.placesTasks && this.isKept(work));
  }

  receiveKeep({ name, reason }: KeepNotice): void {
    this.keep(this.kinds.named(name), reason);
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

  private noteWorkFrom(node: number): void {
    this.parts.loads.announceSoon();
    this.peers.noteTaken(node);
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
    // What earlier loans earned is known only now.
    if (!jobs[0].isPinned && !this.credit.charge(SYNCS_PER_LOAN))
      this.takeHome(this.kinds.named(jobs[0].name), 'short');
  }

  private kindOf(work: Work): Kind {
    return typeof work === 'number' ? this.kinds.of(this.bodies.find(work)) : this.kinds.named(work.name ?? '');
  }

  private isKept(work: Work): boolean {
    const nowMs = performance.now();
    return nowMs < this.keptUntilMs && this.kindOf(work).isKept(nowMs);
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

  /** The running thread is about to wait for another node. */
  private chargeFor(thread: Thread): void {
    const work = this.vm.pool.workOf(thread);
    if (work === undefined || this.credit.charge(1)) return;
    if (typeof work === 'number' ? this.vm.cluster.self !== ORIGIN : work.name !== undefined)
      this.takeHome(this.kindOf(work), 'synchronisation');
  }

  private takeHome(kind: Kind, reason: KeptReason): void {
    const { mesh, placement } = this.parts;
    if (kind.isKept(performance.now()) || placement.hasPlacedTasks) return;
    this.keep(kind, reason);
    for (const peer of mesh.peers) mesh.send(peer, { kind: 'keep', name: kind.name, reason });
  }

  private keep(kind: Kind, reason: KeptReason): void {
    this.keptUntilMs = Math.max(this.keptUntilMs, kind.keep(reason, performance.now()));
  }

  private lend(node: number, items: readonly number[], isPinned: boolean): void {
    const lent = items.map((item) => {
      const kind = this.kindOf(item);
      if (this.bodies.factsOf(item).isTask) kind.count--;
      if (!this.isLeaving && this.tasks.canLend(item)) return this.tasks.lend(node, item, kind, isPinned);
      const pack = (packer: Packer): Job => ({ kind: 'item', name: kind.name, isPinned, item: packer.reference(item) });
      return { objects: [item], pack };
    });
    this.noteLoan(node);
    this.courier.sendAfterRelease(
      node,
      lent.flatMap(({ objects }) => objects),
      (packer) => ({ kind: 'work', parcel: packer.parcel, jobs: lent.map(({ pack }) => pack(packer)) }),
    );
  }

  private noteLoan(node: number): void {
    this.peers.noteGiven(node);
    this.parts.loads.expect(node);
  }

  /** The least work that is worth sending. */
  private get leastLoanMs(): number {
    return MIN_LOAN_MS + Math.min(MAX_TRIP_MS, this.parts.loads.leastRoundTripMs);
  }

  private balance(): void {
    if (this.vm.scheduler.isPaused) return;
    const { loops, peers, vm } = this;
    if (loops.borrowed.size + loops.called.size > 0) {
      const nowMs = performance.now();
      for (const borrowed of loops.borrowed.values()) if (borrowed.share.isWanted) this.splitIfWorthIt(borrowed, nowMs);
      for (const loop of loops.called.values()) this.shareLoop(loop, nowMs);
    }
    if (vm.pool.pendingCount > 0 && peers.hungry.size > 0) this.shareItems();
    // A caller that only waits for the rest of its loop gets more of it through the ledger.
    if (loops.called.size === 0) peers.announceIfIdle();
  }

  private shareItems(): void {
    const { pool, scheduler } = this.vm;
    const nodeCount = this.parts.loads.workingCount;
    const nowMs = performance.now();
    for (const [peer, backlog] of this.peers.hungry) {
      const oldest = pool.findLoose((work) => !this.isKept(work));
      if (!oldest) return;
      const { work } = oldest;
      const kind = this.kindOf(work);
      const isLong = kind.meanMs >= this.leastLoanMs;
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

  private beginLoop(loop: Loop): void {
    const { placement, mesh, loads } = this.parts;
    const { kind } = loop;
    if (placement.placesTasks) {
      const type = kind.method?.owner ?? this.vm.system.object;
      const answers = Array.from({ length: loads.workingCount }, () => placement.place('task', type));
      if (answers.some((node) => node !== undefined))
        loop.placed = [...new Set(answers)].filter((node): node is number => node !== undefined && node !== mesh.self);
    }
    if (loop.placed) this.deal(loop, loop.placed, loop.startedMs);
    else this.shareLoop(loop, loop.startedMs);
    if (kind.meanMs === 0) this.vm.scheduler.ticker.hurry(4);
  }

  /** The first spans of a run. The same nodes get the same ones each time, unless their speeds have changed. */
  private deal(loop: Loop, nodes: readonly number[], nowMs: number): void {
    const { kind, ledger, limit, workers } = loop;
    const borrowers = nodes.toSorted((left, right) => left - right).slice(0, Math.max(0, limit - Math.max(1, workers)));
    const total = borrowers.reduce((sum, node) => sum + kind.weightOf(node), kind.weightOf(this.parts.mesh.self));
    let below = total;
    for (const node of borrowers.reverse()) {
      below -= kind.weightOf(node);
      this.lendSpan(node, loop, ledger.lendFrom(below / total, node, nowMs));
    }
  }

  private lendSpan(node: number, loop: Loop, span: Span | undefined): void {
    if (!span) return;
    this.noteLoan(node);
    this.loops.send(node, loop, span);
  }

  private shareLoop(loop: Loop, nowMs: number): void {
    const { kind, ledger, placed } = loop;
    const { leastLoanMs } = this;
    const mayLend = !loop.hasExited && (placed !== undefined || !kind.isKept(nowMs));
    const room = loop.limit - Math.max(1, loop.workers) - ledger.loanCount;
    const free =
      mayLend && room > 0
        ? this.peers.idle.filter((node) => !ledger.hasLoan(node) && (placed?.includes(node) ?? true))
        : [];
    const hasRun = ledger.own.taken > 0 && nowMs - loop.startedMs >= STALL_MS;
    const ownMs = (): number => (hasRun ? ledger.own.remainingMs(nowMs) : ledger.own.remaining * kind.meanMs);
    if (!loop.isSpread) {
      const worthy = Math.floor(ownMs() / leastLoanMs) - 1;
      if (worthy > 0) this.deal(loop, free.slice(0, worthy), nowMs);
      else if (free.length > 0 && kind.runs > 0 && kind.spreadRuns === 0) kind.keptBecause ??= 'short';
      if (loop.isSpread && kind.keptBecause === 'short') kind.keptBecause = undefined;
      return;
    }
    free.length = Math.min(free.length, Math.max(room, 0));
    while (ledger.hasSpare && free.length > 0) {
      const node = free.pop() as number;
      this.lendSpan(node, loop, ledger.lend(node, nowMs));
    }
    const takers = free.length + Number(loop.wake !== undefined);
    if (takers === 0) loop.hungrySinceMs = undefined;
    if (takers === 0 || !this.hasWaitedEnough(loop, nowMs)) return;
    for (let wanted = takers - ledger.askedCount; wanted > 0; wanted--) {
      const canSplitOwn = free.length > 0 && ownMs() >= 2 * leastLoanMs;
      const victim = ledger.chooseVictim(nowMs, kind.meanMs, canSplitOwn ? ledger.own.remaining : 0);
      if (victim !== undefined) this.courier.sendInTurn(victim, { kind: 'askSplit', ticket: loop.ticket });
      else if (!canSplitOwn) break;
      else {
        const node = free.pop() as number;
        this.lendSpan(node, loop, ledger.lend(node, nowMs));
      }
    }
    // A borrower in a long iteration may never answer, and must not keep the home's own share from being lent.
    while (free.length > 0 && ownMs() >= Patience.mostMs * 4) {
      const node = free.pop() as number;
      this.lendSpan(node, loop, ledger.lend(node, nowMs));
    }
  }

  /** If it has not, this is asked again by the time that it may have. */
  private hasWaitedEnough(loop: Loop, nowMs: number): boolean {
    loop.hungrySinceMs ??= nowMs;
    const patienceMs = Math.min(Patience.mostMs, Patience.share * (loop.hungrySinceMs - loop.startedMs));
    const leftMs = loop.kind.spreadRuns === 0 ? 0 : loop.hungrySinceMs + patienceMs - nowMs;
    if (leftMs <= 0) return true;
    this.recheck ??= setTimeout(() => {
      this.recheck = undefined;
      this.vm.scheduler.requestDispatch();
    }, leftMs);
    return false;
  }

  private splitIfWorthIt(borrowed: Borrowed, nowMs: number): void {
    if (borrowed.share.remainingMs(nowMs) >= 2 * this.leastLoanMs) this.loops.sendSplit(borrowed);
  }
}
