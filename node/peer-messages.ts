// What nodes say to each other.

import type { Result } from '../src/runtime/program.ts';
import type { CollectionMessage } from '../src/sharing/collection.ts';
import type { SharingMessage } from '../src/sharing/messages.ts';
import type { Parcel } from './heap/parcels.ts';
import type { NodeReport } from './report.ts';

/** These may carry references. They wait in the inbox for a moment between threads, and a collection waits for them. */
export type HeapMessage =
  | SharingMessage
  | { readonly kind: 'startThread'; readonly parcel: Parcel; readonly id: number; readonly stackSize: number }
  | { readonly kind: 'work'; readonly parcel: Parcel; readonly isPinned: boolean }
  | {
      readonly kind: 'call';
      readonly ticket: number;
      readonly name: string;
      readonly thread: number;
      readonly parcel: Parcel;
      readonly context: number[];
      readonly data: unknown;
    }
  | {
      readonly kind: 'return';
      readonly ticket: number;
      readonly parcel: Parcel;
      readonly exception: number;
      readonly data: unknown;
    }
  | { readonly kind: 'setFinalizable'; readonly id: number; readonly isFinalizable: boolean }
  | { readonly kind: 'pulse'; readonly ticket: number };

/** These are handled as they arrive. */
export type DirectMessage =
  | { readonly kind: 'hello'; readonly id: number }
  /** Without a ticket it wants no answer. */
  | {
      readonly kind: 'service';
      readonly ticket: number | undefined;
      readonly name: string;
      readonly args: readonly unknown[];
    }
  | { readonly kind: 'served'; readonly ticket: number; readonly result: unknown }
  /** The sender has nothing to run. */
  | { readonly kind: 'idle' }
  /** `echoMs` returns the `sentMs` of the receiver's own ping. */
  | {
      readonly kind: 'heartbeat';
      readonly runnable: number;
      readonly heapBytes: number;
      readonly sentMs: number | undefined;
      readonly echoMs: number | undefined;
    }
  /** To the origin. */
  | { readonly kind: 'finish'; readonly result: Result }
  | { readonly kind: 'stop' }
  | { readonly kind: 'stopped'; readonly report: NodeReport };

export type PeerMessage = HeapMessage | DirectMessage | CollectionMessage;

const DIRECT_KINDS: ReadonlySet<string> = new Set<DirectMessage['kind']>([
  'hello',
  'service',
  'served',
  'idle',
  'heartbeat',
  'finish',
  'stop',
  'stopped',
]);

export const isDirect = (message: PeerMessage): message is DirectMessage => DIRECT_KINDS.has(message.kind);

export const isAboutCollection = (message: PeerMessage): message is CollectionMessage =>
  message.kind.startsWith('collection');
