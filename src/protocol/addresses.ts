import { once } from 'node:events';
import { type AddressInfo, isIPv4, isIPv6, type Server } from 'node:net';

export const LOOPBACK = '127.0.0.1';

export interface Address {
  readonly host: string;
  /** 0 is any free one. */
  readonly port: number;
}

export interface PortRange {
  readonly first: number;
  readonly last: number;
}

export const ANY_PORT: PortRange = { first: 0, last: 0 };

export const isLoopback = (host: string): boolean =>
  ['localhost', '::1', '[::1]'].includes(host) || (isIPv4(host) && host.startsWith('127.'));

export const isWildcard = (host: string): boolean => host === '0.0.0.0' || host === '::';

/** As a URL has it. */
export const formatAddress = ({ host, port }: Address): string => `${isIPv6(host) ? `[${host}]` : host}:${port}`;

/** Listens on the first port of the range that is free, and returns it. */
export async function bind(server: Server, host: string, { first, last }: PortRange): Promise<number> {
  for (let port = first; ; port++) {
    try {
      await once(server.listen(port, host), 'listening');
      // A connection that cannot be accepted, as when descriptors have run out, is the caller's to make again.
      server.on('error', () => {});
      return (server.address() as AddressInfo).port;
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      if (code === 'EADDRINUSE' && port < last) continue;
      const where = formatAddress({ host, port: first }) + (last > first ? `-${last}` : '');
      throw new Error(`cannot listen on ${where}: ${code === 'EADDRINUSE' ? 'it is in use' : message}`);
    }
  }
}
