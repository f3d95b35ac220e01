// A stream socket: TCP, a Unix socket, or an end of a pipe.

import * as net from 'node:net';
import { ByteQueue } from '../byte-queue.ts';
import { failureOf, systemError } from '../failures.ts';
import { peerUserId } from '../system-calls.ts';
import {
  ANY_ADDRESS,
  type Endpoint,
  nextChange,
  type Readiness,
  type Received,
  Socket,
  unboundEndpoint,
} from './socket.ts';

const MAX_SEND_SIZE = 1 << 16;
const NO_BYTES = new Uint8Array(0);

export class TcpSocket extends Socket {
  isPipe = false;
  private bound: net.BoundSocket | undefined;
  private server: net.Server | undefined;
  private stream: net.Socket | undefined;
  private readonly backlog: TcpSocket[] = [];
  private readonly queue = new ByteQueue();
  private hasEnded = false;

  /** The library uses an end of a pipe as a connected socket. */
  static overPipe(descriptor: number, isForReading: boolean): TcpSocket {
    const socket = new TcpSocket('ipv4');
    socket.isPipe = true;
    socket.attach(new net.Socket({ fd: descriptor, readable: isForReading, writable: !isForReading }));
    return socket;
  }

  get readiness(): Readiness {
    const { stream } = this;
    return {
      canRead: this.backlog.length > 0 || this.queue.length > 0 || this.hasEnded,
      canWrite: stream ? stream.destroyed || (!stream.connecting && stream.writableLength === 0) : !this.server,
      hasFailed: this.error !== undefined,
    };
  }

  get isListening(): boolean {
    return this.server !== undefined;
  }

  get available(): number {
    return this.queue.length;
  }

  get peerUserId(): number {
    const descriptor = (this.stream as { _handle?: { fd: number } } | undefined)?._handle?.fd;
    if (descriptor === undefined) throw systemError('ENOTCONN');
    return peerUserId(descriptor);
  }

  /** Node cannot bind a Unix socket without listening on it. */
  bind({ address, port }: Endpoint): Promise<void> | undefined {
    if (this.local) throw systemError('EINVAL');
    if (this.family === 'unix')
      return this.serve({ path: address }).then(() => {
        this.local = { address, port };
      });
    const ipv6Only = this.family === 'ipv6' && this.options.ipv6Only !== 0;
    const reusePort = this.options.reuseAddress !== 0 && process.platform === 'linux';
    this.bound = new net.BoundSocket({ host: address, port, ipv6Only, reusePort });
    this.local = { address, port: this.bound.address().port };
    return undefined;
  }

  listen(backlog: number): Promise<void> | undefined {
    if (this.stream) throw systemError('EINVAL');
    if (this.server) return undefined;
    if (this.family === 'unix') throw systemError('EINVAL');
    if (!this.bound) this.bind({ address: ANY_ADDRESS[this.family], port: 0 });
    const handle = this.bound;
    this.bound = undefined;
    return this.serve({ handle, backlog });
  }

  private serve(options: net.ListenOptions): Promise<void> {
    const server = net.createServer({ allowHalfOpen: true }, (stream) => {
      const accepted = new TcpSocket(this.family);
      Object.assign(accepted.options, this.options);
      accepted.attach(stream);
      accepted.connected(stream, this.local);
      this.backlog.push(accepted);
      this.changed();
    });
    this.server = server;
    return new Promise<void>((resolve, reject) => server.on('error', reject).listen(options, resolve)).catch(
      (error) => {
        this.server = undefined;
        throw error;
      },
    );
  }

  accept(): TcpSocket {
    if (!this.server || this.hasEnded) throw systemError('EINVAL');
    const accepted = this.backlog.shift();
    if (!accepted) throw systemError('EAGAIN');
    return accepted;
  }

  async connect({ address, port }: Endpoint): Promise<void> {
    if (this.stream?.connecting) throw systemError('EALREADY');
    if (this.remote || this.server) throw systemError('EISCONN');
    const stream = new net.Socket({ allowHalfOpen: true, handle: this.bound });
    this.bound = undefined;
    this.hasEnded = false;
    this.attach(stream);
    const to = this.family === 'unix' ? { path: address } : { host: address, port };
    stream.connect(to, () => this.connected(stream, undefined, { address, port }));
    if (!this.isBlocking) throw systemError('EINPROGRESS');
    while (!this.remote && !this.hasEnded) await nextChange([this], -1);
    if (!this.remote) throw systemError(this.takeError() ?? 'ECONNABORTED');
  }

  receive(count: number, peeks: boolean): Received {
    if (this.queue.length > 0) {
      const bytes = peeks ? this.queue.peek(count) : this.queue.take(count);
      if (this.queue.length < this.options.receiveBufferSize) this.stream?.resume();
      return { bytes };
    }
    this.throwError();
    if (!this.stream) throw systemError('ENOTCONN');
    if (!this.hasEnded) throw systemError('EAGAIN');
    return { bytes: NO_BYTES };
  }

  /** It takes no more until the kernel has the last bytes, so that little is lost if the process exits. */
  send(bytes: Uint8Array): number {
    const { stream } = this;
    this.throwError();
    if (!stream || stream.destroyed || stream.writableEnded) throw systemError('EPIPE');
    if (!this.readiness.canWrite) throw systemError('EAGAIN');
    const part = bytes.subarray(0, MAX_SEND_SIZE);
    stream.write(part, () => isQueued && this.changed());
    const isQueued = stream.writableLength > 0;
    return part.length;
  }

  shutDown(reading: boolean, writing: boolean): void {
    if (!this.remote && !this.server) throw systemError('ENOTCONN');
    if (writing) this.stream?.end();
    this.hasEnded ||= reading;
    this.changed();
  }

  /** Breaks the connection, which wakes any thread that waits on it. */
  abort(): void {
    const { stream } = this;
    if (stream && !stream.destroyed) {
      // Node cannot reset a connection that it is still making, or has begun to end.
      if (stream.connecting || stream.writableEnded || this.isPipe || this.family === 'unix') stream.destroy();
      else stream.resetAndDestroy();
      this.error = 'ECONNRESET';
    }
    this.hasEnded = true;
    this.changed();
  }

  close(): void {
    this.bound?.close();
    this.server?.close();
    for (const waiting of this.backlog.splice(0)) waiting.abort();
    if (this.options.lingerSeconds === 0 || this.stream?.connecting) this.abort();
    else this.stream?.destroySoon();
    this.hasEnded = true;
    this.changed();
  }

  protected applyOptions(): void {
    const { noDelay, keepAlive, keepAliveSeconds } = this.options;
    this.stream?.setNoDelay(noDelay !== 0).setKeepAlive(keepAlive !== 0, 1000 * keepAliveSeconds);
  }

  private attach(stream: net.Socket): void {
    this.stream = stream;
    const end = (error?: Error): void => {
      if (error) this.error = failureOf(error).error;
      this.hasEnded = true;
      this.changed();
    };
    stream.on('end', end).on('error', end);
    stream.on('data', (chunk: Buffer) => {
      this.queue.push(chunk);
      if (this.queue.length >= this.options.receiveBufferSize) stream.pause();
      this.changed();
    });
  }

  /** Node does not say what the ends of a Unix socket are. */
  private connected(stream: net.Socket, local?: Endpoint, remote?: Endpoint): void {
    const none = unboundEndpoint(this.family);
    const isUnix = this.family === 'unix';
    this.local = isUnix
      ? (local ?? none)
      : { address: stream.localAddress ?? none.address, port: stream.localPort ?? 0 };
    this.remote = isUnix
      ? (remote ?? none)
      : { address: stream.remoteAddress ?? none.address, port: stream.remotePort ?? 0 };
    this.applyOptions();
    this.changed();
  }
}
