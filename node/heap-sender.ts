// Sends the messages that may carry references, and ahead of some of them the objects that they refer to.

import { batchWrites } from '../src/protocol/write-batch.ts';
import type { Fetches } from '../src/sharing/fetches.ts';
import type { MessageCounts } from '../src/sharing/roll-changes.ts';
import type { LongStrings } from './heap/long-strings.ts';
import type { Packer, Parcel } from './heap/parcels.ts';
import type { Mesh } from './mesh.ts';
import type { HeapMessage } from './peer-messages.ts';
import type { Transport } from './procedures.ts';
import type { Placement } from './work/placement.ts';

/** Neighbours that go ahead of a thread, work item or call. */
const PUSH_BUDGET = 32;

export class HeapSender implements Transport {
  readonly counts: MessageCounts = { sent: 0, received: 0 };
  private readonly mesh: Mesh;
  private readonly longStrings: LongStrings;
  private readonly placement: Placement;
  private readonly fetches: () => Fetches;

  constructor(mesh: Mesh, longStrings: LongStrings, placement: Placement, fetches: () => Fetches) {
    this.mesh = mesh;
    this.longStrings = longStrings;
    this.placement = placement;
    this.fetches = fetches;
  }

  readonly send = (to: number, message: HeapMessage): void => {
    const copies = message.kind === 'copies' || message.kind === 'atomicDone' ? message.copies : undefined;
    if (copies) this.longStrings.leaveOutKnown(to, (copies.payload as { parcel: Parcel }).parcel);
    this.counts.sent++;
    this.mesh.send(to, message);
  };

  sendWithCopies(node: number, { mentioned }: Packer, message: HeapMessage): void {
    const to = this.mesh.roll.resolve(node);
    const units = mentioned
      .filter(({ units, anchor, type }) => units.length === 1 && anchor.size > 0 && !this.placement.isCalled(type))
      .map(({ anchor }) => anchor);
    batchWrites(() => {
      if (to !== this.mesh.self) this.fetches().push(to, units.slice(0, PUSH_BUDGET), PUSH_BUDGET);
      this.send(to, message);
    });
  }
}
