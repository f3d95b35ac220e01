// A client's side of the head: a link that is dialled again when it breaks, and requests that outlast it.

import type { Answer, Dismissal, HeadRequest } from './head-messages.ts';
import { LastingWire } from './lasting-wire.ts';
import { Link } from './link.ts';
import { type Credentials, openWire, Refusal, type Wire } from './wire.ts';

export interface HeadAccess {
  /** `ws:` or `wss:`, with no slash at the end. */
  readonly url: string;
  readonly token: string | undefined;
  /** The authorities that may have signed its certificate, in place of the usual ones. */
  readonly certificates: string | undefined;
}

export const credentialsOf = ({ token, certificates }: Omit<HeadAccess, 'url'>): Credentials => ({
  secret: token,
  trust: certificates === undefined ? undefined : { certificates },
});

/** The head as a run's node uses it. */
export interface HeadPort {
  /** Every request has been answered. */
  readonly isSettled: boolean;
  /** Returns the message's size. */
  request(request: HeadRequest, onAnswer?: (answer: never) => void): number;
}

export interface HeadClientOptions<Incoming, Outgoing> {
  readonly url: string;
  readonly credentials: Credentials;
  readonly timeoutMs: number | undefined;
  readonly maxRetryMs?: number;
  /** The first message on each wire. */
  greeting?(wire: Wire): Outgoing;
  onMessage?(message: Incoming): void;
  onDown?(cause: string): void;
  /** The cause is a `Refusal` if the head has said no. */
  onLost(cause: Error): void;
}

const MAX_RETRY_MS = 500;

export class HeadClient<Incoming extends { readonly kind: string }, Outgoing> implements HeadPort {
  private readonly options: HeadClientOptions<Incoming, Outgoing>;
  private readonly wire: LastingWire;
  private readonly unanswered = new Map<number, { readonly message: object; onAnswer?(answer: never): void }>();
  private link: Link<Incoming | Answer | Dismissal, unknown> | undefined;
  private nextTicket = 0;

  constructor(options: HeadClientOptions<Incoming, Outgoing>) {
    const { url, credentials, timeoutMs, maxRetryMs = MAX_RETRY_MS, onDown, onLost } = options;
    this.options = options;
    this.wire = new LastingWire({ timeoutMs, maxRetryMs, onWire: (wire) => this.attach(wire), onDown, onLost });
    this.wire.dial(() => openWire(url, credentials));
  }

  get isSettled(): boolean {
    return this.unanswered.size === 0;
  }

  /** It is dropped if the head cannot be reached just now. */
  send(message: Outgoing): void {
    this.link?.send(message);
  }

  request(request: HeadRequest, onAnswer?: (answer: never) => void): number {
    const message = { ...request, ticket: this.nextTicket++ };
    this.unanswered.set(message.ticket, { message, onAnswer });
    return this.link?.send(message) ?? 0;
  }

  end(): void {
    this.wire.end();
  }

  private attach(wire: Wire): void {
    const link = new Link<Incoming | Answer | Dismissal, unknown>(wire);
    this.link = link;
    link.onMessage = (message) => this.receive(message);
    link.onClose = () => this.wire.drop('it closed the link');
    link.onInvalid = () => this.wire.lose(new Error('it sent a damaged message'));
    if (this.options.greeting) link.send(this.options.greeting(wire));
    for (const { message } of this.unanswered.values()) link.send(message);
  }

  private receive(message: Incoming | Answer | Dismissal): void {
    if (message.kind === 'answer') {
      const { ticket, answer } = message as Answer;
      const request = this.unanswered.get(ticket);
      this.unanswered.delete(ticket);
      request?.onAnswer?.(answer as never);
    } else if (message.kind === 'dismiss') {
      this.wire.lose(new Refusal(0, (message as Dismissal).reason));
    } else {
      this.options.onMessage?.(message as Incoming);
    }
  }
}
