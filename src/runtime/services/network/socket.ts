// What TCP and UDP have in common. A socket here acts as a non-blocking BSD socket does: a call that cannot go on
// throws `EAGAIN`, and a notice follows when it may be tried again.

import { systemError } from '../failures.ts';

export type Family = 'ipv4' | 'ipv6' | 'unix';

/** The port of a Unix socket's endpoint, whose address is a path. An abstract one starts with a zero. */
export const NO_PORT = -1;

export interface Endpoint {
  readonly address: string;
  readonly port: number;
}

export interface Received {
  readonly bytes: Uint8Array;
  readonly from?: Endpoint;
  readonly isTruncated?: boolean;
}

export interface Readiness {
  readonly canRead: boolean;
  readonly canWrite: boolean;
  readonly hasFailed: boolean;
}

const DEFAULT_OPTIONS = {
  noDelay: 0,
  keepAlive: 0,
  keepAliveSeconds: 7200,
  keepAliveIntervalSeconds: 75,
  keepAliveCount: 9,
  reuseAddress: 0,
  broadcast: 0,
  ipv6Only: 0,
  sendBufferSize: 1 << 16,
  receiveBufferSize: 1 << 18,
  sendTimeoutMs: 0,
  receiveTimeoutMs: 0,
  /** Below zero, it does not linger. */
  lingerSeconds: -1,
};

export type SocketOption = keyof typeof DEFAULT_OPTIONS;

export const ANY_ADDRESS = { ipv4: '0.0.0.0', ipv6: '::', unix: '' } as const;

export const unboundEndpoint = (family: Family): Endpoint => ({
  address: ANY_ADDRESS[family],
  port: family === 'unix' ? NO_PORT : 0,
});

export abstract class Socket {
  readonly family: Family;
  readonly options = { ...DEFAULT_OPTIONS };
  /** Called whenever its readiness may have changed. */
  readonly watchers = new Set<() => void>();
  isBlocking = true;
  local: Endpoint | undefined;
  remote: Endpoint | undefined;
  /** An error that the program has not been told of. */
  protected error: string | undefined;

  constructor(family: Family) {
    this.family = family;
  }

  abstract get readiness(): Readiness;
  abstract get available(): number;
  abstract bind(endpoint: Endpoint): void | Promise<void>;
  abstract connect(endpoint: Endpoint): void | Promise<void>;
  abstract receive(count: number, peeks: boolean): Received;
  abstract send(bytes: Uint8Array, to: Endpoint | undefined): number | Promise<number>;
  abstract shutDown(reading: boolean, writing: boolean): void;
  abstract close(): void;
  protected abstract applyOptions(): void;

  setOption(option: SocketOption, value: number): void {
    this.options[option] = value;
    this.applyOptions();
  }

  takeError(): string | undefined {
    const { error } = this;
    this.error = undefined;
    return error;
  }

  protected throwError(): void {
    const error = this.takeError();
    if (error) throw systemError(error);
  }

  protected changed(): void {
    for (const watcher of [...this.watchers]) watcher();
  }
}

/** Resolves when one of the sockets changes, or to false when the time is up. A negative time never is. */
export function nextChange(sockets: readonly Socket[], timeoutMs: number): Promise<boolean> {
  const { promise, resolve } = Promise.withResolvers<boolean>();
  const finish = (hasChanged = true): void => {
    clearTimeout(timer);
    for (const socket of sockets) socket.watchers.delete(finish);
    resolve(hasChanged);
  };
  const timer = timeoutMs < 0 ? undefined : setTimeout(finish, timeoutMs, false);
  for (const socket of sockets) socket.watchers.add(finish);
  return promise;
}
