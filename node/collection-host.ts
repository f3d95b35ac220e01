// Connects the cluster's collection to a real node.

import { inPortions } from '../src/protocol/head-messages.ts';
import { ORIGIN } from '../src/runtime/cluster.ts';
import { Collection, UNKNOWN_HOME } from '../src/sharing/collection.ts';
import type { Protocol } from '../src/sharing/protocol.ts';
import { HeapCollection } from './heap/heap-collection.ts';
import type { ParcelContext } from './heap/parcels.ts';
import type { Mesh } from './mesh.ts';

export interface CollectionParts {
  readonly context: ParcelContext;
  readonly protocol: Protocol;
  readonly mesh: Mesh;
  /** Of heap messages, and of the peers' calls that are under way. */
  readonly counts: { readonly sent: number; readonly received: number; readonly serving: number };
  onSwept(): void;
  readonly standStill: (() => void) | undefined;
}

export function createCollection(parts: CollectionParts): Collection {
  const { context, protocol, mesh, counts, onSwept, standStill } = parts;
  // A node must not leave with a question unanswered. Only the origin has services that take long, and it stays.
  const isAskingPeers = (): boolean => mesh.waits.all.some(({ kind, peer }) => kind === 'service' && peer !== ORIGIN);
  const heap = new HeapCollection(context, protocol, {
    requestCollection: (done) => collection.request(done),
    isServing: () => counts.serving > 0,
    collected(ids) {
      for (const portion of inPortions(ids)) mesh.tellHead({ kind: 'collected', ids: portion });
    },
  });
  context.vm.collector.holders.push(heap, context.longStrings);
  const collection: Collection = new Collection({
    ...heap.host,
    self: mesh.self,
    nodes: () => mesh.roll.ids,
    send: (to, message) => mesh.send(to, message),
    traffic: () => ({
      sent: counts.sent,
      received: counts.received,
      isBusy: protocol.router.lookups > 0 || isAskingPeers(),
    }),
    takeReached: () =>
      heap.host.takeReached().map(([id, home, count = 1]) => [id, mesh.roll.find(home) ? home : UNKNOWN_HOME, count]),
    sweep() {
      heap.host.sweep();
      onSwept();
    },
    standStill,
  });
  return collection;
}
