// A socket's options and state.

import { ORIGIN } from '../../../runtime/cluster.ts';
import { isFailure } from '../../../runtime/services/failures.ts';
import type { SocketOption } from '../../../runtime/services/network/socket.ts';
import type { Steps } from '../../../runtime/steps.ts';
import type { Vm } from '../../../runtime/vm.ts';
import type { NativeTable } from '../../members.ts';
import { bytesOf, writeInt32 } from '../buffers.ts';
import { portableError, resultOf, systemCall } from '../errors.ts';
import { SUCCESS, socketCall } from './calls.ts';

const Level = { socket: 0xffff, tcp: 6, ipv6: 41 } as const;
const TYPE_OPTION = 0x1008;
const EXCLUSIVE_ADDRESS_OPTION = -5;
const SocketType = { stream: 1, datagram: 2 } as const;
const CLOSE_ON_EXEC = 1;

/** By `SocketOptionLevel`, then by `SocketOptionName`. */
const OPTIONS: Readonly<Record<number, Readonly<Record<number, SocketOption | undefined>> | undefined>> = {
  [Level.socket]: {
    [EXCLUSIVE_ADDRESS_OPTION]: 'reuseAddress',
    4: 'reuseAddress',
    8: 'keepAlive',
    32: 'broadcast',
    4097: 'sendBufferSize',
    4098: 'receiveBufferSize',
  },
  [Level.tcp]: { 1: 'noDelay', 3: 'keepAliveSeconds', 16: 'keepAliveCount', 17: 'keepAliveIntervalSeconds' },
  [Level.ipv6]: { 27: 'ipv6Only' },
};

/** The least buffer that Linux gives a socket, whatever is asked for. */
const MIN_BUFFER_SIZE = 2304;

const describe = (vm: Vm, descriptor: number) => vm.services.ask(ORIGIN, 'describeSocket', descriptor);

const setOption = (vm: Vm, descriptor: number, option: SocketOption, value: number): Steps<number> =>
  socketCall(vm.services.ask(ORIGIN, 'setSocketOption', descriptor, option, value));

/** Exclusive use of an address is the opposite of its reuse. */
const oriented = (name: number, value: number): number =>
  name === EXCLUSIVE_ADDRESS_OPTION ? Number(value === 0) : value;

function* getNamedOption(
  vm: Vm,
  descriptor: number,
  level: number,
  name: number,
  output: number,
  size: number,
): Steps<number> {
  const option = OPTIONS[level]?.[name];
  if (!option && !(level === Level.socket && name === TYPE_OPTION)) return portableError('ENOPROTOOPT');
  return yield* socketCall(describe(vm, descriptor), function* ({ options, isStream }) {
    const value = option ? oriented(name, options[option]) : isStream ? SocketType.stream : SocketType.datagram;
    const bytes = bytesOf(Int32Array.of(value)).subarray(0, vm.memory.word(size));
    yield* vm.writeBytes(output, bytes);
    yield* writeInt32(vm, size, bytes.length);
  });
}

function* setNamedOption(
  vm: Vm,
  descriptor: number,
  level: number,
  name: number,
  address: number,
  size: number,
): Steps<number> {
  const option = OPTIONS[level]?.[name];
  if (!option || size < 4) return portableError(option ? 'EINVAL' : 'ENOPROTOOPT');
  const value = oriented(name, (yield* vm.readBytes(address, 4)).readInt32LE());
  return yield* setOption(
    vm,
    descriptor,
    option,
    option.endsWith('BufferSize') ? Math.max(value, MIN_BUFFER_SIZE) : value,
  );
}

export const OPTION_NATIVES: NativeTable = {
  SystemNative_GetSockOpt: getNamedOption,
  SystemNative_SetSockOpt: setNamedOption,
  SystemNative_SetSendTimeout: (vm, descriptor: number, timeoutMs: number) =>
    setOption(vm, descriptor, 'sendTimeoutMs', timeoutMs),
  SystemNative_SetReceiveTimeout: (vm, descriptor: number, timeoutMs: number) =>
    setOption(vm, descriptor, 'receiveTimeoutMs', timeoutMs),
  SystemNative_SetLingerOption: (vm, descriptor: number, linger: number) =>
    setOption(vm, descriptor, 'lingerSeconds', vm.memory.word(linger) === 0 ? -1 : vm.memory.word(linger + 4)),
  SystemNative_GetLingerOption: (vm, descriptor: number, output: number) =>
    socketCall(describe(vm, descriptor), ({ options: { lingerSeconds } }) =>
      vm.writeBytes(output, bytesOf(Int32Array.of(Number(lingerSeconds >= 0), Math.max(lingerSeconds, 0)))),
    ),
  SystemNative_GetBytesAvailable: (vm, descriptor: number, output: number) =>
    socketCall(describe(vm, descriptor), ({ available }) => writeInt32(vm, output, available)),
  SystemNative_GetSocketErrorOption: (vm, descriptor: number, output: number) =>
    socketCall(vm.services.ask(ORIGIN, 'takeSocketError', descriptor), (error) =>
      writeInt32(vm, output, error ? portableError(error) : SUCCESS),
    ),
  SystemNative_FcntlSetIsNonBlocking: (vm, descriptor: number, isNonBlocking: number) =>
    systemCall(vm, vm.services.ask(ORIGIN, 'setSocketBlocking', descriptor, isNonBlocking === 0)),
  SystemNative_FcntlGetIsNonBlocking: function* (vm, descriptor: number, output: number) {
    const socket = yield* describe(vm, descriptor);
    if (!isFailure(socket)) yield* writeInt32(vm, output, Number(!socket.isBlocking));
    return resultOf(vm, socket);
  },
  // Node opens every descriptor so.
  SystemNative_FcntlGetFD: () => CLOSE_ON_EXEC,
};
