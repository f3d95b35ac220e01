// What nodes say to each other about threads, tasks and loops. Numbers that stand for objects are rows of the parcel.

import type { Span } from '../../src/sharing/ranges.ts';
import type { Parcel } from '../heap/parcels.ts';
import type { KeptReason } from '../report-format.ts';

interface JobBase {
  /** The name of its `Kind`. */
  readonly name: string;
  /** The partitioner has placed it, so it runs where it is sent. */
  readonly isPinned: boolean;
}

/** Any work item, as the object that it is. */
export interface ItemJob extends JobBase {
  readonly kind: 'item';
  readonly item: number;
}

/** The delegate of a `Task` that stays at home. */
export interface TaskJob extends JobBase {
  readonly kind: 'task';
  readonly ticket: number;
  readonly objects: readonly [task: number, action: number, state: number, context: number, tokenSource: number];
}

/** Some iterations of a loop. */
export interface RangeJob extends JobBase {
  readonly kind: 'range';
  readonly ticket: number;
  readonly objects: readonly [manager: number, action: number, context: number];
  /** The index of the loop's first iteration, in decimal. */
  readonly first: string;
  readonly span: Span;
  /** The loop has a `MaxDegreeOfParallelism`, and the span counts as one worker. */
  readonly isLimited: boolean;
}

export type Job = ItemJob | TaskJob | RangeJob;

interface Reply {
  readonly parcel: Parcel;
  readonly ticket: number;
  readonly exception: number;
  /** How long it ran, without its waits. */
  readonly ranMs: number;
  /** The items that the sender still has to run. With none, and no thread, it is idle. */
  readonly backlog: number;
}

/** Each follows a release, and is handled once the changes that it released have taken effect. */
export type WorkMessage =
  | { readonly kind: 'startThread'; readonly parcel: Parcel; readonly id: number; readonly stackSize: number }
  | { readonly kind: 'work'; readonly parcel: Parcel; readonly jobs: readonly Job[] }
  | (Reply & { readonly kind: 'taskDone'; readonly wasStarted: boolean; readonly result: Uint8Array | undefined })
  /** `hasExited` says that the loop has been stopped, broken or cancelled, or has failed. */
  | (Reply & {
      readonly kind: 'rangeDone';
      readonly count: number;
      /** An estimate of what it costs to move the data that they wrote. */
      readonly moveMs: number;
      readonly unstarted: Span | undefined;
      readonly hasExited: boolean;
    })
  /** The sender has nothing to run. It must not overtake a reply, which says how much the sender had then. */
  | { readonly kind: 'idle' }
  | { readonly kind: 'askSplit'; readonly ticket: number }
  | { readonly kind: 'split'; readonly ticket: number; readonly span: Span };

export type WorkMessageOf<Kind extends WorkMessage['kind']> = Extract<WorkMessage, { kind: Kind }>;

/** Work of this kind does harm when it is spread. It is handled as it arrives. */
export interface KeepNotice {
  readonly kind: 'keep';
  readonly name: string;
  readonly reason: KeptReason;
}
