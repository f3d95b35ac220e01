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

export type Request =
  /** `more` are further chunks of the same array; `budget` is how many neighbouring objects are welcome. */
  | (Routed & { readonly kind: 'fetch'; readonly more: readonly number[]; readonly budget: number })
  /** A set of changes that found its unit gone or busy goes on alone. `index` is its place in the payload. */
  | (Routed & { readonly kind: 'change'; readonly index: number; readonly payload: Payload })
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
  | { readonly kind: 'changes'; readonly ids: readonly number[]; readonly payload: Payload }
  | {
      readonly kind: 'changed';
      readonly ids: readonly number[];
      readonly versions: readonly number[];
      readonly epochs: readonly number[];
    }
  | {
      readonly kind: 'invalidate';
      readonly ticket: number;
      readonly ids: readonly number[];
      readonly versions: readonly number[];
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
  | { readonly kind: 'accept'; readonly id: number }
  | {
      readonly kind: 'adopt';
      readonly copies: Copies;
      readonly epoch: number;
      readonly holders: number[];
      readonly lastLocker: number;
    };

export type MessageOf<Kind extends SharingMessage['kind']> = Extract<SharingMessage, { kind: Kind }>;
