import { createSocket, type Socket as Datagrams } from 'node:dgram';
import { once } from 'node:events';
import { failureOf, systemError } from '../failures.ts';
import { ANY_ADDRESS, type Endpoint, type Readiness, type Received, Socket } from './socket.ts';

export class UdpSocket extends Socket {
  private socket: Datagrams | undefined;
  private readonly queue: Received[] = [];
  private queuedSize = 0;
  private hasEnded = false;

  get readiness(): Readiness {
    return { canRead: this.queue.length > 0 || this.hasEnded, canWrite: true, hasFailed: this.error !== undefined };
  }

  get available(): number {
    return this.queue[0]?.bytes.length ?? 0;
  }

  async bind({ address, port }: Endpoint): Promise<void> {
    if (this.socket) throw systemError('EINVAL');
    const socket = createSocket({
      type: this.family === 'ipv4' ? 'udp4' : 'udp6',
      reuseAddr: this.options.reuseAddress !== 0,
      ipv6Only: this.family === 'ipv6' && this.options.ipv6Only !== 0,
    });
    this.socket = socket;
    try {
      await once(socket.bind(port, address), 'listening');
    } catch (error) {
      this.socket = undefined;
      socket.close();
      throw error;
    }
    this.local = socket.address();
    this.applyOptions();
    socket.on('error', (error) => {
      this.error = failureOf(error).error;
      this.changed();
    });
    socket.on('message', (bytes, from) => {
      // As the kernel does, it drops what it has no room for.
      if (this.queuedSize >= this.options.receiveBufferSize) return;
      this.queuedSize += bytes.length + 1;
      this.queue.push({ bytes, from });
      this.changed();
    });
  }

  async connect(endpoint: Endpoint): Promise<void> {
    const socket = await this.bound();
    if (this.remote) socket.disconnect();
    socket.connect(endpoint.port, endpoint.address);
    await once(socket, 'connect');
    this.local = socket.address();
    this.remote = endpoint;
  }

  receive(count: number, peeks: boolean): Received {
    this.throwError();
    const [first] = this.queue;
    if (!first && this.hasEnded) return { bytes: new Uint8Array(0) };
    if (!first) throw systemError('EAGAIN');
    if (!peeks) {
      this.queue.shift();
      this.queuedSize -= first.bytes.length + 1;
    }
    return { bytes: first.bytes.subarray(0, count), from: first.from, isTruncated: first.bytes.length > count };
  }

  async send(bytes: Uint8Array, to: Endpoint | undefined): Promise<number> {
    if (!to && !this.remote) throw systemError('EDESTADDRREQ');
    const socket = await this.bound();
    return new Promise((resolve, reject) => {
      const done = (error: Error | null): void => (error ? reject(error) : resolve(bytes.length));
      if (to) socket.send(bytes, to.port, to.address, done);
      else socket.send(bytes, done);
    });
  }

  shutDown(reading: boolean): void {
    this.hasEnded ||= reading;
    this.changed();
  }

  close(): void {
    this.socket?.close();
    this.shutDown(true);
  }

  protected applyOptions(): void {
    if (this.local) this.socket?.setBroadcast(this.options.broadcast !== 0);
  }

  private async bound(): Promise<Datagrams> {
    if (!this.socket) await this.bind({ address: ANY_ADDRESS[this.family], port: 0 });
    return this.socket as Datagrams;
  }
}
