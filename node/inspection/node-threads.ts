// Lists the threads of this node, with their stacks and the locks that they hold and wait for.

import { setTimeout as delay } from 'node:timers/promises';
import type { Site } from '../../src/ir/nodes.ts';
import type { Blocker, NodeThread } from '../../src/protocol/inspection.ts';
import { ORIGIN } from '../../src/runtime/cluster.ts';
import { addressHash } from '../../src/runtime/identity-hashes.ts';
import { objectsOnStack, withParkedStacks } from '../../src/runtime/parked-stacks.ts';
import { formatSites, type StackFrame, sitesOf } from '../../src/runtime/stack-traces.ts';
import type { Steps } from '../../src/runtime/steps.ts';
import { isRemote, type Thread } from '../../src/runtime/thread.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import { typeName } from '../../src/types/names.ts';
import { Form } from '../../src/types/object-layout.ts';
import { nameObjectAt } from '../object-names.ts';

const MAIN_THREAD = 1;
/** The middle of a deeper stack is left out. */
const FramesShown = { innermost: 60, outermost: 20 } as const;
/** How long to wait for objects whose state is on another node. Without them a thread has no name. */
const FETCH_WAIT_MS = 500;
const LOCK_CLASS = 'System.Threading.Lock';

/** A thread's entry, and the objects that the rest of it is read from. */
interface Draft {
  entry: NodeThread;
  readonly threadObject: number;
  /** The `System.Threading.Lock` that it waits for, or 0. That class keeps its owner in a field. */
  readonly lockObject: number;
}

function labelOf({ cluster, tables }: Vm, object: number): string {
  const hash = cluster.isDistributed ? cluster.shared.identityHash(object) : addressHash(ORIGIN, object);
  return `${typeName(tables.typeOf(object))} 0x${hash.toString(16).padStart(7, '0')}`;
}

function blockerOf(vm: Vm, object: number, sites: readonly Site[]): Blocker {
  const type = vm.tables.typeOf(object);
  const own = sites.findIndex(({ method }) => !method.assembly.isFramework);
  const name = own < 0 ? undefined : nameObjectAt(sites[own], sites[own - 1]?.method, type, 'lock');
  return { kind: 'lock', lock: labelOf(vm, object), name: name === typeName(type) ? undefined : name };
}

function awaitedLockObject(vm: Vm, thread: Thread, sites: readonly Site[]): number {
  const isEntering = sites.some(({ method }) => method.name === 'TryEnterSlow' && method.owner.is(LOCK_CLASS));
  if (!isEntering) return 0;
  return objectsOnStack(vm, thread).find((object) => vm.tables.typeOf(object).is(LOCK_CLASS)) ?? 0;
}

function linesOf(sites: readonly Site[]): string[] {
  const { innermost, outermost } = FramesShown;
  const lines = (part: readonly Site[]): string[] => formatSites(part).map((line) => line.trimStart());
  const hidden = sites.length - innermost - outermost;
  if (hidden <= 1) return lines(sites);
  return [...lines(sites.slice(0, innermost)), '(more frames are left out)', ...lines(sites.slice(-outermost))];
}

function roleOf({ id, ownId, isPoolWorker }: Thread): NodeThread['role'] {
  if (id !== ownId) return 'call';
  return id === MAIN_THREAD ? 'main' : isPoolWorker ? 'pool' : 'other';
}

/** Threads with no managed code under way, such as idle workers of the pool, are left out. */
function draftsOf(vm: Vm, stacks: ReadonlyMap<Thread, StackFrame[]>): Draft[] {
  const monitors = vm.monitors.list();
  const held = Map.groupBy(monitors, ({ owner }) => owner);
  const wanted = new Map(monitors.flatMap(({ object, entrants }) => entrants.map((id) => [id, object])));
  return [...stacks].flatMap(([thread, frames]) => {
    const { id, waitKind, object: threadObject } = thread;
    const sites = sitesOf(frames);
    const role = roleOf(thread);
    const isIdleServer = role === 'call' && threadObject === 0;
    const monitor = waitKind === undefined || isIdleServer ? undefined : wanted.get(id);
    if (sites.length === 0 && monitor === undefined && role !== 'main') return [];
    const lockObject = awaitedLockObject(vm, thread, sites);
    const awaited = monitor ?? lockObject;
    const entry: NodeThread = {
      id,
      node: vm.cluster.self,
      role,
      state: waitKind === undefined ? 'runnable' : isRemote(waitKind) ? 'remote' : 'waiting',
      blocker: awaited === 0 ? undefined : blockerOf(vm, awaited, sites),
      holds: (held.get(id) ?? []).map(({ object }) => labelOf(vm, object)),
      frames: linesOf(sites),
    };
    return { entry, threadObject, lockObject };
  });
}

/** Adds each thread's name, and the owner of its `Lock`. It waits only if `needsFetching`. */
function* complete(vm: Vm, drafts: readonly Draft[]): Steps {
  const { objects, memory } = vm;
  for (const draft of drafts) {
    const { entry, threadObject, lockObject } = draft;
    if (lockObject !== 0) {
      yield* vm.openObject(lockObject, Form.unreadable);
      const thread = objects.get(lockObject, '_owningThreadId') || undefined;
      draft.entry = { ...entry, blocker: { ...(entry.blocker as Blocker), thread } };
    }
    if (threadObject === 0) continue;
    yield* vm.openObject(threadObject, Form.unreadable);
    const name = objects.get(threadObject, '_name');
    if (name === 0) continue;
    yield* vm.openObject(name, Form.unreadable);
    draft.entry = { ...draft.entry, name: memory.text(name) };
  }
}

function needsFetching({ memory, objects }: Vm, { threadObject, lockObject }: Draft): boolean {
  const isAway = (object: number): boolean => object !== 0 && (memory.formOf(object) & Form.unreadable) !== 0;
  return (
    isAway(lockObject) || isAway(threadObject) || (threadObject !== 0 && isAway(objects.get(threadObject, '_name')))
  );
}

async function completeAll(vm: Vm, drafts: readonly Draft[]): Promise<NodeThread[]> {
  const { here = [], away = [] } = Object.groupBy(drafts, (draft) => (needsFetching(vm, draft) ? 'away' : 'here'));
  complete(vm, here).next();
  if (away.length > 0) {
    const { promise: fetched, resolve } = Promise.withResolvers<void>();
    const fetchAll = function* (): Steps {
      yield* complete(vm, away);
      resolve();
    };
    const roots = away.flatMap(({ threadObject, lockObject }) => [threadObject, lockObject]);
    vm.threads.spawnBackground(fetchAll(), false, roots);
    await Promise.race([fetched, delay(FETCH_WAIT_MS)]);
  }
  return drafts.map(({ entry }) => entry);
}

/** The owner of a monitor is not filled in, since it may be on another node. */
export const listNodeThreads = (vm: Vm): Promise<NodeThread[]> =>
  withParkedStacks(vm, (stacks) => completeAll(vm, draftsOf(vm, stacks)));
