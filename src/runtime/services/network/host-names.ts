import { lookup } from 'node:dns/promises';
import { hostname, networkInterfaces } from 'node:os';

/** Those of loopback count only for a family that has no others. An IPv6 address with a scope ends in `%` and its id. */
function ownAddresses(): string[] {
  const all = Object.values(networkInterfaces()).flatMap((addresses = []) => addresses);
  return all
    .filter(({ internal, family }) => !internal || all.every((other) => other.internal || other.family !== family))
    .map(({ address, scopeid }) => (scopeid ? `${address}%${scopeid}` : address));
}

/** As on .NET, the machine's own name also has its interfaces' addresses, of both families. */
export async function lookUpHost(name: string, family: 0 | 4 | 6): Promise<string[]> {
  const found = (await lookup(name, { all: true, family })).map(({ address }) => address);
  return name.toLowerCase() === hostname().toLowerCase() ? [...new Set([...found, ...ownAddresses()])] : found;
}
