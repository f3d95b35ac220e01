// A node's native side. Nothing of it exists until the program first needs it.

import { NativeGate } from '../../native/gate.ts';
import { NativeLoader } from '../../native/loader.ts';
import { announceBlocking } from '../../runtime/blocking.ts';
import { ORIGIN } from '../../runtime/cluster.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import { attempt, ManagedError } from '../../types/errors.ts';
import type { Method } from '../../types/members.ts';
import { Callbacks } from './callbacks.ts';

export interface NativeSide {
  readonly gate: NativeGate;
  readonly loader: NativeLoader;
  readonly callbacks: Callbacks;
}

/** What native calls need of the other nodes. `node/native` implements it. */
export interface NativeCluster {
  /** If a native stub must run on the origin and this is another node: a method that runs it there. */
  stubAtOrigin(method: Method): Method | undefined;
  /** The origin's function pointer for an `UnmanagedCallersOnly` method. */
  pointerAtOrigin(method: Method): Steps<number>;
  /** The path here of the library that the origin finds for a P/Invoke. */
  libraryFromOrigin(method: Method): Steps<string>;
  /** On the origin, after native code has run: the lowest address of its memory. */
  noteFloor(floor: number): void;
}

const sides = new WeakMap<Vm, NativeSide | ManagedError>();

/** There is an entry for each node of a run on several. */
export const nativeClusters = new WeakMap<Vm, NativeCluster>();

function open(vm: Vm): NativeSide {
  announceBlocking();
  const gate = new NativeGate(vm);
  const loader = new NativeLoader(vm, gate);
  if (vm.cluster.self === ORIGIN) {
    vm.native.libraryHeap = {
      holds: (address) => gate.pages.holds(address),
      free: (address) => void loader.call('free', address),
      reallocate: (address, size) => {
        const moved = loader.call('realloc', address, size);
        nativeClusters.get(vm)?.noteFloor(gate.pages.floor);
        return moved;
      },
    };
  }
  return {
    gate,
    loader,
    callbacks: new Callbacks(vm, gate, () => nativeClusters.get(vm)?.noteFloor(gate.pages.floor)),
  };
}

export function nativeSide(vm: Vm): NativeSide {
  const side = sides.getOrInsertComputed(vm, () => attempt(() => open(vm)));
  if (side instanceof ManagedError) throw side;
  return side;
}
