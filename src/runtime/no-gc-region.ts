// `GC.TryStartNoGCRegion`. A region is the whole run's: every node hears of its start and end, and puts off collecting
// until it has itself allocated the region's bytes. A collection ends it for the node that has collected.

import type { Broadcasts } from './services/broadcasts.ts';
import type { Vm } from './vm.ts';

const Start = { succeeded: 0, notEnoughMemory: 1, tooLarge: 2, alreadyInProgress: 3 } as const;
const End = { succeeded: 0, notInProgress: 1 } as const;

/** The heap counts a block as allocated when it cuts the first cell from it, and each cell size has its own blocks. */
const BLOCK_SLACK_BYTES = 4 << 20;

export class NoGcRegion {
  private readonly vm: Vm;
  private readonly tell: (bytes: number) => void;
  /** While a region is under way: the node's count of collections at its start. */
  private collectionsBefore: number | undefined;

  constructor(vm: Vm, broadcasts: Broadcasts) {
    this.vm = vm;
    this.tell = broadcasts.channel('noGcRegion', (bytes: number) => this.apply(bytes));
  }

  /** A region has been started, and nothing has been collected since. */
  get isIntact(): boolean {
    return this.collectionsBefore === this.vm.collector.collections;
  }

  start(bytes: number): number {
    const { collector, heap } = this.vm;
    if (this.isIntact) return Start.alreadyInProgress;
    if (bytes > heap.capacityBytes) return Start.tooLarge;
    collector.collect();
    if (bytes > heap.capacityBytes - heap.reservedBytes) return Start.notEnoughMemory;
    this.apply(bytes);
    this.tell(bytes);
    return Start.succeeded;
  }

  end(): number {
    const outcome = this.isIntact ? End.succeeded : End.notInProgress;
    this.apply(0);
    this.tell(0);
    return outcome;
  }

  /** No bytes end the region. */
  private apply(bytes: number): void {
    const { collector, heap } = this.vm;
    this.collectionsBefore = bytes > 0 ? collector.collections : undefined;
    collector.promisedBytes = bytes > 0 ? heap.allocatedBytes + 2 * bytes + BLOCK_SLACK_BYTES : 0;
  }
}
