// What the protocol needs from the node that it runs on. A real node and the simulator both provide it.

import type { PulseWaiter } from '../runtime/cluster.ts';
import type { Graph } from './graphs.ts';
import type { Payload, SharingMessage } from './messages.ts';
import type { Unit } from './unit.ts';
import type { Waits } from './waits.ts';

export interface Packed {
  readonly units: readonly Unit[];
  readonly payload: Payload;
}

export interface IncomingCopy {
  readonly unit: Unit;
  /** Replaces the contents, and the twin if there is one, but keeps this node's unreleased writes. */
  install(): void;
}

/** What may go along with the copies that were asked for. */
export interface Extras {
  /** About how many objects. */
  readonly budget: number;
  accepts(unit: Unit): boolean;
  /** Says whether the graph may go. If so it must, and its home lists the receiver from now on. */
  takeGraph(graph: Graph): boolean;
}

/** The node's memory. */
export interface Store {
  /** A member of a graph is split off. */
  find(id: number): Unit | undefined;
  /** Makes compiled code see the unit's `isValid`, `isWritable` and `isContended`. */
  updateAccess(unit: Unit): void;
  makeTwin(unit: Unit): unknown;
  differsFromTwin(unit: Unit): boolean;
  /**
   * The contents of `wanted`, and of some of their neighbours. A twin goes in place of its unit. If the receiver has
   * asked for the wanted ones they `areKnown`, and need no introduction.
   */
  packCopies(wanted: readonly Unit[], areKnown: boolean, extras?: Extras): Packed;
  /** A payload that only makes the units known. */
  packStubs(units: readonly Unit[]): Payload;
  /**
   * Makes stubs for the units that the node does not know yet, and takes in the payload's graphs. Of their members,
   * those that have a unit or that `isOutdated` stay out, and follow the packed units in the result.
   */
  unpackCopies(payload: Payload, isOutdated?: (id: number) => boolean): IncomingCopy[];
  /** How the units differ from their twins. Those that do not are left out, and the twins of the rest catch up. */
  packChanges(units: readonly Unit[]): Packed;
  /** The changes at some of a payload's positions, in rising order. */
  selectChanges(payload: Payload, positions: readonly number[]): Payload;
  /** Applies those of a payload's changes that have a unit, to it and to its twin. */
  applyChanges(payload: Payload, units: readonly (Unit | undefined)[]): void;
  /** Divides the units of a flush into stages, none empty. One that has gained a reference comes after the object. */
  stagesOf(units: readonly Unit[], isLazy: boolean): (readonly Unit[])[];
  sizeOf(unit: Unit): number;
  /** The result of the operation if it would change nothing, as when a comparison fails. */
  tryAtomic(unit: Unit, operation: Payload): Payload | undefined;
  /** Applies the operation to the unit and to its twin, and returns its result. */
  applyAtomic(unit: Unit, operation: Payload): Payload;
}

export interface Host {
  readonly self: number;
  readonly store: Store;
  readonly waits: Waits;
  peers(): readonly number[];
  send(to: number, message: SharingMessage): void;
  /** Whether a release has been put off since this was last asked. */
  takeOwedRelease(): boolean;

  isLocked(unit: Unit): boolean;
  receiveToken(unit: Unit, waiters: PulseWaiter[]): void;
  surrenderToken(unit: Unit): { waiters: PulseWaiter[]; isWanted: boolean };

  /** Asks the head's directory. */
  locate(id: number, answer: (home: number, epoch: number) => void): void;
  /** The units' home is now this node. */
  adopted(units: readonly Unit[]): void;
  /** Where the home should be, now that another node has used it. */
  chooseHome(unit: Unit): number;
}
