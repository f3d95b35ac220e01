// Events, semaphores and mutexes, and waiting for threads to end. Results are those of the Win32 wait functions.

import { after } from '../scheduler.ts';
import { attempt } from './failures.ts';
import { fileNameOf, MutexFile, type MutexName } from './named-mutexes.ts';
import type { ThreadTable } from './thread-table.ts';

export const WaitResult = {
  first: 0,
  abandoned: 0x80,
  timeout: 0x102,
  failed: -1,
  namedAmongOthers: -2,
  notOwner: -3,
} as const;

type Waitable =
  | { readonly kind: 'event'; readonly isManual: boolean; isSet: boolean }
  | { readonly kind: 'semaphore'; readonly maximum: number; count: number }
  | { readonly kind: 'mutex'; owner: number; depth: number; isAbandoned: boolean; readonly file?: MutexFile };

type Mutex = Extract<Waitable, { kind: 'mutex' }>;

/** Another process does not say when it lets go of a named mutex. */
const RETRY_MS = 10;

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
  const [first] = objects;
  if (first.kind === 'mutex' && first.file && first.owner === 0) {
    const lock = first.file.tryLock();
    if (!lock) return undefined;
    first.isAbandoned = lock.wasAbandoned;
  }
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
  private readonly mutexes = new Set<Mutex>();
  /** By the name of the file, with how many handles each has. */
  private readonly named = new Map<string, { readonly mutex: Mutex; handles: number }>();
  private readonly threadEnds = new Map<number, Waitable>();
  private readonly waitsByObject = new Map<Waitable, Set<Wait>>();
  private readonly waitsByThread = new Map<number, Wait>();
  private nextHandle = 1;

  readonly services = {
    createEvent: (isManual: boolean, isSet: boolean): number => this.add({ kind: 'event', isManual, isSet }),
    createSemaphore: (count: number, maximum: number): number => this.add({ kind: 'semaphore', count, maximum }),
    createMutex: (owner: number): number =>
      this.add({ kind: 'mutex', owner, depth: owner === 0 ? 0 : 1, isAbandoned: false }),
    openNamedMutex: attempt((name: MutexName, mayCreate: boolean, owner: number) =>
      this.openNamed(name, mayCreate, owner),
    ),
    closeWaitHandle: (handle: number): void => {
      const object = this.objects.get(handle);
      this.objects.delete(handle);
      if (object?.kind === 'mutex') this.closeMutex(object);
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
      if (objects.length > 1 && objects.some((object) => 'file' in object)) return WaitResult.namedAmongOthers;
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

  /** Undefined if there is none, and none may be made. */
  private openNamed(
    name: MutexName,
    mayCreate: boolean,
    owner: number,
  ): { handle: number; isNew: boolean } | undefined {
    const open = this.named.get(fileNameOf(name));
    if (open) {
      open.handles++;
      return { handle: this.add(open.mutex), isNew: false };
    }
    const file = MutexFile.open(name, mayCreate, owner !== 0);
    if (!file) return undefined;
    const isOwned = file.isNew && owner !== 0;
    const mutex: Mutex = {
      kind: 'mutex',
      owner: isOwned ? owner : 0,
      depth: Number(isOwned),
      isAbandoned: false,
      file,
    };
    this.named.set(file.fileName, { mutex, handles: 1 });
    return { handle: this.add(mutex), isNew: file.isNew };
  }

  private closeMutex(mutex: Mutex): void {
    const open = mutex.file && this.named.get(mutex.file.fileName);
    if (open && --open.handles > 0) return;
    this.mutexes.delete(mutex);
    this.named.delete(mutex.file?.fileName ?? '');
    mutex.file?.close();
  }

  private threadEnded(id: number): void {
    for (const mutex of this.mutexes) {
      if (mutex.owner !== id) continue;
      Object.assign(mutex, { owner: 0, depth: 0, isAbandoned: true });
      mutex.file?.unlock(true);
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

  /** Sets an event, or releases a semaphore or mutex. Returns a semaphore's earlier count, or a negative `WaitResult`. */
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
      if (object.owner !== thread) return WaitResult.notOwner;
      if (--object.depth === 0) object.owner = 0;
      if (object.depth === 0) object.file?.unlock(false);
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
      const retries = 'file' in objects[0] ? setInterval(() => this.wakeWaiters(objects[0]), RETRY_MS) : undefined;
      const finish = (result: number): void => {
        cancelTimer?.();
        clearInterval(retries);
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
