// How nodes join a run, start to drain, and leave. The origin alone decides who is on the roll.
//
// Once the run has begun, the roll changes only at the end of a collection of the cluster, when every thread is paused
// and no heap message is on its way. No node resumes until all have confirmed that they know who has left. Otherwise:
//
//   1. The origin tells A and B that X has left, and lets them resume. Its link to B is slow.
//   2. A changes an object of B's, of which X had a copy.
//   3. B sends X an invalidation, and waits for the answer for ever.
//
// News of a node that joins needs no confirmation, since a link holds what it receives from a node that is not on the roll.

import { ORIGIN } from '../runtime/cluster.ts';
import type { Enrolled, Phase, Roll } from './roll.ts';

export type MembershipMessage =
  | { readonly kind: 'admitted'; readonly member: Enrolled }
  | { readonly kind: 'phase'; readonly phase: Phase }
  | { readonly kind: 'left'; readonly node: number; readonly keeper: number };

/** Heap messages. A collection starts when their sums over all nodes agree. */
export interface MessageCounts {
  sent: number;
  received: number;
}

/** What a node that holds nothing any more tells the origin. `keeper` has most of its objects. */
export interface Farewell extends Readonly<MessageCounts> {
  readonly keeper: number;
}

export interface RollHost {
  readonly self: number;
  readonly roll: Roll;
  readonly counts: MessageCounts;
  send(to: number, message: MembershipMessage): void;
  /** Enrols the node, and links to it. */
  admit(member: Enrolled): void;
  /** Sends a newcomer what it must know first, and starts to deliver its messages. */
  greet(node: number): void;
  onPhase(node: number, phase: Phase): void;
  /** Strikes another node off the roll, and off every list of copies. */
  forget(node: number, keeper: number): void;
  /** This node is no longer in the run. */
  onLeft(): void;
}

export class RollChanges {
  private readonly host: RollHost;
  private readonly leaving = new Map<number, Farewell>();

  constructor(host: RollHost) {
    this.host = host;
  }

  get phase(): Phase | undefined {
    return this.host.roll.find(this.host.self)?.phase;
  }

  enter(phase: Phase): void {
    this.announce({ kind: 'phase', phase });
  }

  /** On the origin. It comes during a collection, ahead of its sender's answer to the sweep. */
  noteFarewell(node: number, farewell: Farewell): void {
    if (this.host.roll.find(node)?.phase !== 'leaving') throw new Error(`node ${node} leaves without having drained`);
    this.leaving.set(node, farewell);
  }

  /** On the origin, at a standstill. Returns those that have left. The origin takes over their counts. */
  dismissLeavers(): number[] {
    const { counts } = this.host;
    const nodes = [...this.leaving.keys()];
    for (const [node, { keeper, sent, received }] of this.leaving) {
      counts.sent += sent;
      counts.received += received;
      this.announce({ kind: 'left', node, keeper });
    }
    this.leaving.clear();
    return nodes;
  }

  /** On the origin, at a standstill. `welcome` sends the newcomer the roll, which must be the first thing that it gets. */
  admit(member: Enrolled, welcome: () => void): void {
    this.tellPeers({ kind: 'admitted', member });
    this.host.admit(member);
    welcome();
    this.greet(member.id);
  }

  receive(from: number, message: MembershipMessage): void {
    const { host } = this;
    if (message.kind !== 'phase' && from !== ORIGIN) throw new Error(`node ${from} has tried to change the roll`);
    switch (message.kind) {
      case 'admitted':
        host.admit(message.member);
        this.greet(message.member.id);
        break;
      case 'phase':
        if (!host.roll.find(from)) break;
        host.roll.setPhase(from, message.phase);
        host.onPhase(from, message.phase);
        break;
      case 'left':
        if (message.node === host.self) host.onLeft();
        else host.forget(message.node, message.keeper);
        break;
    }
  }

  /** The newcomer's roll is the origin's, which may not have had this node's latest phase. */
  private greet(node: number): void {
    this.host.send(node, { kind: 'phase', phase: this.phase as Phase });
    this.host.greet(node);
  }

  /** Tells every node, this one last. */
  private announce(message: MembershipMessage): void {
    this.tellPeers(message);
    this.receive(this.host.self, message);
  }

  private tellPeers(message: MembershipMessage): void {
    const { host } = this;
    for (const node of host.roll.ids) if (node !== host.self) host.send(node, message);
  }
}
