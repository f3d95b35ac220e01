// Connects the cluster's collection to a real node.

import { inPortions } from '../src/protocol/head-messages.ts';
import { ORIGIN } from '../src/runtime/cluster.ts';
import { Collection, type Standstill, UNKNOWN_HOME } from '../src/sharing/collection.ts';
import type { Protocol } from '../src/sharing/protocol.ts';
import type { MessageCounts } from '../src/sharing/roll-changes.ts';
import { HeapCollection } from './heap/heap-collection.ts';
import type { ParcelContext } from './heap/parcels.ts';
import type { Mesh } from './mesh.ts';

export interface CollectionParts {
  readonly context: ParcelContext;
  readonly protocol: Protocol;
  readonly mesh: Mesh;
  readonly counts: Readonly<MessageCounts>;
  /** It is serving a peer's call. */
  isServing(): boolean;
  onSwept(): void;
  readonly standstill: Standstill | undefined;
}

export function createCollection(parts: CollectionParts): Collection {
  const { context, protocol, mesh, counts, isServing, onSwept, standstill } = parts;
  // A node must not leave with a question unanswered. Only the origin has services that take long, and it stays.
  const isAskingPeers = (): boolean => mesh.waits.all.some(({ kind, peer }) => kind === 'service' && peer !== ORIGIN);
  const heap = new HeapCollection(context, protocol, {
    requestCollection: (done) => collection.request(done),
    isServing,
    collected(ids) {
      for (const portion of inPortions(ids)) mesh.tellHead({ kind: 'collected', ids: portion });
    },
  });
  context.vm.collector.holders.push(heap, heap.cells, context.longStrings);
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
    standstill,
  });
  return collection;
}
