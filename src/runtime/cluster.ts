// What a VM needs from the rest of the run. `node/` implements it; nothing here knows of sockets or messages.

import type { Atomic, Site } from '../ir/nodes.ts';
import type { Claim } from '../types/initialization.ts';
import type { Storage } from '../types/layout.ts';
import type { Method } from '../types/members.ts';
import type { Type } from '../types/type.ts';
import type { Steps } from './steps.ts';

export const ORIGIN = 0;

export type Ending =
  /** `Environment.Exit`. */
  | { readonly kind: 'exit'; readonly code: number }
  | { readonly kind: 'unhandled'; readonly exception: number }
  /** A stack overflow or `FailFast`: no more managed code runs. */
  | { readonly kind: 'abort'; readonly text: string };

export type MonitorOperation = 'enter' | 'exit' | 'wait' | 'pulse' | 'pulseAll' | 'isEntered';

export interface AtomicRequest {
  readonly operation: Atomic['operation'];
  readonly storage: Storage;
  readonly address: number;
  readonly value: bigint;
  readonly comparand: bigint;
}

/** A thread that waits for a pulse. The list of them goes wherever the lock goes. */
export interface PulseWaiter {
  readonly node: number;
  readonly ticket: number;
}

/** The right to take a shared object's lock is a token, which stays on the node that used it last. */
export interface SharedLocks {
  hasToken(object: number): boolean;
  /** `Monitors.receiveToken` is called when it has come. */
  requestToken(object: number): void;
  /** Asks whether a thread of another node holds the lock. */
  probe(object: number, answer: (isHeld: boolean) => void): void;
  /** The lock is free, so the token may go if another node wants it. */
  unlocked(object: number): void;
  pulse(waiter: PulseWaiter): void;
}

/** The shared objects of a node. It is asked only about memory whose form or access map says so. */
export interface SharedHeap {
  /** Clears a `Form` bit for a range of an object. The range stays open until the thread next yields. */
  open(object: number, address: number, size: number, bit: number): Steps;
  /** Does as much for an object that is not an array, if that needs no waiting, and says whether it has. */
  openAtOnce(object: number, bit: number): boolean;
  /** Makes all of this node's writes visible everywhere, or to whatever follows from a message that is about to go to `node`. */
  release(node?: number): Steps;
  /** Whether this node may have writes that it has not begun to release. */
  readonly hasTwins: boolean;
  /** Returns the bits of the old value. */
  atomic(request: AtomicRequest): Steps<bigint>;
  homeOf(object: number): number;
  identityHash(object: number): number;
  readonly locks: SharedLocks;
}

/** Gives the workers of a parallel loop the iterations that their node has been dealt. */
export interface LoopShares {
  /** For a new worker of the loop with this `RangeManager`: an id for `take`, or 0 if the library shares the loop out. */
  enrol(manager: number): number;
  /** Writes the bounds of the worker's next chunk to two addresses, and says whether there is one. */
  take(id: number, from: number, to: number): boolean;
}

export interface Cluster {
  readonly self: number;
  readonly nodeCount: number;
  readonly isDistributed: boolean;
  /** Randomness that is the same on every node, for string hashing. */
  readonly seed: bigint;
  /** When the run's monotonic clocks were zero, in milliseconds since 1970. */
  readonly epochMs: number;
  readonly shared: SharedHeap;
  readonly loops: LoopShares;
  /** The outcome is a `TypeInitializationException`, or 0. */
  claimStatics(type: Type): Steps<Claim<number>>;
  finishStatics(type: Type): Steps;
  /** The shared object whose lock stands for a named object's. */
  lockStandIn(object: number): Steps<number>;
  /** For a lock that this thread took on another node, before its call was shipped here. */
  operateMonitorOn(node: number, operation: MonitorOperation, object: number, timeoutMs: number): Steps<boolean>;
  /** A method that makes the object in place of this allocation site, if the partitioner may want it elsewhere. */
  factoryFor(method: Method, site: Site): Method | undefined;
  /** Has each other node release, after its pending finalizers have run if that is asked for. */
  visitPeers(purpose: 'release' | 'finalizers'): Steps;
  /** Collects on every node. */
  collect(): Steps;
  setFinalizableAtHome(object: number, isFinalizable: boolean): void;
  /** Calls one of another node's `Services`. */
  callService(
    node: number,
    name: string,
    args: readonly unknown[],
    answer: ((result: unknown) => void) | undefined,
  ): void;
  /** The node for a new thread, given the class of the method that it runs. */
  placeThread(type: Type): number;
  startThreadOn(node: number, thread: number, id: number, stackSize: number): Steps;
  /** Says whether it has seen to a work item that is being queued, by sending it away or by tying it to this node. */
  placeWorkItem(item: number, queue: 'global' | 'nested'): boolean;
  /** Whether the running worker of a loop should stop and queue itself again, so that it can go to another node. */
  shouldRequeue(): boolean;
  /** Whether the running `async` method should suspend at an `await` that need not, for the same reason. */
  shouldSuspend(): boolean;
  /** It does not return. */
  endRun(ending: Ending): Steps;
}
