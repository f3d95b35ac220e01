// What nodes say to each other.

import type { Result } from '../src/runtime/program.ts';
import type { CollectionMessage } from '../src/sharing/collection.ts';
import type { SharingMessage } from '../src/sharing/messages.ts';
import type { Enrolled } from '../src/sharing/roll.ts';
import type { Farewell, MembershipMessage } from '../src/sharing/roll-changes.ts';
import type { Parcel } from './heap/parcels.ts';
import type { InspectionMessage } from './inspection/inspector.ts';
import type { LastReport } from './report.ts';
import type { WireStatics } from './thread-statics.ts';
import type { KeepNotice, WorkMessage } from './work/messages.ts';

/** What goes with a call and with its return. */
export interface ThreadState {
  /** The row of each lock that the thread holds, and the node where it holds it. */
  readonly locks: readonly (readonly [row: number, node: number])[];
  readonly statics: WireStatics;
}

/** These may carry references. They wait in the inbox for a moment between threads, and a collection waits for them. */
export type HeapMessage =
  | SharingMessage
  | WorkMessage
  | {
      readonly kind: 'call';
      readonly ticket: number;
      readonly name: string;
      readonly thread: number;
      readonly parcel: Parcel;
      /** How many calls it is inside of, itself included. */
      readonly depth: number;
      /** The row of the `Thread`. */
      readonly object: number;
      readonly state: ThreadState | undefined;
      readonly data: unknown;
    }
  | {
      readonly kind: 'return';
      readonly ticket: number;
      readonly parcel: Parcel;
      readonly exception: number;
      readonly isInterruptPending: boolean;
      readonly state: ThreadState | undefined;
      readonly data: unknown;
    }
  | { readonly kind: 'setFinalizable'; readonly id: number; readonly isFinalizable: boolean }
  | { readonly kind: 'pulse'; readonly ticket: number };

/** The origin's answer to a hello. `members` includes the new node. */
export interface Welcome {
  readonly kind: 'welcome';
  readonly members: readonly Enrolled[];
  readonly departed: readonly number[];
  /** How many nodes the run began with. */
  readonly nodeCount: number;
}

/** What a node and the origin say before the node is in the run. */
export type Introduction = { readonly kind: 'hello' } | Welcome;

/** To the origin: the sender holds nothing any more. */
export interface Leave extends Farewell {
  readonly kind: 'leave';
  readonly report: LastReport;
}

/** These are handled as they arrive. */
export type DirectMessage =
  | MembershipMessage
  | Leave
  | InspectionMessage
  /** Without a ticket it wants no answer. */
  | {
      readonly kind: 'service';
      readonly ticket: number | undefined;
      readonly name: string;
      readonly args: readonly unknown[];
    }
  | { readonly kind: 'served'; readonly ticket: number; readonly result: unknown }
  | KeepNotice
  /** `echoMs` returns the `sentMs` of the receiver's own ping. */
  | {
      readonly kind: 'heartbeat';
      readonly runnable: number;
      readonly heapBytes: number;
      /** How many of the receiver's messages with work have come, and so are counted in `runnable`. */
      readonly workReceived: number;
      readonly sentMs: number | undefined;
      readonly echoMs: number | undefined;
    }
  /** To the origin. */
  | { readonly kind: 'finish'; readonly result: Result }
  | { readonly kind: 'stop' }
  | { readonly kind: 'stopped'; readonly report: LastReport };

export type PeerMessage = HeapMessage | DirectMessage | CollectionMessage;

const DIRECT_KINDS: ReadonlySet<string> = new Set<DirectMessage['kind']>([
  'admitted',
  'phase',
  'left',
  'leave',
  'service',
  'served',
  'keep',
  'heartbeat',
  'inspect',
  'inspected',
  'finish',
  'stop',
  'stopped',
]);

export const isDirect = (message: PeerMessage): message is DirectMessage => DIRECT_KINDS.has(message.kind);

export const isIntroduction = (message: PeerMessage | Introduction): message is Introduction =>
  message.kind === 'hello' || message.kind === 'welcome';

export const isAboutCollection = (message: PeerMessage): message is CollectionMessage =>
  message.kind.startsWith('collection');
