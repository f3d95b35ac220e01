// How busy each node is, from heartbeats. Partitioners see it as the cluster view.

import type { ClusterView, NodeView } from '../../partitioners/partitioner.ts';
import { ORIGIN } from '../../src/runtime/cluster.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import type { Mesh } from '../mesh.ts';
import type { DirectMessage } from '../peer-messages.ts';
import { MAX_TRIP_MS, MIN_LOAN_MS } from './policy.ts';

const HEARTBEAT_MS = 25;
/** A heartbeat goes only if the load has changed, or if it is this one's turn to measure the round trip. */
const BEATS_PER_PING = 40;
/** Each heartbeat interrupts every peer. A load that keeps changing says little, so it is told less and less often. */
const MOST_BEATS_PER_CHANGE = 16;

type Entry = { -readonly [Name in keyof NodeView]: NodeView[Name] };

export function loadOf({ scheduler, pool, heap }: Vm): { runnable: number; heapBytes: number } {
  return {
    runnable: scheduler.activeCount + pool.pendingCount,
    heapBytes: heap.reservedBytes,
  };
}

export class LoadTable {
  private readonly vm: Vm;
  private readonly mesh: Mesh;
  /** By id. */
  private readonly entries: (Entry | undefined)[] = [];
  private working: readonly Entry[] = [];
  /** By peer: the messages with work that have gone to it, and come from it. */
  private readonly workSent: number[] = [];
  private readonly workReceived: number[] = [];
  private announced = 0;
  private beats = 0;
  private lastChangeBeat = Number.NEGATIVE_INFINITY;
  private beatsPerChange = 1;
  private turn = 0;
  /** A busy node answers late, so the shortest round trip ever seen says most about the network. */
  private shortestTripMs: number = MAX_TRIP_MS;

  constructor(vm: Vm, mesh: Mesh) {
    this.vm = vm;
    this.mesh = mesh;
    this.refresh();
    setInterval(() => this.beat(), HEARTBEAT_MS);
  }

  get view(): ClusterView {
    Object.assign(this.entries[this.mesh.self] as Entry, loadOf(this.vm));
    return { self: this.mesh.self, nodes: this.working };
  }

  get workingCount(): number {
    return this.working.length;
  }

  /** The least work that is worth sending to another node. */
  get leastLoanMs(): number {
    return MIN_LOAN_MS + this.shortestTripMs;
  }

  nextInTurn(): number {
    return this.working[this.turn++ % this.working.length].id;
  }

  /** The roll has changed. */
  refresh(): void {
    const { members } = this.mesh.roll;
    for (const { id, host, labels } of members)
      this.entries[id] ??= { id, host, labels, runnable: 0, heapBytes: 0, roundTripMs: 0 };
    this.working = members.filter(({ phase }) => phase === 'working').map(({ id }) => this.entries[id] as Entry);
  }

  /** Counts work that has been sent, until the node itself says. */
  expect(node: number): void {
    const entry = this.entries[node];
    if (entry) entry.runnable++;
    this.workSent[node] = (this.workSent[node] ?? 0) + 1;
  }

  /** Work has come, so the sender's guess must be corrected even if the load ends up as it was. */
  noteWorkFrom(node: number): void {
    this.workReceived[node] = (this.workReceived[node] ?? 0) + 1;
    this.announced = -1;
  }

  receive(from: number, heartbeat: Extract<DirectMessage, { kind: 'heartbeat' }>): void {
    const { heapBytes, workReceived, sentMs, echoMs } = heartbeat;
    const runnable = heartbeat.runnable + Math.max(0, (this.workSent[from] ?? 0) - workReceived);
    const entry = Object.assign(this.entries[from] as Entry, { runnable, heapBytes });
    if (echoMs !== undefined) {
      entry.roundTripMs = performance.now() - echoMs;
      this.shortestTripMs = Math.min(this.shortestTripMs, entry.roundTripMs);
    }
    if (sentMs !== undefined && this.mesh.roll.find(from)) this.send(from, undefined, sentMs);
  }

  private takeTurnForChange(): boolean {
    const gap = this.beats - this.lastChangeBeat;
    if (gap < this.beatsPerChange) return false;
    this.beatsPerChange = gap > 4 * this.beatsPerChange ? 1 : Math.min(MOST_BEATS_PER_CHANGE, 2 * this.beatsPerChange);
    this.lastChangeBeat = this.beats;
    return true;
  }

  /** What a node runs before its first work is its own start. */
  private get runnable(): number {
    return this.mesh.self === ORIGIN || this.workReceived.length > 0 ? loadOf(this.vm).runnable : 0;
  }

  private beat(): void {
    const { runnable } = this;
    const sentMs = this.beats++ % BEATS_PER_PING === 0 ? performance.now() : undefined;
    if (sentMs === undefined && (runnable === this.announced || !this.takeTurnForChange())) return;
    this.announced = runnable;
    for (const peer of this.mesh.peers) this.send(peer, sentMs, undefined);
  }

  private send(peer: number, sentMs: number | undefined, echoMs: number | undefined): void {
    const load = { ...loadOf(this.vm), runnable: this.runnable, workReceived: this.workReceived[peer] ?? 0 };
    this.mesh.send(peer, { kind: 'heartbeat', ...load, sentMs, echoMs });
  }
}
