// The head's links, and what each tells of whether its process lives.
//
// A process that dies closes its links, and a network that fails says nothing. So one who hangs up must be back in
// moments, while one who falls silent gets the run's whole timeout. So do all, if all hang up at once: the fault is
// then near the head.

import type { Dismissal } from '../src/protocol/head-messages.ts';
import { BEAT_MS, SILENT_BEATS_TO_REDIAL } from '../src/protocol/lasting-wire.ts';
import { Link } from '../src/protocol/link.ts';
import type { Wire } from '../src/protocol/wire.ts';

export const TICK_MS = 250;
export const HANG_UP_GRACE_MS = 3000;
/** A client closes a link that has been silent for a little longer than this, and that is no sign of death. */
export const SILENCE_MS = (SILENT_BEATS_TO_REDIAL - 1) * BEAT_MS;
const DEAD_LINK_MS = 60_000;

/** It counts ticks, so time that the head spends stopped is held against nobody. */
export interface Clock {
  readonly awakeMs: number;
}

export interface Client<Outgoing> {
  readonly connectedMs: number;
  heardMs: number;
  hungUpMs: number | undefined;
  isOpen: boolean;
  send(message: Outgoing): void;
  /** It will not come back. */
  dismiss(reason: string): void;
  /** It may come back. */
  close(): void;
}

export const isAnswering = ({ isOpen, heardMs }: Client<never>, { awakeMs }: Clock): boolean =>
  isOpen && awakeMs - heardMs < SILENCE_MS;

export class Clients implements Clock {
  awakeMs = 0;
  private readonly open = new Map<Client<never>, Wire>();
  private readonly log: (text: string) => void;

  constructor(log: (text: string) => void) {
    this.log = log;
  }

  /** A message that is malformed, or that `receive` throws at, ends the link and nothing else. */
  add<Incoming, Outgoing>(
    wire: Wire,
    parse: (message: unknown) => Incoming,
    receive: (message: Incoming, client: Client<Outgoing>) => void,
  ): Client<Outgoing> {
    const link = new Link<Incoming, Outgoing | Dismissal>(wire, parse);
    const forget = (): void => {
      client.isOpen = false;
      this.open.delete(client);
    };
    const client: Client<Outgoing> = {
      connectedMs: this.awakeMs,
      heardMs: this.awakeMs,
      hungUpMs: undefined,
      isOpen: true,
      send: (message) => link.send(message),
      dismiss(reason) {
        link.send({ kind: 'dismiss', reason });
        forget();
        wire.close();
      },
      close() {
        forget();
        wire.destroy();
      },
    };
    const refuse = (error: unknown): void => {
      const reason = `a message was not valid: ${(error as Error).message.slice(0, 200)}`;
      this.log(`a link was closed, since ${reason}`);
      client.dismiss(reason);
    };
    link.onInvalid = refuse;
    link.onMessage = (message) => {
      try {
        if (client.isOpen) receive(message, client);
      } catch (error) {
        refuse(error);
      }
    };
    link.onClose = () => {
      if (isAnswering(client, this)) client.hungUpMs = this.awakeMs;
      forget();
    };
    this.open.set(client, wire);
    return client;
  }

  tick(): void {
    this.awakeMs += TICK_MS;
    for (const [client, wire] of this.open) {
      if (wire.takeIsHeard()) client.heardMs = this.awakeMs;
      else if (this.awakeMs - client.heardMs > DEAD_LINK_MS) client.close();
    }
  }
}
