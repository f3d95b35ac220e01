// Connects the changes of the roll to a real node: what it does when another joins the run, starts to drain, or leaves.

import type { Steps } from '../../src/runtime/steps.ts';
import type { Collection } from '../../src/sharing/collection.ts';
import type { Protocol } from '../../src/sharing/protocol.ts';
import type { Phase } from '../../src/sharing/roll.ts';
import { type MessageCounts, RollChanges } from '../../src/sharing/roll-changes.ts';
import type { ParcelContext } from '../heap/parcels.ts';
import type { Mesh } from '../mesh.ts';
import type { Settings } from '../settings.ts';
import type { LoadTable } from '../work/load-table.ts';
import type { WorkSharing } from '../work/work-sharing.ts';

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
  readonly changes: RollChanges;
  private readonly parts: MembershipParts;

  constructor(parts: MembershipParts) {
    const { mesh, counts, work } = parts;
    this.parts = parts;
    this.changes = new RollChanges({
      self: mesh.self,
      roll: mesh.roll,
      counts,
      send: (to, message) => mesh.send(to, message),
      admit: (member) => mesh.admit(member),
      greet: (node) => this.greet(node),
      onPhase: (node, phase) => this.notePhase(node, phase),
      forget: (node, keeper) => this.forget(node, keeper),
      onLeft: () => this.onLeft(),
    });
    // In a run that has begun, nobody is idle until it says so.
    if (this.changes.phase === 'joining') for (const peer of mesh.peers) work.peers.dismiss(peer);
  }

  /** A node that joins late lacks what the program has set on every node. */
  *catchUp(): Steps {
    const { mesh, work } = this.parts;
    if (this.changes.phase !== 'joining') return;
    yield* this.parts.settings.catchUp();
    this.changes.enter('working');
    for (const peer of mesh.peers) work.peers.admit(peer);
  }

  requestStandstill(): void {
    this.parts.collection.request(() => {});
  }

  private greet(node: number): void {
    const { context, mesh, loads, work } = this.parts;
    loads.refresh();
    context.vm.services.broadcasts.sendHistoryTo(node);
    work.peers.admit(node);
    mesh.release(node);
  }

  private notePhase(node: number, phase: Phase): void {
    if (phase === 'leaving') this.parts.work.peers.dismiss(node);
    this.parts.loads.refresh();
    this.onPhase(node, phase);
  }

  private forget(node: number, keeper: number): void {
    const { context, mesh, protocol, loads, work } = this.parts;
    mesh.dismiss(node);
    work.peers.dismiss(node);
    loads.refresh();
    protocol.departures.forget(node, keeper, context.objects.units.values(), context.objects.members.graphs);
  }
}
