// Events, semaphores and mutexes, and waiting for threads to end. Results are those of the Win32 wait functions.

import { after } from '../scheduler.ts';
import type { ThreadTable } from './thread-table.ts';

export const WaitResult = { first: 0, abandoned: 0x80, timeout: 0x102, failed: -1 } as const;

type Waitable =
  | { readonly kind: 'event'; readonly isManual: boolean; isSet: boolean }
  | { readonly kind: 'semaphore'; readonly maximum: number; count: number }
  | { readonly kind: 'mutex'; owner: number; depth: number; isAbandoned: boolean };

interface Wait {
  readonly thread: number;
  readonly objects: readonly Waitable[];
  readonly needsAll: boolean;
  finish(result: number): void;
}

function isSignaled(object: Waitable, thread: number): boolean {
  if (object.kind === 'mutex') return object.owner === 0 || object.owner === thread;
  return object.kind === 'event' ? object.isSet : object.count > 0;
}

/** Returns whether it was an abandoned mutex. */
function take(object: Waitable, thread: number): boolean {
  if (object.kind === 'event') object.isSet = object.isManual;
  if (object.kind === 'semaphore') object.count--;
  if (object.kind !== 'mutex') return false;
  const { isAbandoned } = object;
  Object.assign(object, { owner: thread, depth: object.depth + 1, isAbandoned: false });
  return isAbandoned;
}

function trySatisfy({ thread, objects, needsAll }: Omit<Wait, 'finish'>): number | undefined {
  if (needsAll) {
    if (!objects.every((object) => isSignaled(object, thread))) return undefined;
    return objects.filter((object) => take(object, thread)).length > 0 ? WaitResult.abandoned : WaitResult.first;
  }
  const index = objects.findIndex((object) => isSignaled(object, thread));
  return index < 0 ? undefined : index + (take(objects[index], thread) ? WaitResult.abandoned : WaitResult.first);
}

export class WaitHandles {
  private readonly threadTable: ThreadTable;
  private readonly objects = new Map<number, Waitable>();
  private readonly mutexes = new Set<Extract<Waitable, { kind: 'mutex' }>>();
  private readonly threadEnds = new Map<number, Waitable>();
  private readonly waitsByObject = new Map<Waitable, Set<Wait>>();
  private readonly waitsByThread = new Map<number, Wait>();
  private nextHandle = 1;

  readonly services = {
    createEvent: (isManual: boolean, isSet: boolean): number => this.add({ kind: 'event', isManual, isSet }),
    createSemaphore: (count: number, maximum: number): number => this.add({ kind: 'semaphore', count, maximum }),
    createMutex: (owner: number): number =>
      this.add({ kind: 'mutex', owner, depth: owner === 0 ? 0 : 1, isAbandoned: false }),
    closeWaitHandle: (handle: number): void => {
      const object = this.objects.get(handle);
      if (object?.kind === 'mutex') this.mutexes.delete(object);
      this.objects.delete(handle);
    },
    resetEvent: (handle: number): void => {
      const object = this.objects.get(handle);
      if (object?.kind === 'event') object.isSet = false;
    },
    signalHandle: (handle: number, thread: number, count: number): number =>
      this.signal(this.objects.get(handle), thread, count),
    waitForHandles: (
      handles: number[],
      needsAll: boolean,
      thread: number,
      timeoutMs: number,
    ): number | Promise<number> => {
      const objects = handles.flatMap((handle) => this.objects.get(handle) ?? []);
      return objects.length === handles.length ? this.wait(objects, needsAll, thread, timeoutMs) : WaitResult.failed;
    },
    cancelWait: (thread: number): void => this.waitsByThread.get(thread)?.finish(WaitResult.failed),
  };

  constructor(threadTable: ThreadTable) {
    this.threadTable = threadTable;
    threadTable.onEnd = (id) => this.threadEnded(id);
  }

  join(id: number, waiter: number, timeoutMs: number): number | Promise<number> {
    const { phase } = this.threadTable.describe(id);
    if (phase !== 'running') return phase === 'ended' ? WaitResult.first : WaitResult.failed;
    return this.wait(
      [this.threadEnds.getOrInsert(id, { kind: 'event', isManual: true, isSet: false })],
      false,
      waiter,
      timeoutMs,
    );
  }

  /** The thread that this one cannot go on without: the owner of a mutex that it needs, or one that it joins. */
  blockerOf(thread: number): { kind: 'mutex' | 'join'; thread: number } | undefined {
    const { objects = [], needsAll } = this.waitsByThread.get(thread) ?? {};
    if (objects.length > 1 && !needsAll) return undefined;
    for (const object of objects)
      if (object.kind === 'mutex' && !isSignaled(object, thread)) return { kind: 'mutex', thread: object.owner };
    const joined = this.threadEnds.keys().find((id) => this.threadEnds.get(id) === objects[0]);
    return joined === undefined ? undefined : { kind: 'join', thread: joined };
  }

  private threadEnded(id: number): void {
    for (const mutex of this.mutexes) {
      if (mutex.owner !== id) continue;
      Object.assign(mutex, { owner: 0, depth: 0, isAbandoned: true });
      this.wakeWaiters(mutex);
    }
    this.signal(this.threadEnds.get(id), id, 1);
    this.threadEnds.delete(id);
  }

  private add(object: Waitable): number {
    if (object.kind === 'mutex') this.mutexes.add(object);
    this.objects.set(this.nextHandle, object);
    return this.nextHandle++;
  }

  /** Sets an event, or releases a semaphore or mutex. Returns a semaphore's earlier count, or `failed`. */
  private signal(object: Waitable | undefined, thread: number, count: number): number {
    if (!object) return WaitResult.failed;
    let result = 0;
    if (object.kind === 'event') {
      object.isSet = true;
    } else if (object.kind === 'semaphore') {
      if (object.count + count > object.maximum) return WaitResult.failed;
      result = object.count;
      object.count += count;
    } else {
      if (object.owner !== thread) return WaitResult.failed;
      if (--object.depth === 0) object.owner = 0;
    }
    this.wakeWaiters(object);
    return result;
  }

  private wakeWaiters(object: Waitable): void {
    for (const wait of this.waitsByObject.get(object) ?? []) {
      const result = trySatisfy(wait);
      if (result !== undefined) wait.finish(result);
    }
  }

  private wait(
    objects: readonly Waitable[],
    needsAll: boolean,
    thread: number,
    timeoutMs: number,
  ): number | Promise<number> {
    const immediate = trySatisfy({ thread, objects, needsAll });
    if (immediate !== undefined || timeoutMs === 0) return immediate ?? WaitResult.timeout;
    return new Promise((resolve) => {
      const cancelTimer = timeoutMs < 0 ? undefined : after(timeoutMs, () => wait.finish(WaitResult.timeout));
      const finish = (result: number): void => {
        cancelTimer?.();
        this.waitsByThread.delete(thread);
        for (const object of objects) {
          const waits = this.waitsByObject.get(object);
          if (waits?.delete(wait) && waits.size === 0) this.waitsByObject.delete(object);
        }
        resolve(result);
      };
      const wait: Wait = { thread, objects, needsAll, finish };
      this.waitsByThread.set(thread, wait);
      for (const object of objects) this.waitsByObject.getOrInsertComputed(object, () => new Set()).add(wait);
    });
  }
}
