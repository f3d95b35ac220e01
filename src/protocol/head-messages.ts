// What the head and its three kinds of client say to each other.
//
//   /hosts                 an agent, with the token
//   /runs/RUN              a run's origin, with the token
//   /runs/RUN/nodes/NODE   any other node, with the run's secret
//
// A wire or the head may be replaced at any moment. So each message either gives its sender's whole state, and is sent
// again on a new wire, or is a request with a ticket, which is repeated until it is answered and is harmless twice.

import type { LoopProgress } from './inspection.ts';

/** The head reads no larger frame. */
export const MAX_HEAD_FRAME_BYTES = 8 << 20;
export const MAX_IDS = 10_000;
export const MAX_HOT_CLASSES = 1000;
/** The most characters of each text about a run's end. */
export const MaxLength = { failure: 4096, error: 16_384, stderr: 4096 } as const;

export const inPortions = <Item>(items: readonly Item[]): Item[][] =>
  Array.from({ length: Math.ceil(items.length / MAX_IDS) }, (_, index) =>
    items.slice(index * MAX_IDS, (index + 1) * MAX_IDS),
  );
export const FILE_CHUNK_BYTES = 1 << 20;

export interface Member {
  readonly id: number;
  /** Where it listens for its peers. The origin only dials, and has none. */
  readonly url: string;
  readonly host: string;
  readonly labels: Record<string, string>;
}

/** `node` is where the class's constructor runs or ran. */
export interface StaticsGrant {
  readonly state: 'granted' | 'underWay' | 'finished';
  readonly node: number;
}

export interface Location {
  readonly home: number;
  readonly epoch: number;
}

/** About a run's static singletons and moved objects. */
export type StateRequest =
  | { readonly kind: 'claimStatics'; readonly type: string; readonly thread: number }
  | { readonly kind: 'finishStatics'; readonly type: string }
  | { readonly kind: 'locate'; readonly id: number }
  | { readonly kind: 'moved'; readonly moves: readonly (readonly [id: number, epoch: number])[] }
  | { readonly kind: 'collected'; readonly ids: readonly number[] };

export type NodeRequest = StateRequest | { readonly kind: 'join'; readonly url: string };

/** Those who take part in a run must have the same code, since any change may lay out objects differently. */
export interface Build {
  readonly version: string;
  /** A digest of ilmesh's sources. */
  readonly code: string;
}

/** How a run has ended. `RunStatus` describes the fields. */
export interface RunEnd {
  readonly exitCode: number;
  readonly failure?: string;
  readonly error?: string;
  readonly stderr?: string;
}

export type OriginRequest =
  | StateRequest
  /** The origin decides who is in the run, and tells the head. */
  | { readonly kind: 'membership'; readonly node: number; readonly state: 'running' | 'draining' | 'left' | 'lost' }
  | ({ readonly kind: 'end' } & RunEnd);

export type HeadRequest = NodeRequest | OriginRequest;

export type Ticketed<Request> = Request & { readonly ticket: number };

/** The other requests are answered with nothing. */
export interface HeadAnswers {
  claimStatics: StaticsGrant;
  locate: Location;
}

/** A node's figures since it started. */
export interface Sample {
  readonly kind: 'sample';
  readonly cpuMs: number;
  readonly runnable: number;
  readonly heapBytes: number;
  readonly threadsRun: number;
  readonly tasksRun: number;
  readonly traffic: readonly { readonly to: number; readonly messages: number; readonly bytes: number }[];
  readonly hotClasses: readonly {
    readonly name: string;
    readonly count: number;
    readonly bytes: number;
    readonly waitMs: number;
  }[];
  /** The peers that it has just heard from. */
  readonly heard: readonly number[];
}

/** The long loops that a node's threads have called. It is sent each second while there are any, and once more. */
export interface Progress {
  readonly kind: 'progress';
  readonly loops: readonly LoopProgress[];
}

/** The origin's first message on each wire. */
export interface Opening extends Build {
  readonly kind: 'open';
  /** The head has had this run before, and must not start it anew. */
  readonly isResumed: boolean;
  readonly secret: string;
  readonly program: string;
  readonly host: string;
  readonly pid: number;
  /** With the origin. Without it the run takes every core, of hosts that join later too. */
  readonly nodeCount?: number;
  readonly timeoutMs: number;
  /** What a node needs to know of the run. The head and the agents only pass it on. */
  readonly plan: string;
}

export interface FileRead {
  readonly kind: 'read';
  readonly ticket: number;
  readonly run: string;
  readonly sha256: string;
  readonly offset: number;
}

export interface FileChunk {
  readonly kind: 'chunk';
  readonly ticket: number;
  /** Text says why there are none. */
  readonly bytes: Uint8Array | string;
}

/** How a node's process ended. It is orderly if its host was draining, or if it ended by itself after its run. */
export interface ProcessEnd {
  readonly how: string;
  readonly isOrderly: boolean;
}

/** A node that the head has given to a run. Its `url` is empty until it is ready. */
export interface RosterEntry extends Member {
  readonly pid: number;
  readonly end?: ProcessEnd;
  /** The last node on its host did not start. */
  readonly isDoubtful: boolean;
}

/** What a run that has not begun can expect of the cluster. */
export interface Prospects {
  /** From 1, while it waits for cores that other runs have or will get first. */
  readonly position?: number;
  /** How many nodes it could have if it were alone, those that it has included. */
  readonly capacity: number;
  /** The hosts that it cannot use, since they listen only on the loopback of the head's machine. */
  readonly loopbackHosts: number;
}

/** A node is silent, but its agent sees it compute or wait for a file. Its peers start their timeouts again. */
export interface Excuse {
  readonly kind: 'excuse';
  readonly node: number;
}

/** The head will have no more to do with this client. */
export interface Dismissal {
  readonly kind: 'dismiss';
  readonly reason: string;
}

export interface Answer {
  readonly kind: 'answer';
  readonly ticket: number;
  readonly answer: HeadAnswers[keyof HeadAnswers] | undefined;
}

export type FromNode = Ticketed<NodeRequest> | Sample | Progress;
export type FromOrigin =
  | Opening
  | Ticketed<OriginRequest>
  | Sample
  | Progress
  | FileChunk
  /** The last lines so far, in case the origin is killed. */
  | { readonly kind: 'stderr'; readonly text: string }
  /** A `ThreadListing` as JSON, which the head only passes on. */
  | { readonly kind: 'threads'; readonly listing: string };

export type ToOrigin =
  | FileRead
  | Excuse
  | { readonly kind: 'roster'; readonly nodes: readonly RosterEntry[]; readonly prospects: Prospects }
  | { readonly kind: 'listThreads' }
  | { readonly kind: 'cancel' };

export interface HostState {
  readonly isDraining: boolean;
  /** A process is listed until the head releases it. */
  readonly nodes: readonly {
    readonly run: string;
    readonly id: number;
    readonly pid: number;
    readonly end?: ProcessEnd;
  }[];
}

/** An agent's first message on each wire. */
export interface HostOffer extends HostState, Build {
  readonly kind: 'offer';
  /** A head has reached it before. */
  readonly isResumed: boolean;
  readonly id: string;
  readonly name: string;
  /** Where the agent answers `/healthz`. Its nodes listen on the same host. */
  readonly host: string;
  readonly port: number;
  readonly cores: number;
  readonly labels: Record<string, string>;
}

/** The header in which an agent's `/healthz` gives its id, so that the head knows whom it has reached. */
export const HOST_ID_HEADER = 'ilmesh-host';

export type FromAgent =
  | HostOffer
  | (HostState & { readonly kind: 'state' })
  | FileRead
  /** The answer to a `check`, if the node is busy. */
  | { readonly kind: 'busy'; readonly run: string; readonly id: number };

export type ToAgent =
  | { readonly kind: 'accepted' }
  | {
      readonly kind: 'start';
      readonly run: string;
      readonly id: number;
      readonly secret: string;
      readonly plan: string;
    }
  /** The process is killed if it still runs, and forgotten. */
  | { readonly kind: 'release'; readonly run: string; readonly id: number }
  /** The node has gone silent. */
  | { readonly kind: 'check'; readonly run: string; readonly id: number }
  | FileChunk;
