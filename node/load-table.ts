// How busy each node is, from heartbeats. Partitioners see it as the cluster view.

import type { ClusterView } from '../partitioners/partitioner.ts';
import type { Vm } from '../src/runtime/vm.ts';
import type { Mesh } from './mesh.ts';
import type { DirectMessage } from './peer-messages.ts';

const HEARTBEAT_MS = 25;
/** A heartbeat goes only if the load has changed, or if it is this one's turn to measure the round trip. */
const BEATS_PER_PING = 40;

export class LoadTable {
  private readonly vm: Vm;
  private readonly mesh: Mesh;
  private readonly nodes: {
    id: number;
    host: string;
    labels: Record<string, string>;
    runnable: number;
    heapBytes: number;
    roundTripMs: number;
  }[];
  private announced = 0;
  private beats = 0;

  constructor(vm: Vm, mesh: Mesh) {
    this.vm = vm;
    this.mesh = mesh;
    this.nodes = mesh.members.map(({ id, host, labels }) => ({
      id,
      host,
      labels,
      runnable: 0,
      heapBytes: 0,
      roundTripMs: 0,
    }));
    setInterval(() => this.beat(), HEARTBEAT_MS);
  }

  get view(): ClusterView {
    Object.assign(this.nodes[this.mesh.self], this.ownLoad);
    return { self: this.mesh.self, nodes: this.nodes };
  }

  /** Counts work that has been sent, until the node itself says. */
  expect(node: number): void {
    this.nodes[node].runnable++;
  }

  /** Work has come, so the sender's guess must be corrected even if the load ends up as it was. */
  announceSoon(): void {
    this.announced = -1;
  }

  receive(from: number, { runnable, heapBytes, sentMs, echoMs }: Extract<DirectMessage, { kind: 'heartbeat' }>): void {
    Object.assign(this.nodes[from], { runnable, heapBytes });
    if (echoMs !== undefined) this.nodes[from].roundTripMs = performance.now() - echoMs;
    if (sentMs !== undefined)
      this.mesh.send(from, { kind: 'heartbeat', ...this.ownLoad, sentMs: undefined, echoMs: sentMs });
  }

  private get ownLoad(): { runnable: number; heapBytes: number } {
    const { scheduler, pool, heap } = this.vm;
    return {
      runnable: scheduler.runnableCount + scheduler.awaitingDataCount + pool.pendingCount,
      heapBytes: heap.reservedBytes,
    };
  }

  private beat(): void {
    const load = this.ownLoad;
    const sentMs = this.beats++ % BEATS_PER_PING === 0 ? performance.now() : undefined;
    if (sentMs === undefined && load.runnable === this.announced) return;
    this.announced = load.runnable;
    for (const peer of this.mesh.peers) this.mesh.send(peer, { kind: 'heartbeat', ...load, sentMs, echoMs: undefined });
  }
}
