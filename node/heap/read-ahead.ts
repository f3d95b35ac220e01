// Guesses what a thread will miss on next, so that one round trip serves many misses.

import { ID_STRIDE } from '../../src/sharing/unit.ts';
import type { HeapUnit, SharedObjects } from './shared-objects.ts';

/** Neighbours that a fetch asks for. The number grows while a thread keeps missing on objects that it has never had. */
const Budget = { least: 16, most: 16_384, growth: 2 } as const;
/** Siblings that a fetch asks for. The number grows while each miss comes within `gap` ids after the last fetch. */
const Window = { first: 4, most: 4096, growth: 4, gap: 32 } as const;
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

export class ReadAhead {
  private readonly objects: SharedObjects;
  private budget: number = Budget.least;
  private lastMissMs = 0;
  private window = 0;
  /** The last id that the last fetch of siblings covered. */
  private windowEnd = 0;
  private sweepStart: HeapUnit | undefined;

  constructor(objects: SharedObjects) {
    this.objects = objects;
  }

  plan(unit: HeapUnit, chunksNeeded: number): FetchPlan {
    const { object } = unit;
    const isSweeping = !unit.wasValid && performance.now() - this.lastMissMs < SWEEP_GAP_MS;
    this.budget = isSweeping
      ? Math.min(Budget.most, this.budget * Budget.growth)
      : Math.max(Budget.least, this.budget >> 2);
    const { units, chunkSize, unreadableUnits } = object;
    if (units.length === 1)
      return inFetches(unit, this.siblingsAfter(unit), unit.wasValid ? Budget.least : this.budget);
    const isSmall = units.length * chunkSize <= Whole.maxBytes;
    if (!unit.wasValid && isSmall && units.length - unreadableUnits >= Whole.afterChunks)
      return inFetches(unit, units, Budget.most);
    return inFetches(unit, this.chunksAfter(unit, chunksNeeded), this.budget);
  }

  noteArrival(): void {
    this.lastMissMs = performance.now();
  }

  /** The more of an array is here, the more is read ahead. */
  private chunksAfter({ object, index }: HeapUnit, chunksNeeded: number): HeapUnit[] {
    const { units, chunkSize, unreadableUnits, shape } = object;
    const most = (shape.special.length > 0 ? MAX_FETCH_BYTES : MAX_AHEAD_BYTES) / chunkSize;
    return units.slice(index + 1, index + 1 + Math.min(most, Math.max(chunksNeeded, units.length - unreadableUnits)));
  }

  /** Objects get their ids in the order in which they were first sent, so a collection's elements have a run of them. */
  private siblingsAfter(unit: HeapUnit): HeapUnit[] {
    const { id, home } = unit;
    const { type } = unit.object;
    const distance = (id - this.windowEnd) / ID_STRIDE;
    const followsOn = Number.isInteger(distance) && distance > 0 && distance <= Window.gap;
    const sweepStart = followsOn ? (this.sweepStart ?? unit) : unit;
    this.sweepStart = sweepStart;
    // A sweep that starts where an earlier one did will probably go as far.
    this.window = Math.min(Window.most, followsOn ? this.window * Window.growth || Window.first : unit.sweepLength);
    sweepStart.sweepLength = followsOn
      ? (id - sweepStart.id) / ID_STRIDE + this.window
      : this.window - (this.window >> 3);
    this.windowEnd = id;
    const siblings: HeapUnit[] = [];
    for (let step = 0, bytes = 0; step < this.window && bytes < MAX_FETCH_BYTES; step++) {
      this.windowEnd += ID_STRIDE;
      const next = this.objects.units.get(this.windowEnd);
      if (!next || next.isValid || next.home !== home || next.object.type !== type || next.object.units.length > 1)
        continue;
      siblings.push(next);
      bytes += next.size;
    }
    return siblings;
  }
}
