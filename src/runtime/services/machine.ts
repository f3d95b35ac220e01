// The origin's host and user, which the program sees as its own.

import { existsSync, readFileSync } from 'node:fs';
import * as os from 'node:os';
import { attempt } from './failures.ts';
import { affinity, groupName } from './system-calls.ts';

const FIRST_UNKNOWN_INDEX = 1 << 16;

/** A fact that Linux has in a file. */
const kernelFact = (path: string): string | undefined =>
  existsSync(path) ? readFileSync(path, 'utf8').trim() : undefined;

export const MACHINE_SERVICES = {
  getDomainName: (): string => kernelFact('/proc/sys/kernel/domainname') ?? '',
  /** Node lists only those that are up and have an address. */
  listInterfaces: () =>
    Object.entries(os.networkInterfaces()).map(([name, addresses = []], position) => ({
      name,
      index: Number(kernelFact(`/sys/class/net/${name}/ifindex`) ?? FIRST_UNKNOWN_INDEX + position),
      mtu: Number(kernelFact(`/sys/class/net/${name}/mtu`) ?? 0),
      mac: addresses[0].mac,
      isLoopback: addresses[0].internal,
      addresses: addresses.flatMap(({ cidr }) => cidr ?? []),
    })),
  describeMachine: () => ({
    hostName: os.hostname(),
    release: os.release(),
    version: `${os.type()} ${os.release()} ${os.version()}`,
    architecture: os.arch(),
    uptimeSeconds: os.uptime(),
    userId: process.geteuid?.() ?? 0,
    groupId: process.getegid?.() ?? 0,
    groups: process.getgroups?.() ?? [],
  }),
  describeUser: attempt(() => ({ ...os.userInfo() })),
  getGroupName: groupName,
  /** In microseconds. */
  getProcessorTime: () => process.cpuUsage(),
  getPriority: attempt((processId: number) => os.getPriority(processId)),
  setPriority: attempt((processId: number, niceness: number) => os.setPriority(processId, niceness)),
  affinity: attempt(affinity),
  signalProcess: attempt((processId: number, signal: NodeJS.Signals | 0) => void process.kill(processId, signal)),
  /** The program's own launcher if it has one, as when .NET is started through that. */
  getProcessPath: (assemblyPath: string): string => {
    const launcher = assemblyPath.replace(/\.dll$/i, '');
    return launcher !== assemblyPath && existsSync(launcher) ? launcher : process.execPath;
  },
};
