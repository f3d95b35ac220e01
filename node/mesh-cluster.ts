// A VM joined to its peers. It builds the node's parts, and passes each of the VM's requests to the one that it is for.

import type { Site } from '../src/ir/nodes.ts';
import type { Cluster, Ending, MonitorOperation } from '../src/runtime/cluster.ts';
import type { Implementation } from '../src/runtime/implementations.ts';
import { presetAsyncLocals } from '../src/runtime/named-statics.ts';
import type { Program } from '../src/runtime/program.ts';
import type { Steps } from '../src/runtime/steps.ts';
import type { Vm } from '../src/runtime/vm.ts';
import { Calls } from '../src/sharing/calls.ts';
import type { Collection, Standstill } from '../src/sharing/collection.ts';
import { Protocol } from '../src/sharing/protocol.ts';
import { creatorOf } from '../src/sharing/unit.ts';
import type { Claim } from '../src/types/initialization.ts';
import type { Method } from '../src/types/members.ts';
import type { Type } from '../src/types/type.ts';
import { createVm, type Finish } from './boot.ts';
import { createCollection } from './collection-host.ts';
import { type ControlMessage, Dispatcher } from './dispatcher.ts';
import { HeapAccess } from './heap/heap-access.ts';
import { HeapStore } from './heap/heap-store.ts';
import { LongStrings } from './heap/long-strings.ts';
import { NamedObjects } from './heap/named-objects.ts';
import type { ParcelContext } from './heap/parcels.ts';
import { Pointers } from './heap/pointers.ts';
import { SharedObjects } from './heap/shared-objects.ts';
import { WireNames } from './heap/wire-names.ts';
import { HeapSender } from './heap-sender.ts';
import { Inspector } from './inspection/inspector.ts';
import { identityImplementationOf } from './library-identities.ts';
import { LockCalls } from './lock-calls.ts';
import { keepFreedPages } from './malloc-tuning.ts';
import { Drain, type DrainParts } from './membership/drain.ts';
import { Membership } from './membership/membership.ts';
import type { Mesh } from './mesh.ts';
import { NativeCalls } from './native/native-calls.ts';
import type { LoadedPartitioner } from './partitioner-loader.ts';
import { Procedures } from './procedures.ts';
import { type LastReport, type NodeReport, reportOf, withProfile } from './report.ts';
import { ServedCalls } from './served-calls.ts';
import { ServiceCalls } from './service-calls.ts';
import { Settings } from './settings.ts';
import { createSharingHost } from './sharing-host.ts';
import { Shipping } from './shipping.ts';
import { Singletons } from './singletons.ts';
import { ThreadCalls } from './thread-calls.ts';
import { TrafficProfile } from './traffic-profile.ts';
import { LoadTable } from './work/load-table.ts';
import type { Loops } from './work/loops.ts';
import { Placement } from './work/placement.ts';
import { WarmUp } from './work/warm-up.ts';
import { WorkSharing } from './work/work-sharing.ts';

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
  /** On the origin. */
  readonly admissions?: Standstill;
}

export class MeshCluster implements Cluster {
  readonly self: number;
  readonly nodeCount: number;
  readonly isDistributed = true;
  readonly seed: bigint;
  readonly epochMs: number;
  readonly vm: Vm;
  readonly shared: HeapAccess;
  readonly loops: Loops;
  readonly mesh: Mesh;
  readonly membership: Membership;
  readonly warmUp: WarmUp;
  readonly inspector: Inspector;
  readonly serviceCalls: ServiceCalls;
  private readonly objects: SharedObjects;
  private readonly names: WireNames;
  private readonly profile: TrafficProfile;
  private readonly store: HeapStore;
  private readonly threadCalls: ThreadCalls;
  private readonly shipping: Shipping;
  private readonly lockCalls: LockCalls;
  private readonly servedCalls: ServedCalls;
  private readonly nativeCalls: NativeCalls;
  private readonly singletons: Singletons;
  private readonly work: WorkSharing;
  private readonly collection: Collection;
  private readonly sender: HeapSender;
  private readonly dispatcher: Dispatcher;
  private readonly drainParts: DrainParts;
  private draining: Drain | undefined;
  private hasLentCode = false;
  private migratedIn = 0;

  constructor(options: MeshClusterOptions) {
    const { mesh } = options;
    this.mesh = mesh;
    this.self = mesh.self;
    this.nodeCount = options.nodeCount;
    this.seed = options.seed;
    this.epochMs = options.epochMs;
    const vm = createVm(options.program, this, options.finish, (method) => this.implementationOf(method));
    this.vm = vm;
    vm.services.broadcasts.peers = () => mesh.peers;
    presetAsyncLocals(vm);
    this.objects = new SharedObjects(vm);
    const names = new WireNames(vm);
    this.names = names;
    this.warmUp = new WarmUp(vm, names);
    const named = new NamedObjects(vm, names);
    const context: ParcelContext = {
      vm,
      objects: this.objects,
      names,
      named,
      longStrings: new LongStrings(),
      pointers: new Pointers(vm, this.objects),
      keyOfCode: (method) => this.keyOfCode(method),
      codeAt: (key) => this.shipping.codeAt(key),
    };

    const profile = new TrafficProfile(vm);
    const loads = new LoadTable(vm, mesh);
    const placement = new Placement(options.partitioner, () => loads.view, mesh.roll);
    const store = new HeapStore(context, profile, (type) => !placement.isCalled(type));
    const sender = new HeapSender(mesh, context.longStrings, placement, () => protocol.fetches);
    const { send, counts } = sender;
    const protocol: Protocol = new Protocol(
      createSharingHost({
        vm,
        mesh,
        store,
        placement,
        profile,
        send,
        onAdopted: (count) => (this.migratedIn += count),
      }),
    );
    this.serviceCalls = new ServiceCalls(vm, mesh, protocol.releases.outstanding);
    this.profile = profile;
    this.store = store;
    this.sender = sender;
    this.shared = new HeapAccess(context, protocol, profile, ({ node, ticket }) =>
      send(node, { kind: 'pulse', ticket }),
    );
    const procedures = new Procedures(context, sender, new Calls(mesh.waits, protocol.changes));
    const isServing = (): boolean => procedures.isServing;
    this.threadCalls = new ThreadCalls(vm, procedures, options.finish);
    const settings = new Settings(vm, procedures, mesh.roll, options.canNodesJoin);
    this.shipping = new Shipping(context, procedures, placement, settings);
    this.lockCalls = new LockCalls(context, procedures, protocol.locks, placement, profile);
    this.servedCalls = new ServedCalls(context, procedures, protocol.migration, profile);
    this.nativeCalls = new NativeCalls(context, procedures, placement, this.serviceCalls.originMemory);
    this.singletons = new Singletons(context, mesh, procedures, placement, protocol.releases);
    this.work = new WorkSharing({
      context,
      mesh,
      transport: sender,
      releases: protocol.releases,
      placement,
      loads,
      lastServedMs: () => this.servedCalls.lastServedMs,
    });
    this.loops = this.work.loops;
    this.inspector = new Inspector(vm, mesh);

    this.collection = createCollection({
      context,
      protocol,
      mesh,
      counts,
      isServing,
      onSwept: () => this.draining?.leaveIfEmpty(),
      standstill: options.admissions,
    });
    const { collection, work, singletons } = this;
    const parts = { context, mesh, protocol, collection, settings, loads, work, counts };
    this.membership = new Membership(parts);
    this.drainParts = {
      ...parts,
      membership: this.membership,
      singletons,
      send,
      isServing,
      loan: () =>
        this.hasLentCode ? 'code that it made' : context.pointers.isLending ? 'pointers into its memory' : undefined,
      report: () => this.lastReport(),
    };
    this.dispatcher = new Dispatcher({
      ...parts,
      sender,
      procedures,
      serviceCalls: this.serviceCalls,
      inspector: this.inspector,
      membership: this.membership,
      hasBequeathed: (id) => this.draining?.hasBequeathed(id) === true,
      onControl: (from, message) => options.onControl(from, message),
    });
  }

  /** Starts to take messages. */
  start(): void {
    this.mesh.start((from, message) => this.dispatcher.receive(from, message));
  }

  /** Starts to handle heap messages. The library must be prepared by then, since they bring work. */
  open(): void {
    const { scheduler } = this.vm;
    this.dispatcher.open();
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
      callsServed: callsServed + this.lockCalls.callsServed + this.servedCalls.callsServed,
      objectsFetched,
      objectsAllocatedForPeers,
      migratedIn: this.migratedIn,
      messagesSent,
      bytesSent,
    };
    return reportOf(this.vm, {
      ...traffic,
      nativeCallsSent: this.nativeCalls.counts,
      staticSingletons: this.singletons.granted,
      hotspots: this.profile.summarize(),
      work: this.work.kinds.summarize(),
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
    return this.threadCalls.operateMonitorOn(node, operation, object, timeoutMs);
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

  placeWorkItem(item: number, queue: 'global' | 'nested'): boolean {
    return this.work.placeWorkItem(item, queue);
  }

  shouldRequeue(): boolean {
    return this.work.homecoming.shouldRequeue();
  }

  shouldSuspend(): boolean {
    return this.work.homecoming.shouldSuspend();
  }

  factoryFor(method: Method, site: Site): Method | undefined {
    return this.shipping.factoryFor(method, site);
  }

  visitPeers(purpose: 'release' | 'finalizers'): Steps {
    return this.threadCalls.visitPeers(this.mesh.roll, purpose === 'finalizers');
  }

  collect(): Steps {
    return this.vm.scheduler.waitUntil<void>('block', (done) => this.collection.request(done));
  }

  setFinalizableAtHome(object: number, isFinalizable: boolean): void {
    const id = this.objects.lookUp(object)?.id;
    if (id !== undefined) this.sender.send(creatorOf(id), { kind: 'setFinalizable', id, isFinalizable });
  }

  endRun(ending: Ending): Steps {
    return this.threadCalls.endRun(ending);
  }

  private implementationOf(method: Method): Implementation | undefined {
    return (
      this.loops.implementationOf(method) ??
      this.work.queries.implementationOf(method) ??
      identityImplementationOf(this.vm, this.names, method) ??
      this.nativeCalls.implementationOf(method) ??
      this.shipping.implementationOf(method) ??
      this.servedCalls.implementationOf(method) ??
      this.lockCalls.implementationOf(method)
    );
  }

  private keyOfCode(method: Method): string {
    const key = this.shipping.keyOfCode(method);
    this.hasLentCode ||= key.startsWith(`@[${this.self},`);
    return key;
  }
}
