// One WebSocket between two of our processes: how it is opened, accepted and refused. It carries frames of bytes.

import { createHash } from 'node:crypto';
import { createServer, type IncomingMessage, STATUS_CODES } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { Socket } from 'node:net';
import { type ClientOptions, WebSocket, WebSocketServer } from 'ws';
import { blocking } from '../runtime/blocking.ts';
import { ANY_PORT, bind, formatAddress, LOOPBACK, type PortRange } from './addresses.ts';
import { credentialsFor, isAuthorized } from './authentication.ts';
import { isAcknowledging } from './tcp-health.ts';
import { beforeWrite } from './write-batch.ts';

/** Both ends name it as the WebSocket's subprotocol. It changes whenever a message between hosts does. */
export const PROTOCOL = 'ilmesh.3';

/** Arrays travel in chunks, but a string travels whole, and may be this long. */
const MAX_FRAME_BYTES = 2 ** 31 - 1;
/** By default `ws` closes a link whose frame takes too many reads, as a large one does on a slow network. */
const ANY_NUMBER_OF_READS = { maxBufferedChunks: 0 };
const HANDSHAKE_TIMEOUT_MS = 5000;
const REASON_HEADER = 'ilmesh-refusal';

/** TLS 1.3 with the run's secret as a pre-shared key. It proves both ends, so nodes need no certificates. */
const KEYED_TLS = { minVersion: 'TLSv1.3', ciphers: 'TLS_AES_128_GCM_SHA256' } as const;

const keyFrom = (secret: string): Buffer => createHash('sha256').update(`ilmesh tls ${secret}`).digest();

/** The other end has said no, or cannot be trusted. Trying again will not help. */
export class Refusal extends Error {
  readonly status: number;

  constructor(status: number, reason: string) {
    super(reason);
    this.status = status;
  }
}

/** The payload of a ping from a process that calls native code. It counts as heard while its system acknowledges ours. */
const MAY_BLOCK = 'may block';

export class Wire {
  private readonly socket: WebSocket;
  private readonly transport: Socket;
  private bytesHeard = -1;
  private mayPeerBlock = false;

  /** Nothing is read until `start`. */
  constructor(socket: WebSocket, transport: Socket) {
    this.socket = socket;
    this.transport = transport;
    socket.pause();
    // An error is followed by a close. After a bad frame that would wait for the sender's manners.
    socket.on('error', () => socket.terminate());
  }

  get localAddress(): string {
    return this.transport.localAddress ?? LOOPBACK;
  }

  start(onFrame: (frame: Buffer) => void, onClose: () => void): void {
    const announce = (): void => this.ping();
    blocking.listeners.add(announce);
    this.transport.once('close', () => blocking.listeners.delete(announce));
    this.socket.on('ping', (payload) => {
      this.mayPeerBlock = payload.toString() === MAY_BLOCK;
    });
    if (blocking.mayBlock) announce();
    this.socket.on('message', onFrame).on('close', onClose).resume();
  }

  /** On a closed wire it is dropped. */
  send(frame: Buffer): void {
    beforeWrite(this.transport);
    this.socket.send(frame);
  }

  /** The other end answers as long as its event loop turns. */
  ping(): void {
    this.socket.ping(blocking.mayBlock ? MAY_BLOCK : undefined);
  }

  /** Whether a byte has come since this was last asked. A frame may take longer than any timeout to come whole. */
  takeIsHeard(): boolean {
    const before = this.bytesHeard;
    this.bytesHeard = this.transport.bytesRead;
    return this.bytesHeard !== before || (this.mayPeerBlock && isAcknowledging(this.transport));
  }

  /** What has been sent goes first. */
  close(): void {
    this.socket.close();
  }

  /** No callback follows. */
  destroy(): void {
    this.socket.removeAllListeners('message').removeAllListeners('close').terminate();
  }
}

export interface Credentials {
  readonly secret: string | undefined;
  /** Whom a `wss:` URL must prove to be: one who knows the secret, or has a certificate signed by these. */
  readonly trust?: 'secret' | { readonly certificates: string };
}

/** The certificate that signed the head's is often not a root. */
export const trustIn = (certificates: string | undefined): object =>
  certificates === undefined ? {} : { ca: certificates, allowPartialTrustChain: true };

function tlsOptions({ secret = '', trust }: Credentials): object {
  if (trust !== 'secret') return trustIn(trust?.certificates);
  return {
    ...KEYED_TLS,
    pskCallback: () => ({ psk: keyFrom(secret), identity: PROTOCOL }),
    // It is asked only about a server that shows a certificate in place of the key.
    checkServerIdentity: () => new Error('it does not know the secret'),
  };
}

export function refusalIn({ statusCode = 0, headers }: IncomingMessage): Error {
  const reason = headers[REASON_HEADER];
  // Anything else may come from a proxy whose server is restarting.
  if (typeof reason !== 'string')
    return new Error(`it answered ${statusCode} ${STATUS_CODES[statusCode] ?? ''}`.trim());
  return new Refusal(statusCode, `${reason} (${statusCode})`);
}

const isAboutCertificate = ({ code = '' }: NodeJS.ErrnoException): boolean => /CERT|SIGNATURE/.test(code);

export function openWire(url: string, credentials: Credentials): Promise<Wire> {
  const options: ClientOptions = {
    ...(url.startsWith('wss:') && tlsOptions(credentials)),
    perMessageDeflate: false,
    maxPayload: MAX_FRAME_BYTES,
    ...ANY_NUMBER_OF_READS,
    handshakeTimeout: HANDSHAKE_TIMEOUT_MS,
    headers: credentials.secret === undefined ? {} : credentialsFor(credentials.secret),
    // Masking protects proxies from browsers' scripts. With a mask of zeros, `ws` skips a pass over every byte.
    generateMask: (mask) => mask.fill(0),
  };
  return new Promise((resolve, reject) => {
    const socket = new WebSocket(url, PROTOCOL, options);
    socket.on('upgrade', (response) => socket.on('open', () => resolve(new Wire(socket, response.socket))));
    socket.on('unexpected-response', (_, response) => {
      reject(refusalIn(response));
      socket.terminate();
    });
    socket.on('error', (error: NodeJS.ErrnoException) => {
      if (isAboutCertificate(error)) reject(new Refusal(0, `its certificate is not trusted (${error.message})`));
      else reject(new Error(error.code ?? error.message));
    });
  });
}

export const refusalHeaders = ({ message }: Refusal): Record<string, string> => ({
  [REASON_HEADER]: message.replace(/[^ -~]/g, '?'),
});

/** Says what to do with a request's wire. It is asked before any frame is read. */
export type Doorkeeper = (request: IncomingMessage) => Refusal | ((wire: Wire) => void);

/** A listener for an HTTP server's `upgrade` event. */
export function acceptWires(
  doorkeeper: Doorkeeper,
  maxFrameBytes = MAX_FRAME_BYTES,
  onRefusal?: (request: IncomingMessage, refusal: Refusal) => void,
): (request: IncomingMessage, transport: Socket, head: Buffer) => void {
  const server = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    perMessageDeflate: false,
    maxPayload: maxFrameBytes,
    ...ANY_NUMBER_OF_READS,
  });
  return (request, transport, head) => {
    const isSameProtocol = request.headers['sec-websocket-protocol'] === PROTOCOL;
    const verdict = isSameProtocol
      ? doorkeeper(request)
      : new Refusal(426, `it speaks the protocol version ${PROTOCOL} and no other`);
    if (!(verdict instanceof Refusal)) {
      server.handleUpgrade(request, transport, head, (socket) => verdict(new Wire(socket, transport)));
      return;
    }
    onRefusal?.(request, verdict);
    const headers = Object.entries({ ...refusalHeaders(verdict), connection: 'close', 'content-length': 0 });
    const lines = [
      `HTTP/1.1 ${verdict.status} ${STATUS_CODES[verdict.status]}`,
      ...headers.map((pair) => pair.join(': ')),
    ];
    transport.on('error', () => {}).end(`${lines.join('\r\n')}\r\n\r\n`, () => transport.destroy());
  };
}

export interface Listening {
  readonly host: string;
  /** The name or address by which others reach it. */
  readonly advertise: string;
  readonly ports: PortRange;
  readonly isEncrypted: boolean;
}

export const ON_LOOPBACK: Listening = { host: LOOPBACK, advertise: LOOPBACK, ports: ANY_PORT, isEncrypted: false };

/** Listens for those who know a run's secret, and returns the URL. */
export async function listenForWires(
  secret: string,
  { host, advertise, ports, isEncrypted }: Listening,
  onWire: (wire: Wire, request: IncomingMessage) => void,
): Promise<string> {
  const server = isEncrypted ? createTlsServer({ ...KEYED_TLS, pskCallback: () => keyFrom(secret) }) : createServer();
  const doorkeeper: Doorkeeper = (request) =>
    isAuthorized(request, secret) ? (wire) => onWire(wire, request) : new Refusal(401, 'the secret is wrong');
  server.on('request', (_, response) => response.writeHead(401, { connection: 'close' }).end());
  server.on('upgrade', acceptWires(doorkeeper));
  const port = await bind(server, host, ports);
  return `${isEncrypted ? 'wss' : 'ws'}://${formatAddress({ host: advertise, port })}`;
}
