// What every node does when another joins the run, starts to drain, or leaves.

import type { Steps } from '../../src/runtime/steps.ts';
import type { Collection } from '../../src/sharing/collection.ts';
import type { Protocol } from '../../src/sharing/protocol.ts';
import type { ParcelContext } from '../heap/parcels.ts';
import type { Mesh } from '../mesh.ts';
import type { MembershipMessage } from '../peer-messages.ts';
import type { Settings } from '../settings.ts';
import type { LoadTable } from '../work/load-table.ts';
import type { WorkSharing } from '../work/work-sharing.ts';
import type { Phase } from './roll.ts';

/** Heap messages. A collection starts when their sums over all nodes agree. */
export interface MessageCounts {
  sent: number;
  received: number;
}

export interface MembershipParts {
  readonly context: ParcelContext;
  readonly mesh: Mesh;
  readonly protocol: Protocol;
  readonly collection: Collection;
  readonly settings: Settings;
  readonly loads: LoadTable;
  readonly work: WorkSharing;
  readonly counts: MessageCounts;
}

export class Membership {
  onPhase: (node: number, phase: Phase) => void = () => {};
  /** This node is no longer in the run. */
  onLeft: () => void = () => {};
  private readonly parts: MembershipParts;

  constructor(parts: MembershipParts) {
    this.parts = parts;
    // In a run that has begun, nobody is idle until it says so.
    if (this.phase === 'joining') for (const peer of parts.mesh.peers) parts.work.peers.dismiss(peer);
  }

  get phase(): Phase | undefined {
    const { roll, self } = this.parts.mesh;
    return roll.find(self)?.phase;
  }

  /** A node that joins late lacks what the program has set on every node. */
  *catchUp(): Steps {
    const { mesh, work } = this.parts;
    if (this.phase !== 'joining') return;
    yield* this.parts.settings.catchUp();
    this.enter('working');
    for (const peer of mesh.peers) work.peers.admit(peer);
  }

  enter(phase: Phase): void {
    this.announce({ kind: 'phase', phase });
  }

  /** Tells every node, this one last. */
  announce(message: MembershipMessage): void {
    const { mesh } = this.parts;
    for (const peer of mesh.peers) mesh.send(peer, message);
    this.receive(mesh.self, message);
  }

  requestStandstill(): void {
    this.parts.collection.request(() => {});
  }

  inheritCounts(sent: number, received: number): void {
    this.parts.counts.sent += sent;
    this.parts.counts.received += received;
  }

  /** The newcomer's roll is the origin's, which may not have had this node's latest phase. */
  greet(node: number): void {
    const { context, mesh, loads, work } = this.parts;
    loads.refresh();
    context.vm.services.broadcasts.sendHistoryTo(node);
    mesh.send(node, { kind: 'phase', phase: this.phase as Phase });
    work.peers.admit(node);
    mesh.release(node);
  }

  receive(from: number, message: MembershipMessage): void {
    const { mesh, loads, work } = this.parts;
    switch (message.kind) {
      case 'admitted':
        mesh.admit(message.member);
        this.greet(message.member.id);
        break;
      case 'phase':
        if (!mesh.roll.find(from)) break;
        mesh.roll.setPhase(from, message.phase);
        if (message.phase === 'leaving') work.peers.dismiss(from);
        loads.refresh();
        this.onPhase(from, message.phase);
        break;
      case 'left':
        if (message.node === mesh.self) this.onLeft();
        else this.forget(message.node, message.keeper);
        break;
    }
  }

  private forget(node: number, keeper: number): void {
    const { context, mesh, protocol, loads, work } = this.parts;
    mesh.dismiss(node);
    work.peers.dismiss(node);
    loads.refresh();
    protocol.departures.forget(node, keeper, context.objects.units.values(), context.objects.members.graphs);
  }
}
