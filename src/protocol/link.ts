// A connection that carries MessagePack over a WebSocket, in order and in both directions.

import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { Packr } from 'msgpackr';
import { WebSocket, WebSocketServer } from 'ws';
import { credentialsFor, isAuthorized } from './authentication.ts';

/** Both ends name it as the WebSocket's subprotocol. It changes whenever a message does. */
const PROTOCOL = 'ilmesh.1';
const LOOPBACK = '127.0.0.1';

/** Arrays travel in chunks, but a string travels whole, and may be this long. */
const MAX_MESSAGE_BYTES = 2 ** 31 - 1;

const SOCKET_OPTIONS = { perMessageDeflate: false, maxPayload: MAX_MESSAGE_BYTES };

const codec = new Packr({ useRecords: false, mapsAsObjects: true });

export class Link<Incoming, Outgoing> {
  onMessage: (message: Incoming) => void = () => {};
  onClose: () => void = () => {};
  private readonly socket: WebSocket;

  constructor(socket: WebSocket) {
    this.socket = socket;
    socket.on('message', (data) => this.onMessage(codec.unpack(data as Buffer)));
    // An error is followed by a close.
    socket.on('error', () => {});
    socket.on('close', () => this.onClose());
  }

  /** Returns the message's size. On a closed link it is dropped. */
  send(message: Outgoing): number {
    const bytes = codec.pack(message);
    this.socket.send(bytes);
    return bytes.length;
  }
}

export async function dial<Incoming, Outgoing>(url: string, secret: string): Promise<Link<Incoming, Outgoing>> {
  // Masking protects proxies from browsers' scripts. With a mask of zeros, `ws` skips a pass over every byte.
  const socket = new WebSocket(url, PROTOCOL, {
    ...SOCKET_OPTIONS,
    headers: credentialsFor(secret),
    generateMask: (mask) => mask.fill(0),
  });
  const link = new Link<Incoming, Outgoing>(socket);
  await once(socket, 'open');
  return link;
}

/** Listens on a free loopback port, and returns its URL. Only those who know the secret get a link. */
export async function listen<Incoming, Outgoing>(
  secret: string,
  onLink: (link: Link<Incoming, Outgoing>) => void,
): Promise<string> {
  const server = new WebSocketServer({
    ...SOCKET_OPTIONS,
    host: LOOPBACK,
    port: 0,
    verifyClient: ({ req }, accept) =>
      accept(isAuthorized(req, secret) && req.headers['sec-websocket-protocol'] === PROTOCOL, 401),
  });
  server.on('connection', (socket) => onLink(new Link(socket)));
  await once(server, 'listening');
  return `ws://${LOOPBACK}:${(server.address() as AddressInfo).port}`;
}
