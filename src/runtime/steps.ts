// A host function that blocks or calls managed code is a generator. It yields a request, and the kernel carries it out.

import type { Method } from '../types/members.ts';

/** One leaf of an argument. A `long` is a bigint, and everything else a number. */
export type Word = number | bigint;

export type Request =
  | { readonly kind: 'wait' }
  | { readonly kind: 'call'; readonly method: Method; readonly args: readonly Word[]; readonly catches: boolean }
  /** Starts the second pass of an exception. The generator is not resumed. */
  | { readonly kind: 'unwind' };

export type Steps<Result = void> = Generator<Request, Result, Outcome>;

export interface Outcome {
  /** The first leaf of the result. */
  readonly value: number;
  /** What was thrown, or 0. */
  readonly exception: number;
}

/** Calls managed code. An exception passes through the host function. */
export function* call(method: Method, ...args: Word[]): Steps<number> {
  return (yield { kind: 'call', method, args, catches: false }).value;
}

/** Calls managed code, and catches whatever it throws. */
export function* tryCall(method: Method, ...args: Word[]): Steps<Outcome> {
  return yield { kind: 'call', method, args, catches: true };
}

const STEPS_PROTOTYPE = Object.getPrototypeOf(call.prototype);

export const isSteps = (value: unknown): value is Steps<unknown> =>
  typeof value === 'object' && Object.prototype.isPrototypeOf.call(STEPS_PROTOTYPE, value as object);
