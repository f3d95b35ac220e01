// Which classes, locks, methods and objects cause a node's traffic and waiting.

import type { Site } from '../src/ir/nodes.ts';
import { captureFrames, sitesOf } from '../src/runtime/stack-traces.ts';
import type { Steps } from '../src/runtime/steps.ts';
import type { Vm } from '../src/runtime/vm.ts';
import type { Method } from '../src/types/members.ts';
import { methodName, typeName } from '../src/types/names.ts';
import type { Type } from '../src/types/type.ts';
import type { HeapUnit } from './heap/shared-objects.ts';
import { nameObjectAt } from './object-names.ts';
import type { Cost, HotObject, Hotspots, SharedUse } from './report.ts';
import { sourceLineOf } from './work/kinds.ts';

/** Finding the waiting method takes a stack walk, so after the first waits only some are looked at, and count for more. */
const Sampling = { samplesPerStep: 8, mostSkipped: 64 } as const;
const MAX_ENTRIES = 50;
/** A class that a node only sends comes last in its list, and is still needed for the run's totals. */
const MAX_CLASSES = 1000;

type Costs<Key> = Map<Key, Omit<Cost, 'name'>>;

const costOf = <Key>(costs: Costs<Key>, key: Key): Omit<Cost, 'name'> =>
  costs.get(key) ?? costs.getOrInsert(key, { count: 0, bytes: 0, waitMs: 0 });

/** The sampled waits at one place. It is named only for the report. */
interface Place {
  readonly site: Site;
  readonly callee: Method | undefined;
  readonly type: Type;
  readonly use: SharedUse;
  count: number;
  waitMs: number;
}

export class TrafficProfile {
  private readonly vm: Vm;
  private readonly classes: Costs<Type> = new Map();
  private readonly locks: Costs<Type> = new Map();
  private readonly methods: Costs<Method> = new Map();
  private readonly places = new Map<Method, Map<string, Place>>();
  private readonly lockWaits = new Map<HeapUnit, () => void>();
  private samples = 0;
  private unsampled = 0;

  constructor(vm: Vm) {
    this.vm = vm;
  }

  countTransfer(type: Type, bytes: number, count = 1): void {
    const cost = costOf(this.classes, type);
    cost.count += count;
    cost.bytes += bytes;
  }

  /** The running thread waits for another node, on account of an object of the class. A first fetch has no `use`. */
  *waiting<Result>(type: Type | undefined, use: SharedUse | undefined, steps: Steps<Result>): Steps<Result> {
    const end = this.beginWait(this.classes, type, use);
    const result = yield* steps;
    end();
    return result;
  }

  beginLockWait(unit: HeapUnit): void {
    this.lockWaits.getOrInsertComputed(unit, () => this.beginWait(this.locks, unit.object.type, 'lock'));
  }

  endLockWait(unit: HeapUnit): void {
    costOf(this.locks, unit.object.type).count++;
    this.lockWaits.get(unit)?.();
    this.lockWaits.delete(unit);
  }

  summarize(): Hotspots {
    const list = <Key>(costs: Costs<Key>, nameOf: (key: Key) => string, most = MAX_ENTRIES): Cost[] =>
      [...costs]
        .sort(([, left], [, right]) => right.waitMs - left.waitMs || right.bytes - left.bytes)
        .slice(0, most)
        .map(([key, cost]) => ({ name: nameOf(key), ...cost }));
    return {
      classes: list(this.classes, typeName, MAX_CLASSES),
      locks: list(this.locks, typeName),
      methods: list(this.methods, methodName),
      objects: [...this.places.values().flatMap((places) => places.values())]
        .sort((left, right) => right.waitMs - left.waitMs)
        .slice(0, MAX_ENTRIES)
        .map(describe),
    };
  }

  /** How many waits this one stands for, or 0. */
  private nextWeight(): number {
    const weight = Math.min(Sampling.mostSkipped, 2 ** Math.floor(this.samples / Sampling.samplesPerStep));
    if (++this.unsampled < weight) return 0;
    this.unsampled = 0;
    this.samples++;
    return weight;
  }

  private beginWait(costs: Costs<Type>, type: Type | undefined, use: SharedUse | undefined): () => void {
    const weight = this.nextWeight();
    const sites = weight > 0 ? sitesOf(captureFrames(this.vm.compiler)) : [];
    const own = sites.findIndex(({ method }) => !method.assembly.isFramework);
    const site = sites[Math.max(own, 0)];
    const place = own >= 0 && type && use && this.placeAt(site, sites[own - 1]?.method, type, use);
    const startedMs = performance.now();
    return () => {
      const elapsedMs = performance.now() - startedMs;
      if (type) costOf(costs, type).waitMs += elapsedMs;
      for (const sampled of [site && costOf(this.methods, site.method), place]) {
        if (!sampled) continue;
        sampled.count += weight;
        sampled.waitMs += weight * elapsedMs;
      }
    };
  }

  private placeAt(site: Site, callee: Method | undefined, type: Type, use: SharedUse): Place {
    const places = this.places.getOrInsertComputed(site.method, () => new Map());
    return places.getOrInsert(`${site.offset} ${use}`, { site, callee, type, use, count: 0, waitMs: 0 });
  }
}

const describe = ({ site, callee, type, use, count, waitMs }: Place): HotObject => ({
  name: nameObjectAt(site, callee, type, use),
  source: sourceLineOf(site.method, site.offset) ?? methodName(site.method),
  use,
  count,
  waitMs,
});
