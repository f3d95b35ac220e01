// Measures the long parallel loops that this node's threads have called. The loops do nothing for it: each measurement
// reads the counters that they keep anyway.

import type { LoopProgress } from '../../src/protocol/inspection.ts';
import type { Collector, Holder } from '../../src/runtime/collector.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import type { Method } from '../../src/types/members.ts';
import { methodName } from '../../src/types/names.ts';
import { Bodies } from '../work/bodies.ts';
import { sourceLineOf } from '../work/kinds.ts';
import type { Loop, Loops } from '../work/loops.ts';
import { countRanges, findLoopWorkers } from './loop-workers.ts';
import { Pace } from './pace.ts';

const LONG_LOOP_MS = 2000;
const MAX_LOOPS = 16;
const MAX_SOURCE_LENGTH = 1000;
/** On one node a worker takes up to a sixth of a loop at once. Once the loop is watched, it has this many chunks. */
const WATCHED_CHUNKS = 5000;

/** The iterations that a node has finished of the span that it is working on. */
export interface ShareCount {
  readonly home: number;
  readonly ticket: number;
  readonly done: number;
}

export interface LoopWatch {
  /** The oldest first. */
  measure(): Promise<LoopProgress[]>;
  countShares(): ShareCount[];
}

const sourceOf = (body: Method | undefined): string =>
  (sourceLineOf(body) ?? (body ? methodName(body) : 'a loop')).slice(-MAX_SOURCE_LENGTH);

/** On one node the library deals out the iterations. A loop's age counts from when it was first seen. */
export class SoloLoopWatch implements LoopWatch, Holder {
  private readonly vm: Vm;
  private readonly bodies: Bodies;
  /** By the loop's array of ranges. */
  private readonly known = new Map<number, { readonly id: string; readonly pace: Pace }>();
  private nextId = 0;

  constructor(vm: Vm) {
    this.vm = vm;
    this.bodies = new Bodies(vm);
    vm.collector.holders.push(this);
  }

  async measure(): Promise<LoopProgress[]> {
    const nowMs = performance.now();
    const loops: LoopProgress[] = [];
    for (const [ranges, workers] of Map.groupBy(findLoopWorkers(this.vm), (worker) => worker.ranges)) {
      const { taken, total } = countRanges(this.vm, ranges);
      const done = Math.max(0, taken - workers.reduce((sum, { inHand }) => sum + inHand, 0));
      for (const worker of workers) worker.limitChunks(Math.ceil(total / WATCHED_CHUNKS));
      const { id, pace } = this.known.getOrInsertComputed(ranges, () => ({
        id: `0-${this.nextId++}`,
        pace: new Pace(nowMs, done),
      }));
      if (nowMs - pace.startedMs < LONG_LOOP_MS) continue;
      loops.push({ id, source: sourceOf(this.bodies.find(workers[0].action)), ...pace.note(nowMs, done, total) });
    }
    return loops.sort((left, right) => right.elapsedMs - left.elapsedMs).slice(0, MAX_LOOPS);
  }

  countShares(): ShareCount[] {
    return [];
  }

  forgetDead(collector: Collector): void {
    for (const ranges of this.known.keys()) if (!collector.isMarked(ranges)) this.known.delete(ranges);
  }
}

/** On several nodes the loop's home knows of the spans that have been finished, and asks for those under way. */
export class SharedLoopWatch implements LoopWatch {
  private readonly vm: Vm;
  private readonly loops: Loops;
  private readonly askPeers: () => Promise<ShareCount[]>;
  private readonly paces = new WeakMap<Loop, Pace>();

  constructor(vm: Vm, loops: Loops, askPeers: () => Promise<ShareCount[]>) {
    this.vm = vm;
    this.loops = loops;
    this.askPeers = askPeers;
  }

  /** The home counts first. A span that is finished meanwhile is then missed, and is never counted twice. */
  async measure(): Promise<LoopProgress[]> {
    const { self } = this.vm.cluster;
    const isLong = ({ startedMs }: Loop): boolean => performance.now() - startedMs >= LONG_LOOP_MS;
    const long = [...this.loops.called.values().filter(isLong).take(MAX_LOOPS)];
    if (long.length === 0) return [];
    const finished = long.map(({ progress }) => progress.values().reduce((sum, { count }) => sum + count, 0));
    const shares = [...this.countShares(), ...(await this.askPeers())].filter(({ home }) => home === self);
    return long.map((loop, index) => {
      const { ticket, kind, ledger, startedMs } = loop;
      const done = shares.reduce((sum, share) => sum + (share.ticket === ticket ? share.done : 0), finished[index]);
      const pace = this.paces.getOrInsertComputed(loop, () => new Pace(startedMs, 0));
      const figures = pace.note(performance.now(), done, ledger.count);
      return { id: `${self}-${ticket}`, source: sourceOf(kind.method), ...figures };
    });
  }

  /** A worker's chunk is one iteration, unless it lasts less than a millisecond. */
  countShares(): ShareCount[] {
    const workers = Map.groupBy(findLoopWorkers(this.vm), ({ share }) => share);
    return this.loops.shares.map(({ id, home, ticket, taken }) => ({
      home,
      ticket,
      done: Math.max(0, taken - (workers.get(id)?.length ?? 0)),
    }));
  }
}
