// The messages of the sharing protocol. Each link delivers in order; different links keep no order.

import type { PulseWaiter } from '../runtime/cluster.ts';

/** Contents, changes or values in the store's own wire form. The protocol only carries it. */
export type Payload = unknown;

/** A request that goes to a unit's home, and is forwarded if that has moved. Its answer goes straight to `from`. */
interface Routed {
  readonly id: number;
  readonly from: number;
  readonly hops: number;
}

export interface Copies {
  /** Of each unit in the payload. */
  readonly versions: readonly number[];
  readonly payload: Payload;
}

/** In place of a version: the change has gone on alone, and gets an answer of its own. */
export const DETOURED = -1;

export const NO_COPY = -1;

/** What goes to a unit's new home besides its contents. */
export type Estate = readonly [version: number, epoch: number, lastLocker: number, ...holders: number[]];

export type Request =
  /** `more` are further chunks of the same array; `budget` is how many neighbouring objects are welcome. */
  | (Routed & { readonly kind: 'fetch'; readonly more: readonly number[]; readonly budget: number })
  /** Changes that found their unit gone or busy go on alone. */
  | (Routed & { readonly kind: 'change'; readonly batch: number; readonly payload: Payload })
  | (Routed & {
      readonly kind: 'atomic';
      readonly ticket: number;
      readonly operation: Payload;
      readonly wantsCopy: boolean;
    })
  | (Routed & { readonly kind: 'lockRequest' })
  | (Routed & { readonly kind: 'lockUses'; readonly count: number })
  /** Asks the home to take the token back. */
  | (Routed & { readonly kind: 'lockReturn' });

export type SharingMessage =
  | Request
  /** `asked` are the units of the fetch that this answers, if it does. */
  | { readonly kind: 'copies'; readonly asked: readonly number[]; readonly copies: Copies }
  /** From a home to a node that has copies: `to` has asked for them. */
  | {
      readonly kind: 'relay';
      readonly to: number;
      readonly copies: readonly (readonly [id: number, version: number, epoch: number])[];
    }
  | { readonly kind: 'changes'; readonly batch: number; readonly ids: readonly number[]; readonly payload: Payload }
  /** A version for each unit of the batch, or `DETOURED`. */
  | { readonly kind: 'changed'; readonly batch: number; readonly versions: readonly number[] }
  | {
      readonly kind: 'changedAlone';
      readonly batch: number;
      readonly id: number;
      readonly version: number;
      readonly epoch: number;
    }
  /** To the node that detoured some of a batch: all of it has taken effect. */
  | { readonly kind: 'settled'; readonly batch: number }
  /** The payload has changes for the first `updateCount` units. The copies of the others end. */
  | {
      readonly kind: 'invalidate';
      readonly ticket: number;
      readonly ids: readonly number[];
      readonly versions: readonly number[];
      readonly updateCount: number;
      readonly payload: Payload;
    }
  | { readonly kind: 'invalidated'; readonly ticket: number }
  | {
      readonly kind: 'atomicDone';
      readonly ticket: number;
      readonly result: Payload;
      readonly version: number;
      readonly epoch: number;
      readonly copies: Copies | undefined;
    }
  | { readonly kind: 'lockForward'; readonly id: number; readonly to: number }
  | { readonly kind: 'lockGrant'; readonly id: number; readonly waiters: PulseWaiter[] }
  | { readonly kind: 'lockProbe'; readonly id: number; readonly ticket: number }
  | { readonly kind: 'lockProbed'; readonly ticket: number; readonly isHeld: boolean }
  | { readonly kind: 'offer'; readonly payload: Payload }
  /** With the version of each copy that the sender has, or `NO_COPY`. */
  | { readonly kind: 'accept'; readonly ids: readonly number[]; readonly versions: readonly number[] }
  /** There is no payload if the new home's copies are current. */
  | {
      readonly kind: 'adopt';
      readonly ids: readonly number[];
      readonly estates: readonly Estate[];
      readonly payload: Payload | undefined;
    };

/** All that a message carries in the store's wire form. */
export function payloadsOf(message: SharingMessage): Payload[] {
  if (message.kind === 'copies') return [message.copies.payload];
  if (message.kind === 'atomic') return [message.operation];
  if (message.kind === 'atomicDone')
    return message.copies ? [message.result, message.copies.payload] : [message.result];
  return 'payload' in message && message.payload !== undefined ? [message.payload] : [];
}

export type MessageOf<Kind extends SharingMessage['kind']> = Extract<SharingMessage, { kind: Kind }>;
