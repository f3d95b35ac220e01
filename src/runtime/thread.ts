import type { Type } from '../types/type.ts';
import type { Request, Steps } from './steps.ts';

/** A host function that is under way on a thread. */
export interface Activation {
  steps: Steps<unknown>;
  readonly returnType: Type;
  /** Its arguments, and the objects that it has made or been returned. */
  readonly roots: number[];
  request: Request | undefined;
  /** The handler chain from before its managed call. */
  savedChain: number;
}

/**
 * - `sleep`: the program asked to wait, and `Thread.Interrupt` ends the wait.
 * - `block`: it waits for another thread or for I/O.
 * - `remote`: it waits for another node's answer, which will not be long.
 * - `transfer`: the same, for data that this node has never had. That is a cost of starting, and not of sharing.
 */
export type WaitKind = 'sleep' | 'block' | 'remote' | 'transfer';

export const isRemote = (kind: WaitKind | undefined): boolean => kind === 'remote' || kind === 'transfer';

export interface ThreadOptions {
  /** The managed thread id, which is unique in the cluster. */
  readonly id: number;
  /** Its `Thread` object, or 0 to make one on demand. */
  readonly object?: number;
  readonly stackSize?: number;
  readonly isPoolWorker?: boolean;
}

/**
 * A managed thread: a JSPI stack, and a shadow stack in linear memory.
 *
 *   stackStart | red zone | frames, growing down | stackTop: thread statics table
 */
export interface Thread {
  /** While it serves a shipped call, this is the caller's. */
  id: number;
  readonly ownId: number;
  /** The locks that it holds on other nodes, through shipped calls, and those nodes. */
  borrowedLocks: ReadonlyMap<number, number> | undefined;
  readonly isPoolWorker: boolean;
  object: number;
  readonly stackStart: number;
  readonly stackLimit: number;
  readonly stackTop: number;
  /** As of its last call to the host. */
  stackPointer: number;
  handlerChain: number;
  readonly activations: Activation[];
  /** Makes its stack run. */
  resume: () => void;
  /** When it must let the other threads run; 0 between its turns. */
  turnEndsMs: number;
  /** How long it had run when it last gave way, less the runtime's own work in that time. */
  ranMs: number;
  waitKind: WaitKind | undefined;
  /** What it waits for is a lock that other nodes use too. */
  awaitsSharedLock: boolean;
  /** Ends its present `sleep`, or passes the interrupt on to the node that serves its call. */
  interrupt: (() => void) | undefined;
  isInterruptPending: boolean;
  /** `errno`, and its copy after the last P/Invoke. */
  systemError: number;
  lastInvokeError: number;
  /** The next throw continues its exception's stack trace. */
  continuesTrace: boolean;
}

/** `Thread.Interrupt`. */
export function interrupt(thread: Thread): void {
  thread.isInterruptPending = true;
  thread.interrupt?.();
}
