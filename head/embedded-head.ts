// The head of a run on one machine. It lives in the origin's process, which calls it directly.

import type { HeadPort } from '../src/protocol/head-client.ts';
import type { Answer, NodeRequest, StateRequest, Ticketed } from '../src/protocol/head-messages.ts';
import { listen } from '../src/protocol/link.ts';
import { ORIGIN } from '../src/runtime/cluster.ts';
import { type Reply, RunState } from './run-state.ts';

export class EmbeddedHead implements HeadPort {
  readonly isSettled = true;
  private readonly state = new RunState();
  private nextTicket = 0;

  /** Returns the URL. A node adds its id as the last part of the path. */
  listen(secret: string, onJoin: (node: number, url: string) => void): Promise<string> {
    return listen<Ticketed<NodeRequest>, Answer>(secret, (link, { url }) => {
      const node = Number(url?.split('/').at(-1));
      link.onMessage = (request) => {
        const reply: Reply = (answer) => link.send({ kind: 'answer', ticket: request.ticket, answer });
        if (request.kind !== 'join') return this.state.receive(node, request, reply);
        onJoin(node, request.url);
        reply(undefined);
      };
    });
  }

  /** The answer comes from the event loop, as any head's does: a caller may ask again until it changes. */
  request(request: StateRequest, onAnswer?: (answer: never) => void): number {
    this.state.receive(ORIGIN, { ...request, ticket: this.nextTicket++ }, (answer) => {
      if (onAnswer) setImmediate(onAnswer, answer as never);
    });
    return 0;
  }
}
