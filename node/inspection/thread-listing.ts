// On the origin: lists the threads of every node, and finds whom each waits for.

import {
  type Blocker,
  type ListedThread,
  type NodeThread,
  THREAD_LISTING_FORMAT,
  type ThreadListing,
} from '../../src/protocol/inspection.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import type { Inspector } from './inspector.ts';

const ROLES = { main: ' (main)', pool: ' (pool)', call: ' (shipped call)', other: '' } as const;
const STATES = { runnable: 'runs', waiting: 'waits', remote: 'waits for another node' } as const;

function describeBlocker({ kind, lock, name, thread }: Blocker, nodes: ReadonlyMap<number, number>): string {
  const other = `thread ${thread}${nodes.has(thread ?? 0) ? ` on node ${nodes.get(thread ?? 0)}` : ''}`;
  if (kind === 'join') return `waits for ${other} to end`;
  const what = kind === 'mutex' ? 'a mutex' : `the lock ${name === undefined ? lock : `${name} (${lock})`}`;
  return `waits for ${what}${thread === undefined ? '' : `, held by ${other}`}`;
}

function summaryOf(thread: NodeThread, nodes: ReadonlyMap<number, number>): string {
  const { id, name, role, node, state, blocker, frames } = thread;
  const title = `thread ${id}${name === undefined || role === 'pool' ? '' : ` "${name}"`}${ROLES[role]} on node ${node}`;
  if (role === 'main' && frames.length === 0) return `${title}: has left Main, and waits for the foreground threads`;
  return `${title}: ${blocker ? describeBlocker(blocker, nodes) : STATES[state]}`;
}

/** A thread waits for at most one other, so each walk along the waits ends, or comes into one ring. */
export function findRings(waitsFor: ReadonlyMap<number, number>): number[][] {
  const rings: number[][] = [];
  const seen = new Set<number>();
  for (const start of waitsFor.keys()) {
    const path: number[] = [];
    let id: number | undefined = start;
    for (; id !== undefined && !seen.has(id); id = waitsFor.get(id)) {
      seen.add(id);
      path.push(id);
    }
    if (id !== undefined && path.includes(id)) rings.push(path.slice(path.indexOf(id)));
  }
  return rings;
}

/** Each node lists its threads at one instant, but the nodes do not stop for each other. */
export async function listThreads(vm: Vm, inspector: Inspector): Promise<ThreadListing> {
  const answers = await inspector.askAll('threads');
  const found = [...answers.values()].flatMap((threads) => threads ?? []);
  const owners = new Map(found.flatMap(({ id, holds }) => holds.map((lock) => [lock, id])));
  const nodes = new Map(found.filter(({ role }) => role !== 'call').map(({ id, node }) => [id, node]));
  const completed = ({ id, state, blocker }: NodeThread): Blocker | undefined => {
    if (blocker) return { ...blocker, thread: blocker.thread ?? owners.get(blocker.lock ?? '') };
    return state === 'waiting' ? vm.services.waitHandles.blockerOf(id) : undefined;
  };
  const threads = found
    .map((thread): NodeThread => ({ ...thread, blocker: completed(thread) }))
    .map((thread): ListedThread => ({ ...thread, summary: summaryOf(thread, nodes) }))
    .sort((left, right) => left.id - right.id || left.node - right.node);
  const waitsFor = new Map<number, number>();
  for (const { id, state, blocker } of threads)
    if (state === 'waiting' && blocker?.thread !== undefined && (blocker.thread !== id || blocker.kind === 'join'))
      waitsFor.set(id, blocker.thread);
  const silentNodes = [...answers].filter(([, answer]) => !answer).map(([node]) => node);
  return { format: THREAD_LISTING_FORMAT, threads, deadlocks: findRings(waitsFor), silentNodes, omitted: 0 };
}
