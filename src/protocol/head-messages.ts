// What nodes and the head say to each other. A message with a ticket gets an answer with the same one.

export interface Member {
  readonly id: number;
  /** Where it listens for its peers. */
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

export type ToHead =
  | { readonly kind: 'join'; readonly ticket: number; readonly member: Member }
  | { readonly kind: 'claimStatics'; readonly ticket: number; readonly type: string; readonly thread: number }
  | { readonly kind: 'finishStatics'; readonly type: string }
  | { readonly kind: 'locate'; readonly ticket: number; readonly id: number }
  | { readonly kind: 'moved'; readonly id: number; readonly epoch: number }
  | { readonly kind: 'collected'; readonly ids: readonly number[] };

export interface HeadAnswers {
  /** Sent once every node has joined. */
  join: readonly Member[];
  claimStatics: StaticsGrant;
  locate: Location;
}

export interface FromHead {
  readonly ticket: number;
  readonly answer: HeadAnswers[keyof HeadAnswers];
}
