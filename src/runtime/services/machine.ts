// The origin's host and user, which the program sees as its own.

import { existsSync } from 'node:fs';
import * as os from 'node:os';
import { attempt } from './failures.ts';
import { groupName } from './system-calls.ts';

export const MACHINE_SERVICES = {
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
  signalProcess: attempt((processId: number, signal: NodeJS.Signals | 0) => void process.kill(processId, signal)),
  /** The program's own launcher if it has one, as when .NET is started through that. */
  getProcessPath: (assemblyPath: string): string => {
    const launcher = assemblyPath.replace(/\.dll$/i, '');
    return launcher !== assemblyPath && existsSync(launcher) ? launcher : process.execPath;
  },
};
