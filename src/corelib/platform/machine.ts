// The host, the user and the process. They are the origin's, whichever node asks.

import { ORIGIN } from '../../runtime/cluster.ts';
import { isFailure } from '../../runtime/services/failures.ts';
import type { MACHINE_SERVICES } from '../../runtime/services/machine.ts';
import type { Steps } from '../../runtime/steps.ts';
import type { Vm } from '../../runtime/vm.ts';
import type { NativeTable } from '../members.ts';
import { allocateUtf8, bytesOf, writeInt32 } from './buffers.ts';
import { fail, resultOf, systemCall } from './errors.ts';

type Machine = ReturnType<typeof MACHINE_SERVICES.describeMachine>;

/** By `SysConfName`: the clock ticks in a second of `/proc`, and the size of a page. */
const SYSTEM_CONSTANTS: Readonly<Record<number, number | undefined>> = { 1: 100, 2: 4096 };
const ARCHITECTURES = ['ia32', 'x64', 'arm', 'arm64'];
const KILL_SIGNALS: Readonly<Record<number, NodeJS.Signals | 0 | undefined>> = { 0: 0, 9: 'SIGKILL', 19: 'SIGSTOP' };
const TICKS_PER_MS = 10_000n;
const UNIX_EPOCH_TICKS = 621_355_968_000_000_000n;

const PasswdLayout = { name: 0, password: 8, userId: 16, groupId: 20, comment: 24, home: 32, shell: 40 } as const;
const NO_SUCH_USER = -1;

const machine = (vm: Vm): Steps<Machine> => vm.services.ask(ORIGIN, 'describeMachine');

const fact = (answer: (machine: Machine, vm: Vm) => number | bigint) =>
  function* (vm: Vm): Steps<number | bigint> {
    return answer(yield* machine(vm), vm);
  };

/** Node can look up no user but its own. Both buffers are on the stack, or pinned and private. */
function* describeUser(vm: Vm, userId: number, output: number, buffer: number, size: number): Steps<number> {
  const { memory } = vm;
  const user = yield* vm.services.ask(ORIGIN, 'describeUser');
  if (isFailure(user) || user.uid !== userId >>> 0) return NO_SUCH_USER;
  const texts = { name: user.username, password: '', comment: '', home: user.homedir, shell: user.shell ?? '' };
  let next = buffer;
  for (const [field, text] of Object.entries(texts)) {
    const bytes = Buffer.from(`${text}\0`);
    if (next + bytes.length > buffer + size) {
      fail(vm, 'ERANGE');
      return vm.scheduler.current.systemError;
    }
    memory.setPointer(output + PasswdLayout[field as keyof typeof texts], next);
    memory.bytes.set(bytes, next);
    next += bytes.length;
  }
  memory.write('i32', output + PasswdLayout.userId, user.uid);
  memory.write('i32', output + PasswdLayout.groupId, user.gid);
  return 0;
}

function* unixVersion(vm: Vm, output: number, capacity: number): Steps<number> {
  const bytes = Buffer.from(`${(yield* machine(vm)).version}\0`);
  if (bytes.length <= vm.memory.word(capacity)) {
    yield* vm.writeBytes(output, bytes);
    return 0;
  }
  yield* writeInt32(vm, capacity, bytes.length);
  return -1;
}

/** Fills in the time now, and the kernel's and the user's time so far. Returns the percentage used since the last. */
function* processorUse(vm: Vm, record: number): Steps<number> {
  const { user, system } = yield* vm.services.ask(ORIGIN, 'getProcessorTime');
  const old = yield* vm.readBytes(record, 24);
  const now = [process.hrtime.bigint(), BigInt(system) * 1000n, BigInt(user) * 1000n];
  yield* vm.writeBytes(record, bytesOf(BigInt64Array.from(now)));
  const [elapsed, inKernel, inUser] = now.map((time, index) => Number(time - old.readBigInt64LE(8 * index)));
  return (100 * (inKernel + inUser)) / elapsed;
}

/** The program's own priority is that of all its nodes. */
function* setPriority(vm: Vm, _which: number, processId: number, niceness: number): Steps<number> {
  const { services, cluster } = vm;
  const outcome = yield* services.ask(ORIGIN, 'setPriority', processId, niceness);
  if (!isFailure(outcome) && processId === (yield* services.ask(ORIGIN, 'getProcessId')))
    for (const node of [cluster.self, ...services.broadcasts.peers()])
      services.notify(node, 'setPriority', 0, niceness);
  return resultOf(vm, outcome);
}

export const MACHINE_NATIVES: NativeTable = {
  SystemNative_GetPid: (vm) => vm.services.ask(ORIGIN, 'getProcessId'),
  SystemNative_GetEUid: fact(({ userId }) => userId),
  SystemNative_GetEGid: fact(({ groupId }) => groupId),
  SystemNative_GetGroups: function* (vm, capacity: number, output: number) {
    const { groups } = yield* machine(vm);
    if (groups.length > capacity) return fail(vm, 'EINVAL');
    yield* vm.writeBytes(output, bytesOf(Uint32Array.from(groups)));
    return groups.length;
  },
  SystemNative_GetPwUidR: describeUser,
  SystemNative_GetGroupName: function* (vm, groupId: number) {
    const name = yield* vm.services.ask(ORIGIN, 'getGroupName', groupId >>> 0);
    return name === undefined ? 0 : allocateUtf8(vm, name);
  },
  SystemNative_GetHostName: function* (vm, output: number, capacity: number) {
    yield* vm.writeBytes(output, Buffer.from(`${(yield* machine(vm)).hostName}\0`).subarray(0, capacity));
    return 0;
  },
  SystemNative_GetUnixRelease: fact(({ release }, vm) => allocateUtf8(vm, release)),
  SystemNative_GetUnixVersion: unixVersion,
  SystemNative_GetOSArchitecture: fact(({ architecture }) => ARCHITECTURES.indexOf(architecture)),
  SystemNative_GetBootTimeTicks: fact(
    ({ uptimeSeconds }) => UNIX_EPOCH_TICKS + BigInt(Math.round(Date.now() - 1000 * uptimeSeconds)) * TICKS_PER_MS,
  ),
  SystemNative_GetProcessPath: function* (vm) {
    return allocateUtf8(vm, yield* vm.services.ask(ORIGIN, 'getProcessPath', vm.program.entryAssembly.path));
  },
  SystemNative_SysConf: (vm, name: number) => SYSTEM_CONSTANTS[name] ?? fail(vm, 'EINVAL'),
  SystemNative_GetCpuUtilization: processorUse,
  SystemNative_GetPriority: (vm, _which: number, processId: number) =>
    systemCall(vm, vm.services.ask(ORIGIN, 'getPriority', processId), Number),
  SystemNative_SetPriority: setPriority,
  SystemNative_SchedGetAffinity: function* (vm, processId: number, output: number) {
    const mask = yield* vm.services.ask(ORIGIN, 'affinity', processId);
    if (!isFailure(mask)) yield* vm.writeBytes(output, mask);
    return resultOf(vm, mask);
  },
  SystemNative_SchedSetAffinity: function* (vm, processId: number, mask: number) {
    return yield* systemCall(vm, vm.services.ask(ORIGIN, 'affinity', processId, yield* vm.readBytes(mask, 8)));
  },
  SystemNative_Kill: (vm, processId: number, number: number) => {
    const signal = KILL_SIGNALS[number];
    return signal === undefined
      ? fail(vm, 'EINVAL')
      : systemCall(vm, vm.services.ask(ORIGIN, 'signalProcess', processId, signal));
  },
};
