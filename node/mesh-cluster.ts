// A VM joined to its peers. It builds the node's parts, and hands each message to the one that it is for.

import type { Site } from '../src/ir/nodes.ts';
import { batchWrites, flushWrites, holdWrites } from '../src/protocol/write-batch.ts';
import { type Cluster, type Ending, type MonitorOperation, ORIGIN } from '../src/runtime/cluster.ts';
import type { Implementation } from '../src/runtime/implementations.ts';
import { conclude, type Program } from '../src/runtime/program.ts';
import type { Steps } from '../src/runtime/steps.ts';
import type { Vm } from '../src/runtime/vm.ts';
import type { Collection, CollectionMessage } from '../src/sharing/collection.ts';
import { Protocol } from '../src/sharing/protocol.ts';
import { creatorOf } from '../src/sharing/unit.ts';
import type { Claim } from '../src/types/initialization.ts';
import type { Method } from '../src/types/members.ts';
import type { Type } from '../src/types/type.ts';
import { createVm, type Finish, halt } from './boot.ts';
import { createCollection } from './collection-host.ts';
import { HeapAccess } from './heap/heap-access.ts';
import { HeapStore } from './heap/heap-store.ts';
import { LongStrings } from './heap/long-strings.ts';
import { NamedObjects } from './heap/named-objects.ts';
import type { Packer, Parcel, ParcelContext } from './heap/parcels.ts';
import { Pointers } from './heap/pointers.ts';
import { SharedObjects } from './heap/shared-objects.ts';
import { WireNames } from './heap/wire-names.ts';
import { Inbox } from './inbox.ts';
import { LoadTable } from './load-table.ts';
import { LockCalls } from './lock-calls.ts';
import { keepFreedPages } from './malloc-tuning.ts';
import { Drain, type DrainParts } from './membership/drain.ts';
import { Membership } from './membership/membership.ts';
import type { Mesh } from './mesh.ts';
import type { LoadedPartitioner } from './partitioner-loader.ts';
import { type DirectMessage, type HeapMessage, isAboutCollection, isDirect } from './peer-messages.ts';
import { Placement } from './placement.ts';
import { type Answer, Procedures } from './procedures.ts';
import { type LastReport, type NodeReport, reportOf, withProfile } from './report.ts';
import { ServiceCalls } from './service-calls.ts';
import { Settings } from './settings.ts';
import { createSharingHost } from './sharing-host.ts';
import { Shipping } from './shipping.ts';
import { Singletons } from './singletons.ts';
import { TrafficProfile } from './traffic-profile.ts';
import { WorkSharing } from './work-sharing.ts';

/** Neighbours that go ahead of a thread, work item or call. */
const PUSH_BUDGET = 16;

export type ControlMessage = Extract<DirectMessage, { kind: 'finish' | 'stop' | 'stopped' | 'leave' }>;

export interface MeshClusterOptions {
  readonly mesh: Mesh;
  /** How many the run began with. The program sees no other number. */
  readonly nodeCount: number;
  readonly canNodesJoin: boolean;
  readonly program: Program;
  readonly partitioner: LoadedPartitioner;
  readonly seed: bigint;
  readonly epochMs: number;
  readonly finish: Finish;
  onControl(from: number, message: ControlMessage): void;
  /** On the origin, whenever the roll may change. */
  standStill?(): void;
}

export class MeshCluster implements Cluster {
  readonly self: number;
  readonly nodeCount: number;
  readonly isDistributed = true;
  readonly seed: bigint;
  readonly epochMs: number;
  readonly vm: Vm;
  readonly shared: HeapAccess;
  readonly mesh: Mesh;
  readonly membership: Membership;
  private readonly options: MeshClusterOptions;
  private readonly objects: SharedObjects;
  private readonly profile: TrafficProfile;
  private readonly loads: LoadTable;
  private readonly placement: Placement;
  private readonly store: HeapStore;
  private readonly protocol: Protocol;
  private readonly procedures: Procedures;
  private readonly shipping: Shipping;
  private readonly lockCalls: LockCalls;
  private readonly singletons: Singletons;
  private readonly work: WorkSharing;
  private readonly collection: Collection;
  private readonly inbox: Inbox;
  private readonly longStrings = new LongStrings();
  private readonly serviceCalls: ServiceCalls;
  private readonly counts = { sent: 0, received: 0, migratedIn: 0, serving: 0 };
  private readonly drainParts: DrainParts;
  private draining: Drain | undefined;
  private hasLentCode = false;

  constructor(options: MeshClusterOptions) {
    const { mesh } = options;
    const { counts } = this;
    this.options = options;
    this.mesh = mesh;
    this.self = mesh.self;
    this.nodeCount = options.nodeCount;
    this.seed = options.seed;
    this.epochMs = options.epochMs;
    const vm = createVm(options.program, this, options.finish, (method) => this.implementationOf(method));
    this.vm = vm;
    vm.services.broadcasts.peers = () => mesh.peers;
    this.serviceCalls = new ServiceCalls(vm, mesh);
    this.objects = new SharedObjects(vm);
    const names = new WireNames(vm);
    const named = new NamedObjects(vm, names);
    const context: ParcelContext = {
      vm,
      objects: this.objects,
      names,
      named,
      longStrings: this.longStrings,
      pointers: new Pointers(vm, this.objects),
      keyOfCode: (method) => this.keyOfCode(method),
      codeAt: (key) => this.shipping.codeAt(key),
    };

    const profile = new TrafficProfile(vm);
    const loads = new LoadTable(vm, mesh);
    const placement = new Placement(options.partitioner, () => loads.view, mesh.roll);
    const store = new HeapStore(context, profile, ({ type }) => !placement.isCalled(type));
    const send = (to: number, message: HeapMessage): void => this.send(to, message);
    const protocol = new Protocol(
      createSharingHost({
        vm,
        mesh,
        store,
        placement,
        profile,
        send,
        onAdopted: (count) => (counts.migratedIn += count),
      }),
    );
    this.profile = profile;
    this.loads = loads;
    this.placement = placement;
    this.store = store;
    this.protocol = protocol;
    this.shared = new HeapAccess(context, protocol, profile, ({ node, ticket }) =>
      send(node, { kind: 'pulse', ticket }),
    );
    this.procedures = new Procedures(context, this);
    const settings = new Settings(vm, this.procedures, mesh.roll, options.canNodesJoin);
    this.shipping = new Shipping(context, this.procedures, placement, settings);
    this.lockCalls = new LockCalls(context, this.procedures, protocol.locks, placement);
    this.singletons = new Singletons(context, mesh, this.procedures, placement);
    this.work = new WorkSharing({ context, mesh, transport: this, releases: protocol.releases, placement, loads });

    this.collection = createCollection({
      context,
      protocol,
      mesh,
      counts,
      isAskingPeers: () => this.serviceCalls.isAskingPeers,
      onSwept: () => this.draining?.leaveIfEmpty(),
      standStill: options.standStill,
    });
    const { collection, work, singletons } = this;
    const parts = { context, mesh, protocol, collection, settings, loads, work, counts };
    this.membership = new Membership(parts);
    this.drainParts = {
      ...parts,
      membership: this.membership,
      singletons,
      send,
      isServing: () => counts.serving > 0,
      loan: () =>
        this.hasLentCode ? 'code that it made' : context.pointers.isLending ? 'pointers into its memory' : undefined,
      report: () => this.lastReport(),
    };
    this.inbox = new Inbox(vm, named, (from, message) => this.deliver(from, message));
    this.procedures.define('end', ([ending, row]: [Ending, number], unpacker) =>
      this.endForPeer({ ...ending, exception: unpacker.reference(row) } as Ending),
    );
    this.procedures.define('monitor', ([operation, row, timeoutMs]: [MonitorOperation, number, number], unpacker) =>
      this.operateForPeer(operation, unpacker.reference(row), timeoutMs),
    );
  }

  /** Starts to take messages. */
  start(): void {
    this.mesh.start((from, message) => {
      if (isDirect(message)) this.receive(from, message);
      else this.inbox.add(from, message);
    });
  }

  /** Starts to handle heap messages. The library must be prepared by then, since they bring work. */
  open(): void {
    const { scheduler } = this.vm;
    scheduler.deliverMessage = () => {
      holdWrites();
      return this.inbox.deliverOne();
    };
    scheduler.afterMessages = flushWrites;
    scheduler.ticker.watchEventLoop();
    this.mesh.onDelay = (delayMs) => scheduler.ticker.expectTimer(delayMs);
    keepFreedPages();
  }

  /** `onKept` hears of what keeps the node from leaving, once its threads have ended. */
  drain(onKept: (reason: string) => void): void {
    this.draining ??= new Drain(this.drainParts, onKept);
  }

  report(): NodeReport {
    const { callsServed, objectsAllocatedForPeers } = this.shipping;
    const { messagesSent, bytesSent } = this.mesh;
    const { objectsFetched } = this.store;
    const traffic = {
      callsServed: callsServed + this.lockCalls.callsServed,
      objectsFetched,
      objectsAllocatedForPeers,
      migratedIn: this.counts.migratedIn,
      messagesSent,
      bytesSent,
    };
    return reportOf(this.vm, {
      ...traffic,
      staticSingletons: this.singletons.granted,
      hotspots: this.profile.summarize(),
    });
  }

  lastReport(): LastReport {
    return withProfile(this.vm, this.report());
  }

  claimStatics(type: Type): Steps<Claim<number>> {
    return this.singletons.claim(type);
  }

  finishStatics(type: Type): Steps {
    return this.singletons.finish(type);
  }

  lockStandIn(object: number): Steps<number> {
    return this.singletons.standInFor(object);
  }

  operateMonitorOn(node: number, operation: MonitorOperation, object: number, timeoutMs: number): Steps<boolean> {
    return this.procedures.call(
      node,
      'monitor',
      (packer) => [operation, packer.reference(object), timeoutMs],
      (result: boolean) => result,
    );
  }

  callService(
    node: number,
    name: string,
    args: readonly unknown[],
    answer: ((result: unknown) => void) | undefined,
  ): void {
    this.serviceCalls.call(node, name, args, answer);
  }

  placeThread(type: Type): number {
    return this.work.placeThread(type);
  }

  startThreadOn(node: number, thread: number, id: number, stackSize: number): Steps {
    return this.work.startThreadOn(node, thread, id, stackSize);
  }

  placeWorkItem(item: number): boolean {
    this.draining?.passOn(item);
    return this.draining !== undefined || this.work.placeWorkItem(item);
  }

  factoryFor(method: Method, site: Site): Method | undefined {
    return this.shipping.factoryFor(method, site);
  }

  collect(): Steps {
    return this.vm.scheduler.waitUntil<void>('block', (done) => this.collection.request(done));
  }

  setFinalizableAtHome(object: number, isFinalizable: boolean): void {
    const id = this.objects.byAddress.get(object)?.id;
    if (id !== undefined) this.send(creatorOf(id), { kind: 'setFinalizable', id, isFinalizable });
  }

  *endRun(ending: Ending): Steps {
    if (this.self === ORIGIN || ending.kind === 'abort') this.options.finish(yield* conclude(this.vm, ending));
    else
      yield* this.procedures.call(
        ORIGIN,
        'end',
        (packer) => [ending, packer.reference('exception' in ending ? ending.exception : 0)],
        () => {},
      );
    yield* halt(this.vm);
  }

  sendWithCopies(node: number, { mentioned }: Packer, message: HeapMessage): void {
    const to = this.mesh.roll.resolve(node);
    if (message.kind === 'return') this.counts.serving--;
    const units = mentioned
      .filter(({ units: [unit, chunk], type }) => !chunk && unit.size > 0 && !this.placement.isCalled(type))
      .map((object) => object.units[0]);
    batchWrites(() => {
      if (to !== this.self) this.protocol.fetches.push(to, units.slice(0, PUSH_BUDGET), PUSH_BUDGET);
      this.send(to, message);
    });
  }

  private implementationOf(method: Method): Implementation | undefined {
    return this.shipping.implementationOf(method) ?? this.lockCalls.implementationOf(method);
  }

  private keyOfCode(method: Method): string {
    const key = this.shipping.keyOfCode(method);
    this.hasLentCode ||= key.startsWith(`@[${this.self},`);
    return key;
  }

  private *endForPeer(ending: Ending): Steps<Answer> {
    yield* this.endRun(ending);
    return {};
  }

  private *operateForPeer(operation: MonitorOperation, object: number, timeoutMs: number): Steps<Answer> {
    const result = yield* this.vm.monitors.operateSlowly(operation, object, timeoutMs);
    return { write: () => result };
  }

  private send(to: number, message: HeapMessage): void {
    const copies = message.kind === 'copies' || message.kind === 'atomicDone' ? message.copies : undefined;
    if (copies) this.longStrings.leaveOutKnown(to, (copies.payload as { parcel: Parcel }).parcel);
    this.counts.sent++;
    this.mesh.send(to, message);
  }

  private receive(from: number, message: DirectMessage): void {
    switch (message.kind) {
      case 'service':
      case 'served':
        this.serviceCalls.receive(from, message);
        break;
      case 'idle':
        if (this.mesh.roll.isWorking(from)) this.work.receiveIdle(from);
        break;
      case 'heartbeat':
        this.loads.receive(from, message);
        break;
      case 'admitted':
      case 'phase':
      case 'left':
        this.membership.receive(from, message);
        break;
      default:
        this.options.onControl(from, message);
    }
  }

  private deliver(from: number, message: HeapMessage | CollectionMessage): void {
    if (isAboutCollection(message)) {
      this.collection.receive(message);
      return;
    }
    const { changes } = this.protocol;
    this.counts.received++;
    switch (message.kind) {
      case 'startThread':
      case 'work':
        changes.afterChangesFrom(from, () => this.work.receive(from, message));
        break;
      case 'call':
        this.counts.serving++;
        changes.afterChangesFrom(from, () => this.procedures.receiveCall(from, message));
        break;
      case 'return':
        changes.afterChangesFrom(from, () => this.procedures.receiveReturn(message));
        break;
      case 'pulse':
        this.vm.monitors.wake(message.ticket);
        break;
      case 'setFinalizable': {
        // The object may still be on its way here from a node that drains.
        const unit = this.store.find(message.id);
        if (this.draining?.hasBequeathed(message.id)) this.send(ORIGIN, message);
        else if (unit) this.vm.objects.finalizable[message.isFinalizable ? 'add' : 'delete'](unit.object.address);
        break;
      }
      default:
        this.protocol.receive(from, message);
    }
  }
}
