// Connects the sharing protocol to a real node.

import { Global } from '../src/ir/memory-map.ts';
import { inPortions } from '../src/protocol/head-messages.ts';
import { isBoundToItsNode } from '../src/rewrite/class-policy.ts';
import { isServedWriter } from '../src/rewrite/served-methods.ts';
import type { Vm } from '../src/runtime/vm.ts';
import type { Host } from '../src/sharing/host.ts';
import type { SharingMessage } from '../src/sharing/messages.ts';
import { hasFinalizer } from '../src/types/instances.ts';
import type { HeapStore } from './heap/heap-store.ts';
import type { HeapUnit } from './heap/shared-objects.ts';
import type { Mesh } from './mesh.ts';
import type { TrafficProfile } from './traffic-profile.ts';
import type { Placement } from './work/placement.ts';

export interface SharingParts {
  readonly vm: Vm;
  readonly mesh: Mesh;
  readonly store: HeapStore;
  readonly placement: Placement;
  readonly profile: TrafficProfile;
  send(to: number, message: SharingMessage): void;
  onAdopted(count: number): void;
}

/** A finalizer, or a handle, belongs to the node that made the object. A writer is best left beside its file. */
const canMove = ({ object: { isImmutable, type } }: HeapUnit): boolean =>
  !isImmutable && !hasFinalizer(type) && !isBoundToItsNode(type) && !isServedWriter(type);

export function createSharingHost({ vm, mesh, store, placement, profile, send, onAdopted }: SharingParts): Host {
  const { memory, monitors } = vm;
  return {
    self: mesh.self,
    store,
    waits: mesh.waits,
    send,
    peers: () => mesh.peers,
    takeOwedRelease() {
      store.reconcileMirrors();
      const isOwed = memory.word(Global.releaseOwed) !== 0;
      memory.setWord(Global.releaseOwed, 0);
      return isOwed;
    },
    isLocked: ({ object }: HeapUnit) => monitors.isHeld(object.address),
    receiveToken(unit: HeapUnit, waiters) {
      profile.endLockWait(unit);
      monitors.receiveToken(unit.object.address, waiters);
    },
    surrenderToken: ({ object }: HeapUnit) => monitors.surrenderToken(object.address),
    locate: (id, answer) => mesh.askHead({ kind: 'locate', id }, ({ home, epoch }) => answer(home, epoch)),
    adopted(units) {
      for (const portion of inPortions(units))
        mesh.tellHead({ kind: 'moved', moves: portion.map(({ id, epoch }) => [id, epoch]) });
      onAdopted(units.length);
    },
    chooseHome: (unit: HeapUnit) =>
      canMove(unit) && !vm.handles.anchored.has(unit.object.address) ? placement.chooseHome(unit) : mesh.self,
  };
}
