// Shared objects and the collector: what a node's own collections must keep, and its part in those of the cluster.

import { ORIGIN } from '../../src/runtime/cluster.ts';
import type { Collector, Holder } from '../../src/runtime/collector.ts';
import { readPointer } from '../../src/runtime/memory.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import { type CollectionHost, type Reached, UNKNOWN_HOME } from '../../src/sharing/collection.ts';
import type { Protocol } from '../../src/sharing/protocol.ts';
import { HandleCells } from './handle-cells.ts';
import type { ParcelContext } from './parcels.ts';
import { forEachSpecial } from './shapes.ts';
import type { HeapUnit, SharedObject } from './shared-objects.ts';

/** The cluster collects when what a node has to keep has doubled since the last time, and is at least this much. */
const Threshold = { bytes: 96 << 20, records: 500_000 } as const;
/** It also collects when that has taken this share of the room that was left. */
const SHARE_OF_ROOM = 1 / 3;
const LEAST_ROOM_BYTES = 3 << 20;

const isHome = (unit: HeapUnit): boolean => unit.isHome;

export interface CollectionPeers {
  requestCollection(done: () => void): void;
  /** Objects that had moved here are gone, so the head may forget them. */
  collected(ids: number[]): void;
  /** This node is running a peer's call. */
  isServing(): boolean;
}

type MarkingHost = Pick<
  CollectionHost,
  'pause' | 'markRoots' | 'markHome' | 'resurrect' | 'takeReached' | 'sweep' | 'resume' | 'weakTargets'
>;

export class HeapCollection implements Holder {
  readonly cells: HandleCells;
  private readonly vm: Vm;
  private readonly context: ParcelContext;
  private readonly protocol: Protocol;
  private readonly peers: CollectionPeers;
  /** During a collection of the cluster: the objects of other homes that have not been marked yet. */
  private unreached: SharedObject[] | undefined;
  private keptBytes = 0;
  private keptRecords = 0;
  private isRequested = false;

  readonly host: MarkingHost = {
    pause: () => {
      this.vm.scheduler.isPaused = true;
      for (const { anchor } of this.context.objects.byAddress.values()) this.protocol.locks.giveBack(anchor);
    },
    markRoots: () => {
      this.unreached = [...this.context.objects.byAddress.values().filter(({ units }) => !units.every(isHome))];
      this.context.longStrings.forget();
      this.protocol.releases.dropUnchangedTwins();
      if (this.isAtRest) this.clearStaleCopies();
      this.cells.isClusterWide = true;
      this.vm.collector.begin();
    },
    markHome: (id) => {
      const { members, units } = this.context.objects;
      const member = members.graphs.find(id)?.isHome ? members.addressOf(id) : 0;
      const object = member === 0 ? units.get(id)?.object : undefined;
      const address = object?.units.some(isHome) ? object.address : member;
      this.vm.collector.mark(address);
      return address !== 0;
    },
    resurrect: () => this.vm.collector.resurrect(),
    takeReached: () => this.takeReached(),
    weakTargets: {
      exist: () => !this.cells.isEmpty,
      unmarked: () => this.cells.doubtfulIds(),
      isMarked: (id) => {
        const address = this.cells.addressOf(id);
        return address !== 0 && this.vm.collector.isMarked(address);
      },
      mark: (id) => this.vm.collector.mark(this.cells.addressOf(id)),
    },
    sweep: () => {
      this.context.pointers.markCopies(this.vm.collector);
      this.vm.collector.finish();
      this.unreached = undefined;
      this.cells.isClusterWide = false;
      this.protocol.invalidations.versionsOfUnknown.clear();
      this.keptBytes = this.vm.collector.liveBytes;
      this.keptRecords = this.recordCount;
    },
    resume: () => {
      this.vm.scheduler.isPaused = false;
    },
  };

  constructor(context: ParcelContext, protocol: Protocol, peers: CollectionPeers) {
    this.vm = context.vm;
    this.context = context;
    this.protocol = protocol;
    this.peers = peers;
    this.cells = new HandleCells(context.vm, context.objects);
    this.vm.scheduler.beforeDispatch.push(() => this.collectIfDue());
  }

  markRoots(collector: Collector): void {
    const { named, pointers } = this.context;
    named.markRoots(collector);
    if (!this.unreached) {
      pointers.markCopies(collector);
      this.context.objects.members.markAll(collector);
    }
    for (const { address, units } of this.candidatesOf(collector)) {
      if ((!this.unreached && units.some(isHome)) || units.some((unit) => unit.isInUse)) collector.mark(address);
    }
    for (const { twin, object } of this.protocol.releases.dirty as Set<HeapUnit>) {
      if (twin && object.shape.special.length > 0)
        forEachSpecial(
          object.shape,
          0,
          twin.length,
          (position, { kind }) =>
            kind !== 'code' &&
            kind !== 'method' &&
            kind !== 'function' &&
            collector.markInterior(readPointer(twin, position)),
        );
    }
  }

  forgetDead(collector: Collector): void {
    const { objects, pointers } = this.context;
    pointers.forgetDead(collector);
    if (this.unreached) objects.members.forgetDead(collector);
    const moved: number[] = [];
    for (const object of this.candidatesOf(collector)) {
      if (collector.isMarked(object.address)) continue;
      objects.remove(object);
      for (const unit of object.units) {
        this.protocol.forget(unit);
        if (unit.isHome && unit.epoch > 0) moved.push(unit.id);
      }
    }
    objects.recent = [];
    if (moved.length > 0) this.peers.collected(moved);
  }

  /** No thread is in the middle of managed code, where it might go on reading a copy that has ended. */
  private get isAtRest(): boolean {
    const { cluster, threads, pool, finalizers } = this.vm;
    const isRunning = threads.runningCount > 0 || pool.isWorking || finalizers.isBusy || this.peers.isServing();
    return cluster.self !== ORIGIN && !isRunning;
  }

  /** They may never be fetched again, and would then keep what they once referred to alive for good. */
  private clearStaleCopies(): void {
    const { memory } = this.vm;
    for (const { isValid, wasValid, twin, object, address, size } of this.context.objects.units.values()) {
      if (isValid || twin || !wasValid) continue;
      forEachSpecial(object.shape, 0, size, (position, { kind }) => {
        if (kind === 'reference') memory.setPointer(address + position, 0);
      });
    }
  }

  /** The shared objects that the collection could free. */
  private candidatesOf({ isFull }: Collector): Iterable<SharedObject> {
    const { objects } = this.context;
    return isFull ? objects.byAddress.values() : objects.recent;
  }

  private get recordCount(): number {
    const { units, members } = this.context.objects;
    return units.size + members.graphs.size + this.protocol.invalidations.versionsOfUnknown.size;
  }

  private takeReached(): Reached[] {
    const { collector } = this.vm;
    collector.markAll();
    const { reached = [], unreached = [] } = Object.groupBy(this.unreached ?? [], ({ address }) =>
      collector.isMarked(address) ? 'reached' : 'unreached',
    );
    this.unreached = unreached;
    // An array's chunks may have many homes, and each of them must keep it.
    return reached
      .map(({ id, units, anchor }): Reached => [id, units.length > 1 ? UNKNOWN_HOME : anchor.home])
      .concat(this.context.objects.members.takeReached(collector));
  }

  /** Between threads is a safe moment. It also serves a node that only receives stubs, and never allocates itself. */
  private collectIfDue(): void {
    const { collector, scheduler } = this.vm;
    if (scheduler.isPaused) return;
    if (collector.isDue) collector.collectSome();
    const { liveBytes } = collector;
    // A heap that is full of what must be kept would otherwise ask for one collection after another.
    const room = Math.max(LEAST_ROOM_BYTES, this.vm.heap.capacityBytes - this.keptBytes);
    const byteLimit = Math.min(this.keptBytes + room * SHARE_OF_ROOM, Math.max(Threshold.bytes, 2 * this.keptBytes));
    const isDue = liveBytes > byteLimit || this.recordCount > Math.max(Threshold.records, 2 * this.keptRecords);
    if (!isDue || this.isRequested || this.recordCount === 0) return;
    this.isRequested = true;
    this.peers.requestCollection(() => {
      this.isRequested = false;
    });
  }
}
