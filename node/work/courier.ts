// Sends a message that follows a release, without making any thread wait for it.

import { batchWrites } from '../../src/protocol/write-batch.ts';
import type { Collector, Holder } from '../../src/runtime/collector.ts';
import type { Releases } from '../../src/sharing/releases.ts';
import { Packer, type ParcelContext } from '../heap/parcels.ts';
import type { Transport } from '../procedures.ts';
import type { WorkMessage } from './messages.ts';

export class Courier implements Holder {
  private readonly context: ParcelContext;
  private readonly releases: Releases;
  private readonly transport: Transport;
  /** For each message that waits: the objects that it will refer to. */
  private readonly held = new Set<readonly number[]>();

  constructor(context: ParcelContext, releases: Releases, transport: Transport) {
    this.context = context;
    this.releases = releases;
    this.transport = transport;
    context.vm.collector.holders.push(this);
  }

  get isIdle(): boolean {
    return this.held.size === 0;
  }

  sendAfterRelease(node: number, objects: readonly number[], write: (packer: Packer) => WorkMessage): void {
    const roots = [...objects];
    this.held.add(roots);
    batchWrites(() =>
      this.releases.release(node, () => {
        const packer = new Packer(this.context);
        this.transport.sendWithCopies(node, packer, write(packer));
        this.held.delete(roots);
      }),
    );
  }

  /** It needs no release of its own, but does not overtake a message that waits for one. */
  sendInTurn(node: number, message: WorkMessage): void {
    this.releases.afterOutstanding(node, () => this.transport.sendWithCopies(node, new Packer(this.context), message));
  }

  markRoots(collector: Collector): void {
    for (const objects of this.held) for (const object of objects) collector.mark(object);
  }
}
