// Making, connecting and using sockets.

import { ORIGIN } from '../../../runtime/cluster.ts';
import { isFailure } from '../../../runtime/services/failures.ts';
import { type Endpoint, unboundEndpoint } from '../../../runtime/services/network/socket.ts';
import type { Steps } from '../../../runtime/steps.ts';
import type { Vm } from '../../../runtime/vm.ts';
import { ManagedError } from '../../../types/errors.ts';
import type { NativeTable } from '../../members.ts';
import { type Extent, gather, readExtents, scatter, totalSize, writeInt32, writeInt64 } from '../buffers.ts';
import { portableError, resultOf } from '../errors.ts';
import { familyOf, MANAGED_FAMILIES, readEndpoint, writeEndpoint } from './addresses.ts';
import { SUCCESS, socketCall } from './calls.ts';

const [UNKNOWN, STREAM, DATAGRAM] = [-1, 1, 2];
/** By `SocketType`: its protocol, and that protocol's `ProtocolType`. */
const PROTOCOLS: Readonly<Record<number, readonly ['tcp' | 'udp', number] | undefined>> = {
  [STREAM]: ['tcp', 6],
  [DATAGRAM]: ['udp', 17],
};
const Flag = { outOfBand: 1, peek: 2, truncated: 0x100 } as const;
const Shutdown = { receive: 0, send: 1 } as const;
const MessageLayout = { address: 0, vectors: 8, addressSize: 24, vectorCount: 28, controlSize: 32, flags: 36 } as const;

/** More than any datagram. The library sends the rest of a longer stream in further calls. */
const MAX_SEND_SIZE = 1 << 16;
const SEND_FILE_CHUNK_SIZE = 1 << 16;

function* open(vm: Vm, managedFamily: number, type: number, protocolType: number, output: number): Steps<number> {
  const family = managedFamily === MANAGED_FAMILIES.unix ? 'unix' : familyOf(managedFamily);
  const protocol = PROTOCOLS[type];
  yield* writeInt64(vm, output, -1);
  if (!family) return portableError('EAFNOSUPPORT');
  if (family === 'unix' && type !== STREAM) return portableError('ENOTSUP');
  if (!protocol || (protocolType !== 0 && protocolType !== protocol[1])) return portableError('EPROTONOSUPPORT');
  return yield* socketCall(vm.services.ask(ORIGIN, 'openSocket', family, protocol[0]), (descriptor) =>
    writeInt64(vm, output, descriptor),
  );
}

function refuseOutOfBand(flags: number): void {
  if (flags & Flag.outOfBand)
    throw new ManagedError('System.PlatformNotSupportedException', 'ilmesh does not support SocketFlags.OutOfBand.');
}

/** `message` is a `MessageHeader` on the stack, or 0. */
function receive(
  vm: Vm,
  descriptor: number,
  extents: Extent[],
  flags: number,
  message: number,
  report: (size: number) => Steps,
): Steps<number> {
  refuseOutOfBand(flags);
  const { memory } = vm;
  const steps = vm.services.await(
    'block',
    ORIGIN,
    'receiveOnSocket',
    descriptor,
    totalSize(extents),
    (flags & Flag.peek) !== 0,
  );
  return socketCall(steps, function* ({ bytes, from, isTruncated }) {
    yield* scatter(vm, extents, bytes);
    yield* report(bytes.length);
    if (message === 0) return;
    yield* writeEndpoint(
      vm,
      memory.pointer(message + MessageLayout.address),
      message + MessageLayout.addressSize,
      from,
    );
    memory.setWord(message + MessageLayout.controlSize, 0);
    memory.setWord(message + MessageLayout.flags, isTruncated ? Flag.truncated : 0);
  });
}

function* send(
  vm: Vm,
  descriptor: number,
  extents: Extent[],
  flags: number,
  to: Endpoint | undefined,
  report: (size: number) => Steps,
): Steps<number> {
  refuseOutOfBand(flags);
  let room = MAX_SEND_SIZE;
  const first = extents.map(({ address, size }) => {
    const taken = Math.min(size, room);
    room -= taken;
    return { address, size: taken };
  });
  return yield* socketCall(
    vm.services.await('block', ORIGIN, 'sendOnSocket', descriptor, yield* gather(vm, first), to),
    report,
  );
}

const extentsOf = (vm: Vm, message: number): Steps<Extent[]> =>
  readExtents(
    vm,
    vm.memory.pointer(message + MessageLayout.vectors),
    vm.memory.word(message + MessageLayout.vectorCount),
  );

function* sendFile(
  vm: Vm,
  descriptor: number,
  file: number,
  position: bigint,
  count: bigint,
  sent: number,
): Steps<number> {
  yield* writeInt64(vm, sent, 0);
  const bytes = yield* vm.services.ask(
    ORIGIN,
    'readFile',
    file,
    Math.min(Number(count), SEND_FILE_CHUNK_SIZE),
    Number(position),
  );
  if (isFailure(bytes)) return portableError(bytes.error);
  return yield* socketCall(vm.services.await('block', ORIGIN, 'sendOnSocket', descriptor, bytes, undefined), (size) =>
    writeInt64(vm, sent, size),
  );
}

function* connect(vm: Vm, descriptor: number, address: number, size: number): Steps<number> {
  return yield* socketCall(
    vm.services.await('block', ORIGIN, 'connectSocket', descriptor, yield* readEndpoint(vm, address, size)),
  );
}

const nameOf = (side: 'local' | 'remote') =>
  function* (vm: Vm, descriptor: number, output: number, size: number): Steps<number> {
    const socket = yield* vm.services.ask(ORIGIN, 'describeSocket', descriptor);
    if (isFailure(socket)) return portableError(socket.error);
    if (side === 'remote' && !socket.remote) return portableError('ENOTCONN');
    yield* writeEndpoint(vm, output, size, socket[side] ?? unboundEndpoint(socket.family));
    return SUCCESS;
  };

/** `outputs` are for its family, type and protocol, and whether it listens. */
function describeType(vm: Vm, descriptor: number, ...outputs: number[]): Steps<number> {
  return socketCall(vm.services.ask(ORIGIN, 'describeSocket', descriptor), function* (socket) {
    const type = socket.isStream ? STREAM : DATAGRAM;
    const kind = socket.isPipe
      ? [UNKNOWN, UNKNOWN, UNKNOWN]
      : [MANAGED_FAMILIES[socket.family], type, socket.family === 'unix' ? 0 : (PROTOCOLS[type]?.[1] ?? UNKNOWN)];
    for (const [index, value] of [...kind, Number(socket.isListening)].entries())
      yield* writeInt32(vm, outputs[index], value);
  });
}

export const SOCKET_NATIVES: NativeTable = {
  SystemNative_GetSocketType: describeType,
  SystemNative_Socket: open,
  SystemNative_Bind: function* (vm, descriptor: number, _protocol: number, address: number, size: number) {
    return yield* socketCall(vm.services.ask(ORIGIN, 'bindSocket', descriptor, yield* readEndpoint(vm, address, size)));
  },
  SystemNative_Listen: (vm, descriptor: number, backlog: number) =>
    socketCall(vm.services.ask(ORIGIN, 'listenOnSocket', descriptor, backlog)),
  SystemNative_Accept: (vm, descriptor: number, address: number, size: number, output: number) =>
    socketCall(vm.services.await('block', ORIGIN, 'acceptOnSocket', descriptor), function* (accepted) {
      yield* writeEndpoint(vm, address, size, accepted.remote);
      yield* writeInt64(vm, output, accepted.descriptor);
    }),
  SystemNative_Connect: connect,
  // The library sends the data itself, once it is connected.
  SystemNative_Connectx: connect,
  SystemNative_Receive: (vm, descriptor: number, address: number, size: number, flags: number, received: number) =>
    receive(vm, descriptor, [{ address, size }], flags, 0, (count) => writeInt32(vm, received, count)),
  SystemNative_ReceiveMessage: function* (vm, descriptor: number, message: number, flags: number, received: number) {
    return yield* receive(vm, descriptor, yield* extentsOf(vm, message), flags, message, (count) =>
      writeInt64(vm, received, count),
    );
  },
  SystemNative_Send: (vm, descriptor: number, address: number, size: number, flags: number, sent: number) =>
    send(vm, descriptor, [{ address, size }], flags, undefined, (count) => writeInt32(vm, sent, count)),
  SystemNative_SendMessage: function* (vm, descriptor: number, message: number, flags: number, sent: number) {
    const size = vm.memory.word(message + MessageLayout.addressSize);
    const to =
      size === 0 ? undefined : yield* readEndpoint(vm, vm.memory.pointer(message + MessageLayout.address), size);
    return yield* send(vm, descriptor, yield* extentsOf(vm, message), flags, to, (count) =>
      writeInt64(vm, sent, count),
    );
  },
  SystemNative_SendFile: sendFile,
  SystemNative_Shutdown: (vm, descriptor: number, how: number) =>
    socketCall(vm.services.ask(ORIGIN, 'shutDownSocket', descriptor, how !== Shutdown.send, how !== Shutdown.receive)),
  SystemNative_Disconnect: (vm, descriptor: number) => socketCall(vm.services.ask(ORIGIN, 'abortSocket', descriptor)),
  SystemNative_GetPeerID: function* (vm, descriptor: number, output: number) {
    const user = yield* vm.services.ask(ORIGIN, 'userOfPeer', descriptor);
    if (!isFailure(user)) yield* writeInt32(vm, output, user);
    return resultOf(vm, user);
  },
  SystemNative_GetSockName: nameOf('local'),
  SystemNative_GetPeerName: nameOf('remote'),
  SystemNative_PlatformSupportsDualModeIPv4PacketInfo: () => false,
};
