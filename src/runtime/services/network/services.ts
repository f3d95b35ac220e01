// The program's sockets and pipes, which are all the origin's.

import { lookupService } from 'node:dns/promises';
import { BoundSocket } from 'node:net';
import { createChildServices } from '../child-processes.ts';
import { attempt, systemError } from '../failures.ts';
import type { FileStatus } from '../file-status.ts';
import { HandleTable } from '../handle-table.ts';
import { EventPort } from './event-port.ts';
import { lookUpHost } from './host-names.ts';
import {
  ANY_ADDRESS,
  type Endpoint,
  type Family,
  nextChange,
  type Readiness,
  type Socket,
  type SocketOption,
} from './socket.ts';
import { TcpSocket } from './tcp-socket.ts';
import { UdpSocket } from './udp-socket.ts';

/** Sockets are numbered from here, above any descriptor of a file. */
export const FIRST_SOCKET = 1 << 30;

const SOCKET_STATUS: FileStatus = {
  mode: 0o140_777,
  uid: 0,
  gid: 0,
  size: 0n,
  times: [0n, 0n, 0n],
  device: 0n,
  inode: 0n,
};

export interface Interest {
  readonly descriptor: number;
  readonly inReading: boolean;
  readonly inWriting: boolean;
}

/** What is left of a time limit. A negative one has no end. */
function countdown(timeoutMs: number): () => number {
  const deadlineMs = performance.now() + timeoutMs;
  return () => (timeoutMs < 0 ? -1 : Math.max(deadlineMs - performance.now(), 0));
}

/** Makes a call wait if the socket is a blocking one. A limit of zero is none. */
async function whenReady<Result>(socket: Socket, timeoutMs: number, action: () => Result): Promise<Result> {
  const leftMs = countdown(timeoutMs || -1);
  for (;;) {
    try {
      return action();
    } catch (error) {
      const waits = socket.isBlocking && (error as NodeJS.ErrnoException).code === 'EAGAIN';
      if (!waits || !(await nextChange([socket], leftMs()))) throw error;
    }
  }
}

function hasIpv6(): boolean {
  try {
    new BoundSocket({ host: ANY_ADDRESS.ipv6 }).close();
    return true;
  } catch {
    return false;
  }
}

export function createNetworkServices() {
  const sockets = new Map<number, Socket>();
  const ports = new HandleTable<EventPort>();
  let next = FIRST_SOCKET;
  let supportsIpv6: boolean | undefined;

  const add = (socket: Socket): number => {
    sockets.set(next, socket);
    return next++;
  };
  const at = (descriptor: number): Socket => {
    const socket = sockets.get(descriptor);
    if (!socket) throw systemError(descriptor < FIRST_SOCKET ? 'ENOTSOCK' : 'EBADF');
    return socket;
  };
  const tcpAt = (descriptor: number): TcpSocket => {
    const socket = at(descriptor);
    if (!(socket instanceof TcpSocket)) throw systemError('ENOTSUP');
    return socket;
  };

  async function poll(interests: readonly Interest[], timeoutMs: number): Promise<Readiness[]> {
    const polled = interests.map(({ descriptor }) => at(descriptor));
    const leftMs = countdown(timeoutMs);
    const isReady = ({ readiness }: Socket, index: number): boolean =>
      readiness.hasFailed ||
      (readiness.canRead && interests[index].inReading) ||
      (readiness.canWrite && interests[index].inWriting);
    while (!polled.some(isReady) && leftMs() !== 0) await nextChange(polled, leftMs());
    return polled.map(({ readiness }) => readiness);
  }

  return {
    ...createChildServices((descriptor, isForReading) => add(TcpSocket.overPipe(descriptor, isForReading))),
    openSocket: attempt((family: Family, protocol: 'tcp' | 'udp') => {
      if (family === 'ipv6') supportsIpv6 ??= hasIpv6();
      if (family === 'ipv6' && !supportsIpv6) throw systemError('EAFNOSUPPORT');
      return add(protocol === 'tcp' ? new TcpSocket(family) : new UdpSocket(family));
    }),
    closeSocket: attempt((descriptor: number) => {
      at(descriptor).close();
      sockets.delete(descriptor);
    }),
    describeSocket: attempt((descriptor: number) => {
      const socket = at(descriptor);
      const { family, local, remote, available, isBlocking, options } = socket;
      const isStream = socket instanceof TcpSocket;
      const [isPipe, isListening] = [isStream && socket.isPipe, isStream && socket.isListening];
      return { family, local, remote, available, isBlocking, options, isStream, isPipe, isListening };
    }),
    statusOfSocket: attempt((descriptor: number) => at(descriptor) && SOCKET_STATUS),
    setSocketOption: attempt((descriptor: number, option: SocketOption, value: number) =>
      at(descriptor).setOption(option, value),
    ),
    setSocketBlocking: attempt((descriptor: number, isBlocking: boolean) => {
      at(descriptor).isBlocking = isBlocking;
    }),
    takeSocketError: attempt((descriptor: number) => at(descriptor).takeError()),
    bindSocket: attempt((descriptor: number, endpoint: Endpoint) => at(descriptor).bind(endpoint)),
    listenOnSocket: attempt((descriptor: number, backlog: number) => tcpAt(descriptor).listen(backlog)),
    acceptOnSocket: attempt(async (descriptor: number) => {
      const listener = tcpAt(descriptor);
      const accepted = await whenReady(listener, listener.options.receiveTimeoutMs, () => listener.accept());
      return { descriptor: add(accepted), remote: accepted.remote };
    }),
    connectSocket: attempt((descriptor: number, endpoint: Endpoint) => at(descriptor).connect(endpoint)),
    receiveOnSocket: attempt((descriptor: number, count: number, peeks: boolean) => {
      const socket = at(descriptor);
      return whenReady(socket, socket.options.receiveTimeoutMs, () => socket.receive(count, peeks));
    }),
    sendOnSocket: attempt((descriptor: number, bytes: Uint8Array, to: Endpoint | undefined) => {
      const socket = at(descriptor);
      return whenReady(socket, socket.options.sendTimeoutMs, () => socket.send(bytes, to)).then(Number);
    }),
    shutDownSocket: attempt((descriptor: number, reading: boolean, writing: boolean) =>
      at(descriptor).shutDown(reading, writing),
    ),
    userOfPeer: attempt((descriptor: number) => tcpAt(descriptor).peerUserId),
    abortSocket: attempt((descriptor: number) => tcpAt(descriptor).abort()),
    pollSockets: attempt(poll),
    openEventPort: (): number => ports.add(new EventPort()),
    watchSocket: attempt((port: number, descriptor: number, token: number) =>
      ports.get(port).watch(at(descriptor), token),
    ),
    awaitSocketEvents: (port: number, count: number): Promise<number[]> => ports.get(port).take(count),
    lookUpHost: attempt(lookUpHost),
    lookUpAddress: attempt(async (address: string) => (await lookupService(address, 0)).hostname),
  };
}
