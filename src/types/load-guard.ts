import { MAX_HIERARCHY_DEPTH } from '../metadata/limits.ts';
import { unloadable } from './errors.ts';
import type { Type } from './type.ts';

/** The errors of types that are too large. Finding that out took long, and all that contains them is larger still. */
const excesses = new WeakSet<Error>();

/** Watches a property of types that is computed from the same property of others, such as their base class or size. */
export class LoadGuard {
  private readonly active = new Set<unknown>();
  private readonly failures = new WeakMap<Type, Error>();
  private readonly cycle: string;

  /** `cycle` says what is wrong with a type that depends on itself. */
  constructor(cycle: string) {
    this.cycle = cycle;
  }

  /** Two computations with the same `key`, one inside the other, are a cycle. */
  run<Result>(key: unknown, type: Type, compute: (type: Type) => Result): Result {
    const failure = this.failures.get(type);
    if (failure) throw failure;
    if (this.active.has(key)) throw unloadable(type, this.cycle);
    if (this.active.size > MAX_HIERARCHY_DEPTH) throw tooDeep(type);
    this.active.add(key);
    try {
      return compute(type);
    } catch (error) {
      if (error instanceof Error && excesses.has(error)) this.failures.set(type, error);
      throw error;
    } finally {
      this.active.delete(key);
    }
  }
}

export const tooDeep = (type: Type): Error =>
  unloadable(type, `it is part of a chain of more than ${MAX_HIERARCHY_DEPTH} types`);

export function tooLarge(type: Type, reason: string): Error {
  const error = unloadable(type, reason);
  excesses.add(error);
  return error;
}
