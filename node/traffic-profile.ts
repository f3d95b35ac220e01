// Which classes, locks and methods cause a node's traffic and waiting.

import { captureFrames, sitesOf } from '../src/runtime/stack-traces.ts';
import type { Steps } from '../src/runtime/steps.ts';
import type { Vm } from '../src/runtime/vm.ts';
import type { Method } from '../src/types/members.ts';
import { methodName, typeName } from '../src/types/names.ts';
import type { Type } from '../src/types/type.ts';
import type { HeapUnit } from './heap/shared-objects.ts';
import type { Cost, Hotspots } from './report.ts';

/** Finding the waiting method takes a stack walk, so after the first waits only some are looked at, and count for more. */
const Sampling = { samplesPerStep: 8, mostSkipped: 64 } as const;
const MAX_ENTRIES = 50;

type Costs<Key> = Map<Key, Omit<Cost, 'name'>>;

const costOf = <Key>(costs: Costs<Key>, key: Key): Omit<Cost, 'name'> =>
  costs.get(key) ?? costs.getOrInsert(key, { count: 0, bytes: 0, waitMs: 0 });

export class TrafficProfile {
  private readonly vm: Vm;
  private readonly classes: Costs<Type> = new Map();
  private readonly locks: Costs<Type> = new Map();
  private readonly methods: Costs<Method> = new Map();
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

  /** The running thread waits for another node, on account of an object of the class. */
  *waiting<Result>(type: Type | undefined, steps: Steps<Result>): Steps<Result> {
    const end = this.beginWait(type && costOf(this.classes, type));
    const result = yield* steps;
    end();
    return result;
  }

  beginLockWait(unit: HeapUnit): void {
    this.lockWaits.getOrInsertComputed(unit, () => this.beginWait(costOf(this.locks, unit.object.type)));
  }

  endLockWait(unit: HeapUnit): void {
    costOf(this.locks, unit.object.type).count++;
    this.lockWaits.get(unit)?.();
    this.lockWaits.delete(unit);
  }

  summarize(): Hotspots {
    const list = <Key>(costs: Costs<Key>, nameOf: (key: Key) => string): Cost[] =>
      [...costs]
        .sort(([, left], [, right]) => right.waitMs - left.waitMs || right.bytes - left.bytes)
        .slice(0, MAX_ENTRIES)
        .map(([key, cost]) => ({ name: nameOf(key), ...cost }));
    return {
      classes: list(this.classes, typeName),
      locks: list(this.locks, typeName),
      methods: list(this.methods, methodName),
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

  private beginWait(cost: Omit<Cost, 'name'> | undefined): () => void {
    const weight = this.nextWeight();
    const sites = weight > 0 ? sitesOf(captureFrames(this.vm.compiler)) : [];
    const site = sites.find(({ method }) => !method.assembly.isFramework) ?? sites[0];
    const startedMs = performance.now();
    return () => {
      const elapsedMs = performance.now() - startedMs;
      if (cost) cost.waitMs += elapsedMs;
      if (!site) return;
      costOf(this.methods, site.method).count += weight;
      costOf(this.methods, site.method).waitMs += weight * elapsedMs;
    };
  }
}
