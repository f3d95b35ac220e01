// Whether the nodes of a live run are still there, as far as the head can tell.

import { ORIGIN } from '../src/runtime/cluster.ts';
import { type Client, type Clock, HANG_UP_GRACE_MS, isAnswering, SILENCE_MS } from './clients.ts';
import type { Host } from './host.ts';
import { isActive, type NodeRecord, type RunRecord } from './run-record.ts';
import type { NodeStatus } from './status.ts';

/** A node speaks once a second. One that has missed a turn is asked about, well within the least link timeout. */
const Check = { afterMs: 1500, everyMs: 500 } as const;

interface Cluster {
  readonly clock: Clock;
  readonly hosts: ReadonlyMap<string, Host>;
}

export class Presence {
  private readonly record: RunRecord;
  private readonly cluster: Cluster;
  /** The node's own link to the head. */
  private readonly ownClientOf: (node: number) => Client<never> | undefined;
  /** When each node was last known to live, by its own word, its agent's or a peer's. */
  private readonly aliveMs = new Map<number, number>();
  /** When each node's agent last saw it busy. */
  private readonly busyMs = new Map<number, number>();
  private checkedMs = 0;

  constructor(record: RunRecord, cluster: Cluster, ownClientOf: Presence['ownClientOf']) {
    this.record = record;
    this.cluster = cluster;
    this.ownClientOf = ownClientOf;
  }

  noteAlive(node: number): void {
    this.aliveMs.set(node, this.cluster.clock.awakeMs);
  }

  noteBusy(node: number): void {
    this.busyMs.set(node, this.cluster.clock.awakeMs);
  }

  /** The record has the origin's last word on a node, which may be long untrue. */
  stateOf(node: NodeRecord): NodeStatus['state'] {
    const { clock } = this.cluster;
    if (node.state === 'left' || node.state === 'lost') return node.state;
    if (node.end) return node.end.isOrderly ? 'ended' : 'lost';
    const client = node.state === 'starting' ? this.clientOf(node) : this.ownClientOf(node.id);
    const isBusy = clock.awakeMs - (this.busyMs.get(node.id) ?? Number.NEGATIVE_INFINITY) < SILENCE_MS;
    return isBusy || (client && isAnswering(client, clock)) ? node.state : 'unreachable';
  }

  /** Asks the agent of each silent node whether that is only busy. */
  checkSilentNodes(): void {
    const { clock, hosts } = this.cluster;
    if (clock.awakeMs - this.checkedMs < Check.everyMs) return;
    this.checkedMs = clock.awakeMs;
    for (const { id, hostId = '' } of this.record.nodes.filter(isActive)) {
      if (clock.awakeMs - (this.ownClientOf(id)?.heardMs ?? 0) >= Check.afterMs)
        hosts.get(hostId)?.client.send({ kind: 'check', run: this.record.id, id });
    }
  }

  /** Says how the node has been absent, if that is long enough to give it up. */
  absenceOf(node: NodeRecord): string | undefined {
    const { timeoutMs } = this.record;
    const client = this.clientOf(node);
    const aliveMs = Math.max(this.aliveMs.get(node.id) ?? 0, client?.heardMs ?? 0, client?.hungUpMs ?? 0);
    const absentMs = this.cluster.clock.awakeMs - aliveMs;
    this.aliveMs.set(node.id, aliveMs);
    // One that has been heard of well after it hung up did not die then.
    const hasHungUp = client?.hungUpMs !== undefined && aliveMs < client.hungUpMs + HANG_UP_GRACE_MS;
    if (hasHungUp && absentMs >= HANG_UP_GRACE_MS && this.hasWitness) return 'has gone';
    return absentMs >= timeoutMs ? `has been unreachable for ${timeoutMs / 1000} s` : undefined;
  }

  /** The link that ends if the node's host does. */
  private clientOf({ id, hostId = '' }: NodeRecord): Client<never> | undefined {
    return id === ORIGIN ? this.ownClientOf(id) : this.cluster.hosts.get(hostId)?.client;
  }

  /**
   * Whether a part of the run has been heard for long enough to have said so, if it still heard a peer. A link that is
   * only open has not.
   */
  private get hasWitness(): boolean {
    return this.record.nodes.some((node) => {
      const client = isActive(node) && this.clientOf(node);
      const isSteady = client && client.heardMs - client.connectedMs >= HANG_UP_GRACE_MS;
      return isSteady && isAnswering(client, this.cluster.clock);
    });
  }
}
