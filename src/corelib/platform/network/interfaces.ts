// `NetworkInterface`, and the host's domain. They are the origin's.

import { ORIGIN } from '../../../runtime/cluster.ts';
import type { Steps } from '../../../runtime/steps.ts';
import type { Vm } from '../../../runtime/vm.ts';
import type { NativeTable } from '../../members.ts';
import { writeInt32, writeInt64 } from '../buffers.ts';
import { fail, portableError } from '../errors.ts';
import { addressBytes } from './addresses.ts';

const InterfaceLayout = {
  name: 0,
  speed: 16,
  index: 24,
  mtu: 28,
  type: 32,
  state: 34,
  macSize: 35,
  mac: 36,
  multicasts: 44,
  end: 48,
} as const;
const AddressLayout = { index: 0, bytes: 4, size: 20, prefix: 21, end: 24 } as const;
const InterfaceType = { ethernet: 6, loopback: 24 } as const;
const UP = 1;
const UNKNOWN_SPEED = -1n;

/** Both lists are in one block, which the caller frees. */
function* listInterfaces(
  vm: Vm,
  count: number,
  list: number,
  addressCount: number,
  addressList: number,
): Steps<number> {
  const interfaces = yield* vm.services.ask(ORIGIN, 'listInterfaces');
  const records = interfaces.map(({ name, index, mtu, mac, isLoopback }) => {
    const record = Buffer.alloc(InterfaceLayout.end);
    record.write(name, InterfaceLayout.name, InterfaceLayout.speed - 1);
    record.writeBigInt64LE(UNKNOWN_SPEED, InterfaceLayout.speed);
    record.writeInt32LE(index, InterfaceLayout.index);
    record.writeInt32LE(mtu, InterfaceLayout.mtu);
    record.writeUInt16LE(isLoopback ? InterfaceType.loopback : InterfaceType.ethernet, InterfaceLayout.type);
    record[InterfaceLayout.state] = UP;
    record[InterfaceLayout.macSize] = record.write(mac.replaceAll(':', ''), InterfaceLayout.mac, 'hex');
    record[InterfaceLayout.multicasts] = Number(!isLoopback);
    return record;
  });
  const addresses = interfaces.flatMap(({ index, addresses: cidrs }) =>
    cidrs.map((cidr) => {
      const [address, prefix] = cidr.split('/');
      const record = Buffer.alloc(AddressLayout.end);
      record.writeInt32LE(index, AddressLayout.index);
      record[AddressLayout.size] = addressBytes(address).copy(record, AddressLayout.bytes);
      record[AddressLayout.prefix] = Number(prefix);
      return record;
    }),
  );
  const bytes = Buffer.concat([...records, ...addresses]);
  const block = vm.native.allocate(bytes.length);
  if (block === 0) return fail(vm, 'ENOMEM');
  vm.memory.bytes.set(bytes, block);
  yield* writeInt32(vm, count, records.length);
  yield* writeInt64(vm, list, block);
  yield* writeInt32(vm, addressCount, addresses.length);
  yield* writeInt64(vm, addressList, block + records.length * InterfaceLayout.end);
  return 0;
}

export const INTERFACE_NATIVES: NativeTable = {
  SystemNative_GetNetworkInterfaces: listInterfaces,
  SystemNative_GetDomainName: function* (vm, output: number, capacity: number) {
    const name = yield* vm.services.ask(ORIGIN, 'getDomainName');
    yield* vm.writeBytes(output, Buffer.from(`${name}\0`).subarray(0, capacity));
    return 0;
  },
  // `HttpClient` asks once a server offers HTTP/3, and does without if it gets a `NetworkInformationException`.
  SystemNative_CreateNetworkChangeListenerSocket: (vm) => {
    fail(vm, 'ENOTSUP');
    return portableError('ENOTSUP');
  },
};
