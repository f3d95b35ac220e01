// Messages over one wire, in order and in both directions. It ends when the wire does.

import type { IncomingMessage } from 'node:http';
import { decodeWithinLimits, encode } from './codec.ts';
import { listenForWires, ON_LOOPBACK, openWire, type Wire } from './wire.ts';

export class Link<Incoming, Outgoing> {
  onMessage: (message: Incoming) => void = () => {};
  onClose: () => void = () => {};
  /** A frame could not be read. None after it is. */
  onInvalid: (error: unknown) => void = () => this.wire.close();
  private readonly wire: Wire;
  private isBroken = false;

  /** `parse` throws if a message is not one that this end expects. */
  constructor(wire: Wire, parse = (message: unknown) => message as Incoming) {
    this.wire = wire;
    wire.start(
      (frame) => this.receive(frame, parse),
      () => this.onClose(),
    );
  }

  /** Returns the message's size. On a closed link it is dropped. */
  send(message: Outgoing): number {
    const bytes = encode(message);
    this.wire.send(bytes);
    return bytes.length;
  }

  private receive(frame: Buffer, parse: (message: unknown) => Incoming): void {
    if (this.isBroken) return;
    let message: Incoming;
    try {
      message = parse(decodeWithinLimits(frame));
    } catch (error) {
      this.isBroken = true;
      this.onInvalid(error);
      return;
    }
    this.onMessage(message);
  }
}

export async function dial<Incoming, Outgoing>(url: string, secret: string): Promise<Link<Incoming, Outgoing>> {
  return new Link(await openWire(url, { secret }));
}

/** Listens on a free loopback port, and returns its URL. Only those who know the secret get a link. */
export function listen<Incoming, Outgoing>(
  secret: string,
  onLink: (link: Link<Incoming, Outgoing>, request: IncomingMessage) => void,
): Promise<string> {
  return listenForWires(secret, ON_LOOPBACK, (wire, request) => onLink(new Link(wire), request));
}
