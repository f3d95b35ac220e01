// The functions of the runtime that compiled code calls. Each is a synthetic static method of `Object`.

import type { Method } from '../types/members.ts';
import type { TypeSystem } from '../types/type-system.ts';
import { int32 } from './expressions.ts';
import type { Call, Effect, Expression, Guard, Site, Variable } from './nodes.ts';

type Word = 'void' | 'object' | 'int' | 'long' | 'address';

interface HelperDeclaration {
  readonly returns: Word | 'never';
  readonly takes: readonly Word[];
  readonly effect: Effect;
}

const declare = (returns: Word | 'never', takes: Word[], effect: Effect): HelperDeclaration => ({
  returns,
  takes,
  effect,
});

const HELPERS = {
  throw: declare('never', ['object'], 'any'),
  rethrow: declare('never', ['object'], 'any'),
  /** A `FAULTS` index. */
  fault: declare('never', ['int'], 'any'),
  /** The array, which may be null. */
  badIndex: declare('never', ['object'], 'any'),
  /** The object and the type handle. */
  badCast: declare('never', ['object', 'int'], 'any'),
  /** The name of an exception class, and a message. */
  raise: declare('never', ['object', 'object'], 'any'),
  /** Throws unless the object can be unboxed as the type. */
  checkUnbox: declare('void', ['object', 'int'], 'collects'),
  /** A method table and a selector, which the table's own cache did not have. */
  lookUp: declare('int', ['int', 'int'], 'none'),
  resolve: declare('int', ['int', 'int'], 'none'),
  /** A size in bytes. Returns a cell, and leaves its size class's run after it. */
  refill: declare('object', ['int'], 'collects'),
  /** The same, once the run's block has no free cells left. */
  newCell: declare('object', ['int'], 'collects'),
  /** A method table. */
  newObject: declare('object', ['int'], 'collects'),
  /** A method table, a length, and a small vector's size or else 1. Like `refill`, it leaves the run after the cell. */
  refillVector: declare('object', ['int', 'long', 'int'], 'collects'),
  /** A method table and a length. */
  newVector: declare('object', ['int', 'long'], 'collects'),
  /** A method table, the number of bounds and their address. */
  newArray: declare('object', ['int', 'int', 'address'], 'collects'),
  /** A delegate, its target and a function pointer. */
  bindDelegate: declare('void', ['object', 'object', 'long'], 'collects'),
  /** A function pointer, and the handle of the type that it is called as. Returns the slot to call. */
  fitCall: declare('int', ['int', 'int'], 'collects'),
  /** The `IRuntimeFieldInfo` of the field that it has just been stored in. Only code for several nodes calls it. */
  nameCachedDelegate: declare('void', ['object'], 'collects'),
  /** An object, the arguments that it was returned for, and a pointer to the method. */
  nameResult: declare('void', ['object', 'object', 'int', 'long'], 'collects'),
  /** A type handle. */
  runtimeType: declare('object', ['int'], 'none'),
  initialize: declare('void', ['int'], 'any'),
  threadStatics: declare('object', ['int'], 'none'),
  /** The id of the running method. Yields if the ticker asked, and ends the run if the stack has overflowed. */
  poll: declare('void', ['int'], 'yields'),
  /** An object, which may be null, and the `Form` bit to clear. */
  openObject: declare('void', ['object', 'int'], 'yields'),
  /** An array, which may be null, an index, and the `Form` bit to clear. */
  openElement: declare('void', ['object', 'int', 'int'], 'yields'),
  /** An address, a size, and the `Form` bit to clear. */
  openRange: declare('void', ['address', 'address', 'int'], 'yields'),
  /** An address, an operation and its width, a value and a comparand; returns the old value. */
  sharedAtomic: declare('long', ['address', 'int', 'long', 'long'], 'any'),
  /** An object that is shared or constant, and not in the cache of hashes. */
  identityHash: declare('int', ['object'], 'none'),
  /** Whether an object's home is another node. */
  isAway: declare('int', ['object'], 'none'),
  /** The node that is its home, as far as is known. */
  homeOf: declare('int', ['object'], 'none'),
  /** An object, which may be null. */
  enterMonitor: declare('void', ['object'], 'any'),
  exitMonitor: declare('void', ['object'], 'any'),
  release: declare('void', [], 'any'),
  /** `LoopShares.enrol` and `take`, and `Cluster.shouldRequeue`. */
  enrolInLoop: declare('int', ['object'], 'none'),
  takeIterations: declare('int', ['int', 'address', 'address'], 'any'),
  shouldRequeue: declare('int', [], 'any'),
  /** `Global.isSendingWorkAway`, and `Cluster.shouldSuspend`. */
  isSendingWorkAway: declare('int', [], 'none'),
  shouldSuspend: declare('int', [], 'any'),
} as const;

export type HelperName = keyof typeof HELPERS;

export const FAULTS = [
  'System.NullReferenceException',
  'System.DivideByZeroException',
  'System.OverflowException',
  'System.IndexOutOfRangeException',
  'System.ArrayTypeMismatchException',
  'System.InvalidCastException',
] as const;

export type Fault = (typeof FAULTS)[number];

export function helperMethod(system: TypeSystem, name: HelperName): Method {
  const { returns, takes } = HELPERS[name];
  const typeOf = (word: Word | 'never'): Method['owner'] => {
    if (word === 'object') return system.object;
    if (word === 'int') return system.int32;
    if (word === 'long') return system.core('System.Int64');
    return word === 'address' ? system.byRef(system.int32) : system.void;
  };
  return (
    system.object.findSynthetic(`$${name}`) ??
    system.object.syntheticMethod(`$${name}`, {
      hasThis: false,
      returnType: typeOf(returns),
      parameters: takes.map(typeOf),
    })
  );
}

export function helperCall(site: Site, name: HelperName, operands: Expression[], result?: Variable): Call {
  const { returns, effect } = HELPERS[name];
  return {
    kind: 'call',
    target: { kind: 'method', method: helperMethod(site.method.owner.system, name) },
    operands,
    results: result ? [result] : [],
    effect,
    ending: returns === 'never' ? 'never' : 'returns',
    site,
  };
}

export const isHelperCall = ({ target, site }: Call, name: HelperName): boolean =>
  target.kind === 'method' && target.method === helperMethod(site.method.owner.system, name);

/** A call of one of the kernel's functions that run no other code. */
export function kernelCall(site: Site, slot: number, operands: Expression[], result?: Variable): Call {
  const target = { kind: 'pointer', slot: int32(slot), mayBeUncompiled: false } as const;
  return { kind: 'call', target, operands, results: result ? [result] : [], effect: 'none', ending: 'returns', site };
}

export const guard = (conditions: Expression[], call: Call): Guard => ({ kind: 'guard', conditions, call });

export const faultCall = (site: Site, fault: Fault): Call => helperCall(site, 'fault', [int32(FAULTS.indexOf(fault))]);
