import { MAX_HIERARCHY_DEPTH } from '../metadata/limits.ts';
import { unloadable } from './errors.ts';
import type { Type } from './type.ts';

/** Watches a property of types that is computed from the same property of others, such as their base class or size. */
export class LoadGuard {
  private readonly active = new Set<unknown>();
  private readonly cycle: string;

  /** `cycle` says what is wrong with a type that depends on itself. */
  constructor(cycle: string) {
    this.cycle = cycle;
  }

  /** Two computations with the same `key`, one inside the other, are a cycle. */
  run<Result>(key: unknown, type: Type, compute: (type: Type) => Result): Result {
    if (this.active.has(key)) throw unloadable(type, this.cycle);
    if (this.active.size > MAX_HIERARCHY_DEPTH) throw tooDeep(type);
    this.active.add(key);
    try {
      return compute(type);
    } finally {
      this.active.delete(key);
    }
  }
}

export const tooDeep = (type: Type): Error =>
  unloadable(type, `it is part of a chain of more than ${MAX_HIERARCHY_DEPTH} types`);
