// The order in which a class constructor is claimed and finished. The head grants each to one thread in the cluster.
//
// Both messages to the head follow a release. After `finish` any node may read what the constructor wrote. After
// `claim`, a constructor elsewhere may be let through a cycle, and must see this thread's writes to its half-made class.

import type { StaticsGrant } from '../protocol/head-messages.ts';
import { NO_NODE } from './outstanding.ts';
import type { Releases } from './releases.ts';

export interface StaticsHead {
  claim(type: string, thread: number, answer: (grant: StaticsGrant) => void): void;
  finish(type: string): void;
}

export class StaticsClaims {
  /** The classes that other nodes come here to ask about. A node does not leave while there are any. */
  readonly held: string[] = [];
  private readonly releases: Releases;
  private readonly head: StaticsHead;

  constructor(releases: Releases, head: StaticsHead) {
    this.releases = releases;
    this.head = head;
  }

  claim(type: string, thread: number, answer: (grant: StaticsGrant) => void): void {
    this.afterRelease(() =>
      this.head.claim(type, thread, (grant) => {
        if (grant.state === 'granted') this.held.push(type);
        answer(grant);
      }),
    );
  }

  finish(type: string, done: () => void): void {
    this.afterRelease(() => {
      this.head.finish(type);
      done();
    });
  }

  afterRelease(proceed: () => void): void {
    if (this.releases.isSettled) proceed();
    else this.releases.release(NO_NODE, proceed);
  }
}
