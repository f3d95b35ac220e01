// A string travels with whatever refers to it, so it would travel again each time that such an object is fetched.
// A long one goes to each node once, and stays there until the cluster next collects.

import type { Collector, Holder } from '../../src/runtime/collector.ts';
import type { Parcel } from './parcels.ts';

export const LONG_STRING_BYTES = 1024;

export class LongStrings implements Holder {
  private readonly kept = new Set<number>();
  /** By node: the ids of the strings that it has been sent. */
  private readonly sent = new Map<number, Set<number>>();

  keep(address: number): void {
    this.kept.add(address);
  }

  /** Only for a parcel that is about to be sent, and that its receiver always opens and never forwards. */
  leaveOutKnown(to: number, { rows }: Parcel): void {
    for (const row of rows) {
      if (typeof row === 'string' || !(row[5] instanceof Uint8Array) || row[5].length < LONG_STRING_BYTES) continue;
      const sent = this.sent.getOrInsertComputed(to, () => new Set());
      if (sent.has(row[0])) row[5] = undefined;
      sent.add(row[0]);
    }
  }

  /** Every node does this at once, while no message is on its way. */
  forget(): void {
    this.kept.clear();
    this.sent.clear();
  }

  markRoots(collector: Collector): void {
    for (const address of this.kept) collector.mark(address);
  }
}
