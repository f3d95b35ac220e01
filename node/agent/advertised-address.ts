// Chooses the address by which other machines are told to reach a host.

import { readFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { isLoopback, isWildcard } from '../../src/protocol/addresses.ts';
import { RunError } from '../errors.ts';

/** These lead only to containers and virtual machines on this one. */
const INNER_INTERFACE = /^(docker|br-|veth|virbr|cni|podman|lxc|lxd|vmnet|bridge)/;

/** Where there is a /proc. */
function defaultRouteInterface(): string | undefined {
  try {
    return /^(\S+)\s+0{8}\s/m.exec(readFileSync('/proc/net/route', 'utf8'))?.[1];
  } catch {
    return undefined;
  }
}

/** That of the default route if there is one, and IPv4 if it can be. */
function outwardAddress(takesIPv6: boolean): string | undefined {
  const usual = defaultRouteInterface();
  const candidates = Object.entries(networkInterfaces()).flatMap(([name, addresses = []]) =>
    addresses
      .filter((each) => !each.internal && (each.family === 'IPv4' || (takesIPv6 && each.scopeid === 0)))
      .map(({ address, family }) => ({
        address,
        rank: (name === usual ? 0 : INNER_INTERFACE.test(name) ? 4 : 2) + (family === 'IPv4' ? 0 : 1),
      })),
  );
  return candidates.sort((left, right) => left.rank - right.rank)[0]?.address;
}

/** Debian gives a machine's own name the address 127.0.1.1, so listening on that name may reach nobody. */
export function checkListening(named: string, bound: string): void {
  if (isLoopback(bound) && !isLoopback(named))
    throw new RunError(
      `--listen ${named} is ${bound} on this machine, which no other can reach. Use --listen 0.0.0.0 --advertise ${named}.`,
    );
}

/**
 * On all addresses, the host goes by the one from which it reaches the head. If that is a loopback, the head is on this
 * machine, and the host takes an address that others can use.
 */
export function addressToAdvertise(listening: string, towardsHead: string): string {
  if (!isWildcard(listening)) return listening;
  return isLoopback(towardsHead) ? (outwardAddress(listening === '::') ?? towardsHead) : towardsHead;
}
