// Holds heap messages until the scheduler is between threads, and delivers them in the order that they came.

import { Deque } from '../src/runtime/deque.ts';
import type { Steps } from '../src/runtime/steps.ts';
import type { Thread } from '../src/runtime/thread.ts';
import type { Vm } from '../src/runtime/vm.ts';
import type { CollectionMessage } from '../src/sharing/collection.ts';
import { payloadsOf, type SharingMessage } from '../src/sharing/messages.ts';
import { RunError } from './errors.ts';
import type { NamedObjects } from './heap/named-objects.ts';
import type { Parcel } from './heap/parcels.ts';
import type { HeapMessage } from './peer-messages.ts';

type Queued = HeapMessage | CollectionMessage;

/** Each of the protocol's payloads has a parcel, and so has each of the node's own messages that has references. */
function needsOf(message: Queued): readonly string[] {
  if ('parcel' in message) return message.parcel.needs;
  return payloadsOf(message as SharingMessage).flatMap((payload) => (payload as { parcel: Parcel }).parcel.needs);
}

const PREPARATION_CHECK_MS = 15_000;

export class Inbox {
  private readonly vm: Vm;
  private readonly named: NamedObjects;
  private readonly handle: (from: number, message: Queued) => void;
  private readonly queue = new Deque<[from: number, message: Queued]>();
  /** The first message names library objects whose class constructors have to run first. */
  private isPreparing = false;
  private watchdog: NodeJS.Timeout | undefined;

  constructor(vm: Vm, named: NamedObjects, handle: (from: number, message: Queued) => void) {
    this.vm = vm;
    this.named = named;
    this.handle = handle;
  }

  add(from: number, message: Queued): void {
    this.queue.push([from, message]);
    this.vm.scheduler.requestDispatch();
  }

  /** Returns whether it delivered a message. */
  deliverOne(): boolean {
    const first = this.queue.first;
    if (!first || this.isPreparing) return false;
    const missing = needsOf(first[1]).filter((key) => !this.named.isPrepared(key));
    if (missing.length > 0) {
      this.watch(this.vm.threads.spawnBackground(this.prepare(missing, this.vm.scheduler.isPaused)), missing);
      this.isPreparing = true;
      // A collection is waiting for this message, so it has not started to mark, and threads may run.
      this.vm.scheduler.isPaused = false;
      return false;
    }
    this.queue.shift();
    this.handle(...first);
    return true;
  }

  /** The code that makes a named object needs no other node. If it ever did, the answer would be stuck behind it. */
  private watch(thread: Thread, keys: readonly string[]): void {
    let ranMs = -1;
    this.watchdog = setInterval(() => {
      if (thread.waitKind !== undefined && thread.ranMs === ranMs)
        this.vm.crash(
          new RunError(`this node cannot make the library's objects ${keys.join(', ')} without another node`),
        );
      ranMs = thread.ranMs;
    }, PREPARATION_CHECK_MS);
  }

  private *prepare(keys: readonly string[], wasPaused: boolean): Steps {
    for (const key of keys) yield* this.named.prepare(key);
    clearInterval(this.watchdog);
    this.isPreparing = false;
    this.vm.scheduler.isPaused = wasPaused;
  }
}
