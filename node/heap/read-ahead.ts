// Guesses what a thread will miss on next, so that one round trip serves many misses.

import { ID_STRIDE } from '../../src/sharing/unit.ts';
import type { HeapUnit, SharedObject, SharedObjects } from './shared-objects.ts';

/** Neighbours that a fetch asks for. The number grows while a thread keeps missing on objects that it has never had. */
const Budget = { least: 16, most: 16_384, growth: 2 } as const;
/** How many more units a fetch asks for. The number grows while each miss comes within `gap` ids after the last fetch. */
interface Window {
  readonly first: number;
  readonly most: number;
  readonly growth: number;
  readonly gap: number;
  /** Chunks are asked for in whole fetches, so the next miss may fall short of the window's end. They go only upwards. */
  readonly isStreamed: boolean;
}
const SIBLINGS: Window = { first: 4, most: 4096, growth: 4, gap: 32, isStreamed: false };
const SIBLING_SWEEPS = 6;
const BUDGET_PER_FRONTIER_ID = 128;
const CHUNKS: Window = { first: 1, most: 256, growth: 3, gap: 1, isStreamed: true };
/** With a window of so many chunks, an array that is fetched again is being read through. */
const LONG_SWEEP = 16;
/** Misses that are further apart than this are not one sweep. */
const SWEEP_GAP_MS = 20;
/** An array is read ahead in several fetches, so that packing, sending and unpacking overlap. */
const MAX_FETCH_BYTES = 512 << 10;
const MAX_AHEAD_BYTES = 4 << 20;
/** Once a few chunks of an array of up to this size are here, the rest comes at once, with what it refers to. */
const Whole = { maxBytes: 128 << 10, afterChunks: 2 } as const;

export interface FetchPlan {
  /** Units to ask for by name: with the one that was missed, and then in further fetches. */
  readonly more: readonly HeapUnit[];
  readonly further: readonly (readonly HeapUnit[])[];
  /** How many of the objects that they refer to the home may add. */
  readonly budget: number;
}

function inFetches(unit: HeapUnit, wanted: readonly HeapUnit[], budget: number): FetchPlan {
  const missing = wanted.filter((each) => each !== unit && !each.isValid && !each.isFetching);
  const perFetch = Math.ceil(MAX_FETCH_BYTES / Math.max(unit.size, 1));
  const more = unit.isFetching ? [] : missing.splice(0, perFetch);
  const further: HeapUnit[][] = [];
  while (missing.length >= perFetch) further.push(missing.splice(0, perFetch));
  return { more, further, budget };
}

/** Follows misses that go up or down through consecutive ids. */
class Sweep {
  private readonly limits: Window;
  private window = 0;
  /** The ids that the last fetch covered. */
  private low = 0;
  private high = 0;
  private start: HeapUnit | undefined;

  constructor(limits: Window) {
    this.limits = limits;
  }

  /** 1 if the unit is just above what was last fetched, -1 if it is just below, and otherwise 0. */
  directionTo({ id }: HeapUnit): number {
    const { gap, isStreamed } = this.limits;
    const [above, below] = [(id - this.high) / ID_STRIDE, (this.low - id) / ID_STRIDE];
    if (!Number.isInteger(above)) return 0;
    if (isStreamed) return Number(below < 0 && above <= gap);
    return Number(above > 0 && above <= gap) - Number(below > 0 && below <= gap);
  }

  get isLong(): boolean {
    return this.window >= LONG_SWEEP;
  }

  /** How many of the ids after the unit's to fetch with it, up to `most`. A negative count is of those before. */
  follow(unit: HeapUnit, most: number): number {
    const { first, growth } = this.limits;
    const direction = this.directionTo(unit);
    const start = direction === 0 ? unit : (this.start ?? unit);
    this.start = start;
    // A sweep that starts where an earlier one did will probably go as far.
    const wanted = direction === 0 ? Math.abs(unit.sweepLength) : this.window * growth || first;
    this.window = Math.min(most, this.limits.most, wanted);
    const count = this.window * (direction || Math.sign(unit.sweepLength));
    start.sweepLength = direction === 0 ? Math.trunc((count * 7) / 8) : (unit.id - start.id) / ID_STRIDE + count;
    this.low = unit.id + Math.min(0, count) * ID_STRIDE;
    this.high = unit.id + Math.max(0, count) * ID_STRIDE;
    return count;
  }
}

export class ReadAhead {
  private readonly objects: SharedObjects;
  private budget: number = Budget.least;
  private lastMissMs = 0;
  /** A loop often goes through several collections side by side. The most recently used is last. */
  private readonly sweeps = Array.from({ length: SIBLING_SWEEPS }, () => new Sweep(SIBLINGS));
  private readonly arrays = new WeakMap<SharedObject, { sweep: Sweep; fetched: number }>();

  constructor(objects: SharedObjects) {
    this.objects = objects;
  }

  /**
   * A miss on a copy that has been lost also fetches the others that were lost after a thread had used them. What comes
   * again without being asked for is on trial, so that the node learns whether it is still used.
   */
  plan(unit: HeapUnit, chunksNeeded: number): FetchPlan {
    unit.isOnTrial = false;
    unit.wasUsed = unit.wasValid;
    // A thread that has caught up with a fetch says nothing new, unless the array is being streamed.
    const isStreamed = unit.wasValid ? this.arrays.get(unit.object)?.sweep.isLong : unit.object.units.length > 1;
    if (unit.isFetching && !isStreamed) return { more: [], further: [], budget: 0 };
    const plan = this.planNear(unit, chunksNeeded);
    const more = new Set(plan.more);
    if (unit.wasValid) {
      let bytes = 0;
      for (const lost of this.objects.takeLost()) {
        if (lost === unit || lost.isValid || bytes > MAX_FETCH_BYTES) continue;
        more.add(lost);
        bytes += lost.size;
      }
    }
    for (const each of more) each.isOnTrial = each.wasValid;
    return { ...plan, more: [...more] };
  }

  private planNear(unit: HeapUnit, chunksNeeded: number): FetchPlan {
    const { object } = unit;
    const isSweeping = !unit.wasValid && performance.now() - this.lastMissMs < SWEEP_GAP_MS;
    this.budget = isSweeping
      ? Math.min(Budget.most, this.budget * Budget.growth)
      : Math.max(Budget.least, this.budget >> 2);
    const { units, chunkSize, unreadableUnits } = object;
    if (units.length === 1 && unit.wasValid) return inFetches(unit, this.siblingsAfter(unit), Budget.least);
    if (units.length === 1)
      return inFetches(unit, [...this.siblingsAfter(unit), ...this.frontierAround(unit)], this.budget);
    const isSmall = units.length * chunkSize <= Whole.maxBytes;
    if (!unit.wasValid && isSmall && units.length - unreadableUnits >= Whole.afterChunks)
      return inFetches(unit, units, Budget.most);
    return inFetches(unit, this.chunksAfter(unit, chunksNeeded), this.budget);
  }

  noteArrival(): void {
    this.lastMissMs = performance.now();
  }

  /**
   * The more of an array has been fetched, the more of what this node has never had is read ahead. A chunk that it has
   * had and lost is being written by another node, so it is read ahead only in a sweep.
   */
  private chunksAfter(unit: HeapUnit, chunksNeeded: number): HeapUnit[] {
    const { object, index, wasValid } = unit;
    const { units, chunkSize, shape } = object;
    const history = this.arrays.getOrInsertComputed(object, () => ({ sweep: new Sweep(CHUNKS), fetched: 0 }));
    const most = Math.ceil((shape.special.length > 0 ? MAX_FETCH_BYTES : MAX_AHEAD_BYTES) / chunkSize);
    const count = wasValid ? history.sweep.follow(unit, most) : history.fetched;
    const ahead = units
      .slice(index + 1, index + 1 + Math.min(most, Math.max(chunksNeeded, count)))
      .filter((each) => !each.isValid && (wasValid || !each.wasValid || each.index <= index + chunksNeeded));
    if (!wasValid) history.fetched += 1 + ahead.length;
    return ahead;
  }

  /** Where a reply stopped, it left stubs with a run of ids. A thread may come to them in any order. */
  private frontierAround(unit: HeapUnit): HeapUnit[] {
    const reach = Math.floor(Math.min(this.budget / BUDGET_PER_FRONTIER_ID, MAX_FETCH_BYTES / 4 / unit.size));
    const frontier: HeapUnit[] = [];
    for (let step = -reach; step <= reach; step++) {
      const other = this.siblingAt(unit, step);
      if (other && !other.wasValid) frontier.push(other);
    }
    return frontier;
  }

  /** Objects get their ids in the order in which they were first sent, so a collection's elements have a run of them. */
  private siblingsAfter(unit: HeapUnit): HeapUnit[] {
    const [sweep] = this.sweeps.splice(
      Math.max(
        0,
        this.sweeps.findLastIndex((each) => each.directionTo(unit) !== 0),
      ),
      1,
    );
    this.sweeps.push(sweep);
    const count = sweep.follow(unit, Math.ceil(MAX_FETCH_BYTES / Math.max(unit.size, 1)));
    const siblings: HeapUnit[] = [];
    for (let step = 1; step <= Math.abs(count); step++) {
      const next = this.siblingAt(unit, Math.sign(count) * step);
      if (next && !next.isValid) siblings.push(next);
    }
    return siblings;
  }

  /** The unit so many ids away, if it is a whole object of the same class and home. */
  private siblingAt({ id, home, object }: HeapUnit, step: number): HeapUnit | undefined {
    const other = this.objects.units.get(id + step * ID_STRIDE);
    const isAlike = other?.home === home && other.object.type === object.type && other.object.units.length === 1;
    return isAlike ? other : undefined;
  }
}
